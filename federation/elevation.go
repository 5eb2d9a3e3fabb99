package federation

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// Elevation is a claim that passed.
type Elevation struct {
	Content Hash  `json:"content"`
	Level   Level `json:"level"`
	// Federations are in order, and Beliefs holds the belief of each.
	Federations []ID       `json:"federations"`
	Beliefs     []BeliefID `json:"beliefs"`
	// Independence is the geometric mean over the pairs of federations.
	Independence fixed.Value `json:"independence"`
	At           time.Time   `json:"at"`
	// Reversed marks an elevation that was found to be tainted or false.
	Reversed bool `json:"reversed"`
}

type elevationKey struct {
	content Hash
	level   Level
}

func (e *Elevation) key() elevationKey { return elevationKey{e.Content, e.Level} }

func (k elevationKey) String() string { return fmt.Sprintf("%v/%v", k.content, k.level) }

// Elevate judges a claim and, if it passes, records the elevation. A claim that
// fails is no error: it counts as an attempt for each of its federations. Content
// whose elevation was reversed may be claimed again.
func (r *Registry) Elevate(claim Claim) (Verdict, Effects, error) {
	h, err := r.hear(claim)
	if err != nil {
		return nil, Effects{}, err
	}
	content := h.beliefs[0].Content
	if r.stands(content, h.Level) {
		return nil, Effects{}, faults.Wrap(ErrDuplicate, "%v is at %v already", content, h.Level)
	}
	var effects Effects
	verdict, hasty := r.judge(h), h.spread < elevationRules[h.Level].spread
	for _, f := range h.federations {
		if f.Attempts++; verdict.Met() {
			f.Successes++
		}
		hasty = hasty || f.Maturity == MaturityProbationary
		r.touchFederation(f)
	}
	if hasty {
		effects.alert(AlertRapidElevation, days(h.spread), idsOf(h.federations)...)
	}
	if verdict.Met() {
		e := &Elevation{Content: content, Level: h.Level, Federations: idsOf(h.federations), Independence: h.geometric, At: r.head.Now}
		for _, b := range h.beliefs {
			e.Beliefs = append(e.Beliefs, b.ID)
		}
		r.putElevation(e)
		r.touch(elevationKind, e.key().String())
	}
	return verdict, effects, nil
}

func (r *Registry) putElevation(e *Elevation) {
	r.elevations[e.key()] = e
	if !e.Reversed {
		for _, id := range e.Federations {
			r.federations[id].contributions[e.Level]++
		}
	}
}

// Elevation returns the latest elevation of some content to a level. It may have
// been reversed.
func (r *Registry) Elevation(content Hash, level Level) (Elevation, error) {
	kept := r.elevations[elevationKey{content, level}]
	if kept == nil {
		return Elevation{}, faults.Wrap(ErrUnknown, "%v has not been at %v", content, level)
	}
	e := *kept
	e.Federations, e.Beliefs = slices.Clone(e.Federations), slices.Clone(e.Beliefs)
	return e, nil
}

func (r *Registry) stands(content Hash, level Level) bool {
	e := r.elevations[elevationKey{content, level}]
	return e != nil && !e.Reversed
}

// Condemn applies the validators' finding that these beliefs were a coordinated
// false claim. Their founders are flagged and lose the whole stake, and any
// elevation of the content is reversed. The host must hold that finding.
func (r *Registry) Condemn(beliefs ...BeliefID) (Effects, error) {
	h, err := r.hear(Claim{Level: L3, Beliefs: beliefs})
	if err != nil {
		return Effects{}, err
	}
	if !slices.ContainsFunc(h.beliefs, func(b *Belief) bool { return !r.federations[b.Federation].condemned(b.Content) }) {
		return Effects{}, faults.Wrap(ErrDuplicate, "these beliefs are condemned already")
	}
	const reason = "coordinated false elevation"
	var effects Effects
	content := h.beliefs[0].Content
	for _, f := range h.federations {
		if !f.condemned(content) {
			f.Condemned = append(f.Condemned, content)
			r.slash(f, fixed.One, reason, &effects)
			r.charge(f.Founder, 0, true)
		}
	}
	r.reverse(elevationKey{content, L3}, reason, &effects)
	return effects, nil
}

func (f *federationState) condemned(content Hash) bool { return slices.Contains(f.Condemned, content) }

// reverseTainted reverses each elevation to which a Sybil contributed.
func (r *Registry) reverseTainted(effects *Effects) {
	for _, key := range slices.SortedFunc(maps.Keys(r.elevations), func(a, b elevationKey) int {
		return cmp.Or(bytes.Compare(a.content[:], b.content[:]), cmp.Compare(a.level, b.level))
	}) {
		e := r.elevations[key]
		if !e.Reversed && slices.ContainsFunc(e.Federations, func(id ID) bool { return r.federations[id].Sybil }) {
			r.reverse(key, "relied on a Sybil federation", effects)
		}
	}
}

// reverse takes an L4 down with the L3 that it rests on.
func (r *Registry) reverse(key elevationKey, reason string, effects *Effects) {
	for ; key.level <= L4 && r.stands(key.content, key.level); key.level++ {
		e := r.elevations[key]
		e.Reversed = true
		for _, id := range e.Federations {
			r.federations[id].contributions[e.Level]--
		}
		r.touch(elevationKind, key.String())
		effects.penalize(Penalty{Kind: PenaltyElevationReversal, Content: e.Content, Level: e.Level, Reason: reason})
	}
}
