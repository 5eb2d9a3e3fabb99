package governance

import "time"

// maxAbsence is how long a node waits for a missing part of the network before it
// takes the smaller network for the whole.
const maxAbsence = 30 * day

// Absence watches for a part of the network going out of sight and coming back,
// as it does in a partition. The zero value is ready. It is saved as JSON.
type Absence struct {
	// Usual is the highest count of active nodes since UsualAt, at most an hour ago.
	Usual   int   `json:"usual"`
	UsualAt int64 `json:"usual_at"`
	// Since is when over a quarter of Usual went missing, or zero.
	Since int64 `json:"since"`
}

// Observe takes a sample. Once nine tenths of the usual count are back, it
// returns when they left, and the caller calls [Book.Reunite].
func (a *Absence) Observe(now time.Time, activeNodes int) (since time.Time, reunited bool) {
	at := now.UnixMilli()
	switch {
	case a.Since != 0 && 10*activeNodes >= 9*a.Usual:
		since, reunited = fromMillis(a.Since), true
	case a.Since != 0 && at-a.Since < maxAbsence:
		return since, false
	case a.Since == 0 && 4*activeNodes < 3*a.Usual:
		a.Since = at
		return since, false
	case a.Since == 0 && activeNodes < a.Usual && at-a.UsualAt < hour:
		return since, false
	}
	*a = Absence{Usual: activeNodes, UsualAt: at}
	return since, reunited
}

// Reunite judges against the present network each poll that closed since the
// given time. The other side of a partition judges those polls only now, against
// the whole network, and the two would otherwise disagree for good.
func (b *Book) Reunite(since time.Time) {
	for _, e := range sorted(b.proposals) {
		for round, closing := range e.note.Closings {
			if closing == nil || e.deadline(round) < since.UnixMilli() || closing.ActiveNodes >= b.network.ActiveNodes {
				continue
			}
			whole := *closing
			whole.ActiveNodes, whole.TotalReputation = b.network.ActiveNodes, b.network.TotalReputation
			e.note.Closings[round] = &whole
			b.save(e)
			b.judge(e)
		}
	}
	b.resolve()
}
