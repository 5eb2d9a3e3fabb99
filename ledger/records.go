package ledger

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/strictjson"
	"github.com/valence-go/valence/validators"
)

// The state is hashed and saved as records of JSON, under these keys. An empty list
// and a nil one encode alike, as restoring does not keep them apart.
const (
	headKey         = "head"
	epochKey        = "epoch"
	stakesKey       = "stakes"
	attestationsKey = "attestations"

	accountPrefix     = "account/"
	viewPrefix        = "view/"
	endorsementPrefix = "endorsement/"
	pollPrefix        = "poll/"
	ballotPrefix      = "ballot/"
	proofPrefix       = "proof/"
	transitionPrefix  = "transition/"
	closedPrefix      = "closed/"
	outcomePrefix     = "outcome/"
	registryPrefix    = "federation/"
)

// touch marks records to be written again at the end of the round.
func (s *State) touch(keys ...string) {
	for _, key := range keys {
		s.dirty[key] = true
	}
}

// touched marks a record if the step that would change it has passed.
func (s *State) touched(key string, err error) error {
	if err == nil {
		s.touch(key)
	}
	return err
}

// commit brings the records up to date, at the cost of what has changed.
func (s *State) commit() error {
	s.touch(headKey)
	for _, key := range slices.Sorted(maps.Keys(s.dirty)) {
		value, err := s.encode(key)
		if err != nil {
			return fmt.Errorf("record %s: %w", key, err)
		}
		s.records.Set(key, value)
	}
	s.dirty = map[string]bool{}
	for _, r := range s.registry.Changes() {
		s.records.Set(registryPrefix+r.Key, r.Value)
	}
	return nil
}

// table is one kind of record that is kept in a map.
type table interface {
	encode(name string) ([]byte, error)
	decode(name string, value []byte) error
}

type keyed[K identity.ID | Hash, V any] map[K]V

func (t keyed[K, V]) encode(name string) ([]byte, error) {
	var key Hash
	err := key.UnmarshalText([]byte(name))
	if value, held := t[K(key)]; held && err == nil {
		return strictjson.Marshal(value)
	}
	return nil, err
}

func (t keyed[K, V]) decode(name string, data []byte) error {
	var (
		key   Hash
		value V
	)
	if err := key.UnmarshalText([]byte(name)); err != nil {
		return err
	}
	err := json.Unmarshal(data, &value)
	t[K(key)] = value
	return err
}

func (s *State) table(prefix string) table {
	switch prefix {
	case accountPrefix:
		return keyed[identity.ID, *account](s.accounts)
	case viewPrefix:
		return keyed[identity.ID, []Opinion](s.views)
	case endorsementPrefix:
		return keyed[identity.ID, []byte](s.endorsements)
	case pollPrefix:
		return keyed[Hash, []identity.ID](s.polls)
	case ballotPrefix:
		return keyed[Hash, *ballot](s.ballots)
	case closedPrefix:
		return keyed[Hash, time.Time](s.closed)
	case proofPrefix:
		return keyed[Hash, *approval](s.proofs)
	}
	return nil
}

func split(key string) (prefix, name string) {
	slash := strings.IndexByte(key, '/')
	if slash < 0 {
		return key, ""
	}
	return key[:slash+1], key[slash+1:]
}

// encode returns the present value of a marked record, or nil if it is gone.
func (s *State) encode(key string) ([]byte, error) {
	switch prefix, name := split(key); prefix {
	case headKey:
		return strictjson.Marshal(s.head)
	case epochKey:
		return s.epoch.MarshalJSON()
	case stakesKey:
		return s.stakes.MarshalJSON()
	case attestationsKey:
		return s.attestations.MarshalJSON()
	case transitionPrefix:
		return strictjson.Marshal(s.transitions[len(s.transitions)-1])
	default:
		return s.table(prefix).encode(name)
	}
}

// decode takes in any record but the registry's. Transitions gather in handoffs.
func (s *State) decode(key string, value []byte, handoffs map[string]validators.Transition) error {
	prefix, name := split(key)
	switch t := s.table(prefix); {
	case !json.Valid(value) || strings.TrimSpace(string(value)) == "null":
		return ErrMalformed
	case t != nil:
		return t.decode(name, value)
	case key == headKey:
		return json.Unmarshal(value, &s.head)
	case key == epochKey:
		return s.epoch.UnmarshalJSON(value)
	case key == stakesKey:
		return s.stakes.UnmarshalJSON(value)
	case key == attestationsKey:
		return s.attestations.UnmarshalJSON(value)
	case prefix == transitionPrefix:
		var transition validators.Transition
		err := json.Unmarshal(value, &transition)
		handoffs[name] = transition
		return err
	case prefix == outcomePrefix:
		id, err := envelope.ParseID(name)
		if err != nil {
			return err
		}
		var o outcome
		err = json.Unmarshal(value, &o)
		s.remember(id, o)
		return err
	}
	return ErrUnknown
}
