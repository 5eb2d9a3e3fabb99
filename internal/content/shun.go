package content

import (
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/journal"
)

const (
	// A keeper that fails a challenge gets no shard of that content for shunFor.
	shunFor    = 7 * 24 * time.Hour
	shunPrefix = "shunned/"
)

func (s *Service) shun(it *item, keeper identity.ID) {
	it.care.shunned[s.identity(keeper)] = s.rig.Loop.Now()
	if s.current(it) {
		s.rig.Journal.SaveJSON(shunKey(it), it.care.shunned)
	}
}

func (it *item) shuns(s *Service) func(identity.ID) bool {
	now := s.rig.Loop.Now()
	maps.DeleteFunc(it.care.shunned, func(_ identity.ID, at time.Time) bool { return now.Sub(at).Abs() > shunFor })
	return func(key identity.ID) bool {
		_, shunned := it.care.shunned[s.identity(key)]
		return shunned
	}
}

func shunKey(it *item) string { return shunPrefix + string(it.proposal[:]) }

// loadShunned reads who is shunned, and deletes the records of content that the
// node no longer keeps.
func (s *Service) loadShunned() error {
	return s.rig.Store.Scan(shunPrefix, func(key string, value []byte) error {
		id := []byte(key[len(shunPrefix):])
		if len(id) != len(envelope.ID{}) {
			return journal.Damaged(key, errors.New("wrong length"))
		}
		var shunned map[identity.ID]time.Time
		if err := json.Unmarshal(value, &shunned); err != nil {
			return journal.Damaged(key, err)
		}
		if it := s.items[envelope.ID(id)]; it != nil && it.care != nil {
			maps.Copy(it.care.shunned, shunned)
		} else {
			s.rig.Journal.Delete(key)
		}
		return nil
	})
}
