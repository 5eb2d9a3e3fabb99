package federation

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

var (
	// ErrDamaged reports records that a registry did not write, or not all of them.
	ErrDamaged = faults.ErrDamaged
	// ErrNewerFormat reports records from a later release.
	ErrNewerFormat = faults.ErrNewerFormat
)

// Restore returns the registry that the records came from. They may be in any
// order. It checks their form and how they fit together, but cannot tell whether
// lawful steps led to them: that takes a hash from a source that the host trusts.
func Restore(records []Record) (*Registry, error) {
	records = slices.SortedFunc(slices.Values(records), byKey)
	r, err := restoreHead(records)
	if err != nil {
		return nil, err
	}
	// Each kind refers only to those before it.
	for _, load := range []func([]Record) error{
		loader(agentKind, r.addAgent), loader(sourceKind, r.addCheck), loader(federationKind, r.loadFederation),
		loader(beliefKind, r.addBelief), loader(elevationKind, r.loadElevation), loader(investigationKind, r.loadInvestigation),
	} {
		if err := load(records); err != nil {
			return nil, err
		}
	}
	if err := faults.Join(r.linkVouches(), r.orderInvestigations()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if r.head.Records != r.size() || len(records) != r.size()+1 {
		return nil, faults.Wrap(ErrDamaged, "it has %d records, and should have %d", len(records), r.head.Records+1)
	}
	for i, again := range r.Records() {
		if again.Key != records[i].Key || !bytes.Equal(again.Value, records[i].Value) {
			return nil, faults.Wrap(ErrDamaged, "record %.150q is not in canonical form", records[i].Key)
		}
	}
	return r, nil
}

func restoreHead(records []Record) (*Registry, error) {
	i, found := slices.BinarySearchFunc(records, Record{Key: headKey}, byKey)
	if !found {
		return nil, faults.Wrap(ErrDamaged, "record %q is missing", headKey)
	}
	var format struct {
		Version int `json:"version"`
	}
	if strictjson.Unmarshal(records[i].Value, &format) == nil && format.Version > formatVersion {
		return nil, faults.Wrap(ErrNewerFormat, "version %d, and this release reads %d", format.Version, formatVersion)
	}
	var h head
	if err := strictjson.Unmarshal(records[i].Value, &h); err != nil {
		return nil, damaged(headKey, err)
	}
	h.Version = formatVersion
	r, err := emptyRegistry(h)
	if err = faults.Join(err, checkTime("time", h.Now, h.Start, latest), checkScore("overlap", h.Overlap)); err != nil {
		return nil, damaged(headKey, err)
	}
	return r, nil
}

func damaged(key string, cause error) error {
	return fmt.Errorf("%w: record %.150q: %w", ErrDamaged, key, cause)
}

func loader[T any](kind string, add func(T) error) func([]Record) error {
	return func(records []Record) error {
		for _, record := range records {
			if !strings.HasPrefix(record.Key, kind+"/") {
				continue
			}
			var value T
			err := strictjson.Unmarshal(record.Value, &value)
			if err == nil {
				err = add(value)
			}
			if err != nil {
				return damaged(record.Key, err)
			}
		}
		return nil
	}
}

// checkPast accepts times that are unset, or in UTC and not in the future.
func (r *Registry) checkPast(times ...time.Time) error {
	for _, t := range times {
		if _, offset := t.Zone(); offset != 0 {
			return faults.Wrap(ErrInvalid, "a time is not in UTC")
		}
		if err := checkTime("time", t, earliest, r.head.Now); err != nil && !t.IsZero() {
			return err
		}
	}
	return nil
}

func (r *Registry) loadFederation(f federationState) (err error) {
	f.Federation, err = f.tidy(r.head.Now)
	times := append([]time.Time{f.Probation, f.Idled, f.Vouch.At}, f.Departures...)
	for _, c := range f.Cleared {
		times = append(times, c.At)
	}
	errs := []error{err, checkTime("probation", f.Probation, f.Created, r.head.Now), r.checkPast(times...)}
	rep := f.Reputation
	for _, score := range []fixed.Value{f.Pledge, f.Stake, f.Forfeit, f.Vouch.Stake, f.Clustering, f.Nearest.Independence,
		rep.Overall, rep.MemberQuality, rep.Accuracy, rep.Tenure, rep.Diversity, rep.Grounding} {
		errs = append(errs, checkScore("score", score))
	}
	if f.Stake > f.Pledge || f.Frauds < 0 || f.Successes < 0 || f.Successes > f.Attempts ||
		f.Sybil && !f.Dissolved || f.Dissolved && f.Maturity != MaturityProbationary || f.Nearest.ID == f.ID {
		errs = append(errs, faults.Wrap(ErrInvalid, "its fields contradict each other"))
	}
	if err := faults.Join(errs...); err != nil {
		return err
	}
	return r.putFederation(&f)
}

func (r *Registry) linkVouches() error {
	for _, f := range r.allFederations() {
		if f.Vouch.By != "" {
			voucher, err := r.lookUp(f.Vouch.By)
			if err != nil {
				return err
			}
			voucher.vouchees = append(voucher.vouchees, f)
		}
	}
	return nil
}

func (r *Registry) loadElevation(e Elevation) error {
	h, err := r.hear(Claim{Level: e.Level, Beliefs: e.Beliefs})
	if err = faults.Join(err, checkScore("independence", e.Independence), r.checkPast(e.At)); err != nil {
		return err
	}
	// Keys are in order, so an L3 is loaded before its L4.
	if h.beliefs[0].Content != e.Content || !slices.Equal(idsOf(h.federations), e.Federations) ||
		e.Level == L4 && !e.Reversed && !r.stands(e.Content, L3) {
		return faults.Wrap(ErrInvalid, "the elevation does not match what it rests on")
	}
	r.putElevation(&e)
	return nil
}

func (r *Registry) loadInvestigation(inv Investigation) error {
	targets, err := r.lookUpAll(inv.Targets, maxFederations)
	err = faults.Join(err, triggerNames.check(inv.Trigger), statusNames.check(inv.Status), r.checkPast(inv.Since))
	for _, e := range inv.Evidence {
		err = cmp.Or(err, e.check())
	}
	if err != nil {
		return err
	}
	if !slices.Equal(idsOf(targets), inv.Targets) || inv.Confidence != score(inv.Evidence) {
		return faults.Wrap(ErrInvalid, "its fields contradict each other")
	}
	r.putInvestigation(&inv)
	return nil
}

func (r *Registry) orderInvestigations() error {
	slices.SortFunc(r.pending, func(a, b *Investigation) int { return cmp.Compare(a.ID, b.ID) })
	for id := range InvestigationID(len(r.investigations)) {
		if r.investigations[id+1] == nil {
			return faults.Wrap(ErrUnknown, "investigation %d", id+1)
		}
	}
	return nil
}
