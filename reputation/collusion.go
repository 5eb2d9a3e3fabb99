package reputation

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	minRing                      = 3
	collusionPenalty fixed.Value = -500
)

// Sign is a kind of evidence of collusion.
type Sign string

// The signs. Correlation is of high severity, and the others are warnings.
const (
	// SignCorrelation is voting alike on over 95% of 20 or more contested proposals.
	SignCorrelation Sign = "correlation"
	// SignTiming is being first seen within 24 hours of each other.
	SignTiming Sign = "timing"
	// SignNetwork is being over a quarter of the active voters, all in one group.
	SignNetwork Sign = "network"
)

// Alert names three or more identities that show a sign.
type Alert struct {
	Sign Sign `json:"sign"`
	// Members are sorted.
	Members []identity.ID `json:"members"`
	// Evidence gives the figures in words.
	Evidence string `json:"evidence"`
}

// High reports whether the alert costs its members reputation. A warning only
// halves the weight of their assessments.
func (a Alert) High() bool { return a.Sign == SignCorrelation }

// Flagged is the event of an alert that has a new member, or is a cycle old.
type Flagged struct{ Alert }

func (e Flagged) String() string {
	severity := "warning"
	if e.High() {
		severity = "high"
	}
	return fmt.Sprintf("collusion %s, %s: %s", severity, e.Sign, e.Evidence)
}

// Voter is an identity that has voted in the current cycle.
type Voter struct {
	Identity identity.ID
	// Registered is zero if it is not known.
	Registered time.Time
	Group      string
}

// Split is who endorsed and who rejected one proposal.
type Split struct{ Endorse, Reject []identity.ID }

// Voters returns the active voters. Those first seen before the given time get
// no registration time: a node meets the whole network on its own first day.
func (b *Book) Voters(knownFrom, now time.Time) []Voter {
	var voters []Voter
	for _, r := range b.all {
		if days := r.past().ActiveDays; len(days) > 0 && now.UnixMilli()/day-days[len(days)-1] < cycleDays {
			v := Voter{Identity: r.id, Group: r.Group}
			if r.FirstSeen >= knownFrom.UnixMilli() {
				v.Registered = fromMillis(r.FirstSeen)
			}
			voters = append(voters, v)
		}
	}
	return voters
}

// Analyze looks for the three signs among the active voters. It needs no Book,
// so a node runs it beside its other work. It compares each voter with every
// other, and fails only if ctx ends meanwhile.
func Analyze(ctx context.Context, voters []Voter, splits []Split) ([]Alert, error) {
	voters = slices.SortedFunc(slices.Values(voters), func(a, b Voter) int { return a.Identity.Compare(b.Identity) })
	voters = slices.CompactFunc(voters, func(a, b Voter) bool { return a.Identity == b.Identity })
	rings, err := correlated(ctx, voters, splits)
	if err != nil {
		return nil, err
	}
	return slices.Concat(rings, registeredTogether(voters), clustered(voters)), nil
}

func newAlert(sign Sign, members []Voter, format string, figures ...any) Alert {
	alert := Alert{Sign: sign, Evidence: fmt.Sprintf(format, figures...)}
	for _, v := range members {
		alert.Members = append(alert.Members, v.Identity)
	}
	slices.SortFunc(alert.Members, identity.ID.Compare)
	return alert
}

func registeredTogether(voters []Voter) (alerts []Alert) {
	dated := slices.DeleteFunc(slices.Clone(voters), func(v Voter) bool { return v.Registered.IsZero() })
	slices.SortStableFunc(dated, func(a, b Voter) int { return cmp.Compare(a.Registered.UnixMilli(), b.Registered.UnixMilli()) })
	for len(dated) >= minRing {
		n := 1
		for n < len(dated) && dated[n].Registered.Sub(dated[0].Registered) <= 24*time.Hour {
			n++
		}
		if n < minRing {
			dated = dated[1:]
			continue
		}
		alerts = append(alerts, newAlert(SignTiming, dated[:n], "%d voters were first seen within 24 hours from %s",
			n, dated[0].Registered.UTC().Format(time.RFC3339)))
		dated = dated[n:]
	}
	return alerts
}

func clustered(voters []Voter) (alerts []Alert) {
	byGroup := map[string][]Voter{}
	for _, v := range voters {
		byGroup[v.Group] = append(byGroup[v.Group], v)
	}
	for _, group := range slices.Sorted(maps.Keys(byGroup)) {
		if members := byGroup[group]; group != "" && len(members) >= minRing && 4*len(members) > len(voters) {
			alerts = append(alerts, newAlert(SignNetwork, members, "%d of %d voters are in %q", len(members), len(voters), group))
		}
	}
	return alerts
}

// Flag acts on the alerts of one analysis. A flag lasts one cycle, so an
// identity is penalized at most once in a cycle however its group changes.
func (b *Book) Flag(alerts []Alert, now time.Time) {
	at := now.UnixMilli()
	for _, r := range b.all {
		for sign, raised := range r.past().Flags {
			if at-raised >= cycle || raised-at > day {
				delete(b.edit(r).Flags, sign)
				b.reweigh(r)
			}
		}
	}
	for _, alert := range alerts {
		reported := false
		for _, id := range alert.Members {
			r := b.byID[id]
			if r == nil || r.past().Flags[alert.Sign] != 0 {
				continue
			}
			if !reported {
				reported, b.events = true, append(b.events, Flagged{alert})
			}
			h := b.edit(r)
			if h.Flags == nil {
				h.Flags = map[Sign]int64{}
			}
			if h.Flags[alert.Sign] = at; alert.High() {
				b.adjust(r, CauseCollusion, collusionPenalty, nil, now)
			}
			b.reweigh(r)
		}
	}
}
