// Package authors knows which keys have paid for a VDF proof, what each last
// announced, and which keys belong to one identity.
package authors

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rangeset"
	"github.com/valence-go/valence/internal/rig"
)

const (
	maxAuthors = 100_000
	// forgetAfter is how long a key must have been silent to give up its place
	// in a full table.
	forgetAfter = 30 * 24 * time.Hour
	prefix      = "author/"
)

// Author is a key whose messages count.
type Author struct {
	Key identity.ID
	// Identity is the first key of its lineage.
	Identity identity.ID
	// Rotation is the message that retired the key, or zero.
	Rotation envelope.ID
	Retired  bool
	Account  archive.Account

	// Announcement and Assessments place the key's latest messages of those
	// types, and are zero if there is none.
	Announcement, Assessments rangeset.Key
	// Announced is when the key, or the one it replaced, last announced. It is
	// set by Table.Announce.
	Announced time.Time
	Addrs     []string
	Keeper    bool
	Consensus bool
	// Since is the earliest time at which it says that it ran.
	Since int64

	proof    [sha256.Size]byte // zero if the proof is a rotated-from key's
	earliest int64             // the oldest timestamp that it is known to have signed
}

// Checked reports whether the key's own proof has been verified, and if so
// whether p is that proof. A key has only one valid proof.
func (a *Author) Checked(p *message.Proof) (checked, same bool) {
	if a == nil {
		return false, false
	}
	return a.proof != [sha256.Size]byte{}, a.proof == p.Sum
}

// Table is used from the loop.
type Table struct {
	rig      *rig.Rig
	byKey    map[identity.ID]*Author
	all      []*Author // in the order they were met
	presence presence
	Lineage  identity.Lineage

	// Met is called for each new author, and Forgotten for each that is dropped.
	Met, Forgotten func(*Author)
}

// Load reads the saved authors. Their announcements and rotations follow by
// replay.
func Load(r *rig.Rig) (*Table, error) {
	t := &Table{rig: r, byKey: map[identity.ID]*Author{}, Met: func(*Author) {}, Forgotten: func(*Author) {}}
	t.presence.bySecond = map[int64]int{}
	return t, r.Store.Scan(prefix, func(key string, value []byte) error {
		if len(key) != len(prefix)+len(identity.ID{}) || len(value) != sha256.Size+8 {
			return journal.Damaged(key, errors.New("wrong length"))
		}
		a := t.insert(identity.ID([]byte(key[len(prefix):])))
		a.proof, a.earliest = [sha256.Size]byte(value), int64(binary.BigEndian.Uint64(value[sha256.Size:]))
		return nil
	})
}

func (t *Table) save(a *Author) {
	value := binary.BigEndian.AppendUint64(slices.Clone(a.proof[:]), uint64(a.earliest))
	t.rig.Journal.Save(prefix+string(a.Key[:]), value)
}

func (t *Table) insert(key identity.ID) *Author {
	a := &Author{Key: key, Identity: key, earliest: math.MaxInt64}
	t.byKey[key] = a
	t.all = append(t.all, a)
	return a
}

// Get returns the author, or nil if its proof is not known.
func (t *Table) Get(key identity.ID) *Author { return t.byKey[key] }

// Account returns what all the keys of a's identity share.
func (t *Table) Account(a *Author) *archive.Account {
	if a.Identity != a.Key {
		a = t.byKey[a.Identity]
	}
	return &a.Account
}

// All returns every author. The caller does not change the slice.
func (t *Table) All() []*Author { return t.all }

// Ensure returns the author of a message that is known to have counted.
func (t *Table) Ensure(key identity.ID) *Author {
	a := t.byKey[key]
	if a == nil {
		a = t.insert(key)
		t.save(a)
		t.Met(a)
	}
	return a
}

// Prove records a verified proof. It reports false if the table is full.
func (t *Table) Prove(key identity.ID, p *message.Proof) bool {
	a, known := t.byKey[key]
	if !known {
		if len(t.all) >= maxAuthors && !t.forgetOne() {
			return false
		}
		a = t.insert(key)
	}
	if a.proof != p.Sum {
		a.proof = p.Sum
		t.save(a)
	}
	if !known {
		t.Met(a)
	}
	return true
}

// forgetOne drops the longest silent key that nothing held depends on.
func (t *Table) forgetOne() bool {
	oldest, silentSince := -1, t.rig.Now().Add(-forgetAfter)
	for i, a := range t.all {
		own := 0
		for _, k := range [...]rangeset.Key{a.Announcement, a.Assessments} {
			if !k.ID.IsZero() {
				own++
			}
		}
		if a.Account.Messages == own && a.Identity == a.Key && !a.Retired && a.Announced.Before(silentSince) {
			oldest, silentSince = i, a.Announced
		}
	}
	if oldest < 0 {
		return false
	}
	a := t.all[oldest]
	t.all = slices.Delete(t.all, oldest, oldest+1)
	delete(t.byKey, a.Key)
	t.presence.count(a, -1)
	t.rig.Journal.Delete(prefix + string(a.Key[:]))
	t.Forgotten(a)
	return true
}

// Signed notes the timestamp of a message by a.
func (t *Table) Signed(a *Author, timestamp int64) {
	if timestamp < a.earliest {
		a.earliest = timestamp
		t.save(a)
	}
}

// CheckRotation reports why the rules refuse r, signed at the given time.
func (t *Table) CheckRotation(r identity.Rotation, at time.Time) error {
	if err := t.Lineage.Check(r); err != nil {
		return err
	}
	if next := t.byKey[r.New]; next != nil && next.earliest < at.UnixMilli() {
		return identity.ErrKeyInUse
	}
	return nil
}

// Rotate applies a rotation. The new key inherits the old one's proof and presence.
func (t *Table) Rotate(m *message.Message) error {
	r := *m.Rotation
	if err := t.Lineage.Add(r, m.Time()); err != nil {
		return err
	}
	old := t.Ensure(r.Old)
	t.presence.count(old, -1)
	old.Retired, old.Rotation = true, m.ID()
	if t.byKey[r.New] == nil {
		t.save(t.insert(r.New))
	}
	for _, key := range t.Lineage.Keys(r.New) {
		a := t.byKey[key]
		a.Identity = old.Identity
		if !a.Retired && a.Announced.Before(old.Announced) {
			t.Announce(a, old.Announced)
		}
	}
	return nil
}
