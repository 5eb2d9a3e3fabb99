package reputation

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const savedVersion = 1

// Saved is one identity's record in its stored form.
type Saved struct {
	Identity identity.ID
	// Data is nil if the record is to be deleted.
	Data []byte
}

type savedRecord struct {
	Version int `json:"version"`
	standing
	Assessments []savedAssessment `json:"assessments,omitzero"`
}

type savedAssessment struct {
	By      identity.ID            `json:"by"`
	Overall fixed.Value            `json:"overall"`
	Domains map[string]fixed.Value `json:"domains,omitzero"`
}

// Changes returns the records that rewards, penalties or participation have
// changed since they were last returned.
func (b *Book) Changes() []Saved {
	var changes []Saved
	for _, r := range b.unsaved {
		r.urgent, r.stale = false, false
		changes = append(changes, Saved{r.id, r.encode()})
	}
	b.unsaved = nil
	return changes
}

// AllChanges is [Book.Changes] with the records that have only had observations
// and assessments. Those come with every message, and a crash can lose some at
// little cost, so a node saves them seldom.
func (b *Book) AllChanges() []Saved {
	for _, r := range b.all {
		if r.stale {
			b.touch(r)
		}
	}
	return b.Changes()
}

func (r *record) encode() []byte {
	if r.gone || r.Direct == 0 {
		return nil
	}
	saved := savedRecord{Version: savedVersion, standing: r.standing}
	for _, a := range r.assessments {
		if !a.by.gone {
			saved.Assessments = append(saved.Assessments, savedAssessment{a.by.id, a.overall, a.domains})
		}
	}
	data, _ := json.Marshal(saved) // every field is of a type that always encodes
	return data
}

// Restore hands back a saved record. Records may come in any order. An assessor
// whose own record was not saved counts for nothing until it is met again.
func (b *Book) Restore(s Saved) error {
	var saved savedRecord
	if err := json.Unmarshal(s.Data, &saved); err != nil {
		return fmt.Errorf("reputation of %s: %w", s.Identity, err)
	}
	if err := saved.check(); err != nil {
		return fmt.Errorf("reputation of %s: %w", s.Identity, err)
	}
	r, group := b.ensure(s.Identity), saved.Group
	saved.Group = r.Group
	r.standing = saved.standing
	r.dropAssessments()
	b.Locate(s.Identity, group)
	for _, a := range saved.Assessments {
		r.hear(assessment{by: b.ensure(a.By), domains: a.Domains, overall: min(max(a.Overall, 0), Ceiling)})
	}
	r.stale = false
	b.reweigh(r)
	return nil
}

func (s *savedRecord) check() error {
	if s.Version != savedVersion {
		return fmt.Errorf("format %d, this release reads %d", s.Version, savedVersion)
	}
	if s.Direct != bounded(s.Direct) {
		return fmt.Errorf("a score of %s is %w", s.Direct, fixed.ErrRange)
	}
	hollow := func(c *credit) bool {
		if c == nil {
			return true
		}
		for _, one := range c.Claims {
			if one == nil {
				return true
			}
		}
		return false
	}
	if s.History != nil && slices.ContainsFunc(s.History.Credits, hollow) {
		return errors.New("a proposal's entry is null")
	}
	return nil
}
