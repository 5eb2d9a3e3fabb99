package consensus

import (
	"fmt"
	"strings"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/plain"
)

// Event is something that the host may want to know. Its text is one line that is safe to print.
type Event = fmt.Stringer

// Proposed is the event of a proposal from the rightful leader. Its round is PENDING.
type Proposed struct {
	Ref
	View    int
	Leader  identity.ID
	Payload []byte
}

func (e Proposed) String() string {
	return fmt.Sprintf("%s proposed by %s in view %d, %d bytes", e.Ref, short(e.Leader), e.View, len(e.Payload))
}

// Reached is the event of a round rising to a level. Lower levels may be left out.
// ABSOLUTE is reported for the last round of an epoch and covers its ancestors.
type Reached struct {
	Ref
	Level Level
}

func (e Reached) String() string { return fmt.Sprintf("%s is %s", e.Ref, e.Level) }

// PassedOver is the event of a round at QUORUM being left out of the HARD chain for good.
type PassedOver struct{ Ref }

func (e PassedOver) String() string { return fmt.Sprintf("%s was passed over", e.Ref) }

func (e ViewChangeAccepted) String() string {
	return fmt.Sprintf("VIEW_CHANGE_ACCEPTED: round %d moves from %s to %s in view %d: %s", e.Round, short(e.From), short(e.To), e.View, e.Reason)
}

func (e RoundClosed) String() string {
	return fmt.Sprintf("round %d closed with no decision: %s", e.Round, e.Reason)
}

// EpochSealed is the event of a later epoch's genesis, which embeds Last, becoming HARD.
type EpochSealed struct {
	Epoch         uint64
	Last, Genesis Ref
}

func (e EpochSealed) String() string {
	return fmt.Sprintf("epoch %d sealed at %s by %s", e.Epoch, e.Last, e.Genesis)
}

// Equivocated is the event of a checked proof. It comes once per arbiter and round.
type Equivocated struct{ Proof Equivocation }

func (e Equivocated) String() string {
	return fmt.Sprintf("%s equivocated in round %d", short(e.Proof.A.Arbiter), e.Proof.A.Round)
}

// LivenessFault is the event of a commitment whose reveal never came. It is this
// engine's own observation and no proof: a crash or a partition looks the same.
type LivenessFault struct {
	Arbiter identity.ID
	Round   uint64
}

func (e LivenessFault) String() string {
	return fmt.Sprintf("%s committed in round %d and did not reveal", short(e.Arbiter), e.Round)
}

// Drifted is the event of a time anchor that lies too far from its epoch's median.
type Drifted struct {
	Publisher identity.ID
	Epoch     uint64
	Drift     time.Duration
}

func (e Drifted) String() string {
	return fmt.Sprintf("the anchor of %s for epoch %d is %s from the median", short(e.Publisher), e.Epoch, e.Drift)
}

// Forked is the fork hook: no round has been certified for [Params.ForkAfter].
type Forked struct {
	Round uint64
	// Roots are the highest certified round, then those voted for since: at most 8.
	Roots []Ref
}

func (e Forked) String() string {
	return fmt.Sprintf("no quorum in round %d; competing: %s", e.Round, list(e.Roots, Ref.String))
}

// Reconciled is the event of a HARD genesis that embeds competing roots. Its own
// branch is canonical, and [Engine.Finality] says which of the roots are on it.
type Reconciled struct {
	Genesis Ref
	// Roots are as the genesis's proposer saw them.
	Roots []Ref
}

func (e Reconciled) String() string {
	return fmt.Sprintf("%s reconciles %s", e.Genesis, list(e.Roots, Ref.String))
}

// Halted is the governance event: more than f arbiters are faulty, and the engine
// will not vote or finalize again. It is repeated for each new culprit and after a restart.
type Halted struct {
	Hard Ref
	// Rival is a certified round that contradicts Hard. It is zero if the number of culprits was the cause.
	Rival    Ref
	Culprits []identity.ID
}

func (e Halted) String() string {
	cause := "too many equivocators"
	if e.Rival != (Ref{}) {
		cause = "a conflict with " + e.Rival.String()
	}
	return fmt.Sprintf("halted at %s by %s; culprits: %s", e.Hard, cause, list(e.Culprits, short))
}

// Refused is the event of a frame being dropped. Repeats are only counted, in [Status].
type Refused struct {
	From identity.ID
	Err  error
}

func (e Refused) String() string {
	return fmt.Sprintf("refused a frame from %s: %s", short(e.From), line(e.Err))
}

// PayloadDropped is the event of [Application.Build] returning more than a round can carry.
type PayloadDropped struct {
	Round       uint64
	Size, Limit int
}

func (e PayloadDropped) String() string {
	return fmt.Sprintf("the payload for round %d has %d bytes, at most %d fit", e.Round, e.Size, e.Limit)
}

// Resumed is the event of a HARD round that is later than Config.SilentUntil.
type Resumed struct{ Round uint64 }

func (e Resumed) String() string { return fmt.Sprintf("signing again after round %d", e.Round) }

// Stopped is an engine's last event.
type Stopped struct{ Err error }

func (e Stopped) String() string { return "consensus stopped: " + line(e.Err) }

func line(err error) string { return plain.Line(plain.Clip(fmt.Sprint(err), 512)) }

func list[T any](items []T, text func(T) string) string {
	if len(items) == 0 {
		return "none known"
	}
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ", ")
}
