package identity

import (
	"errors"
	"fmt"
	"time"
)

// RotationGrace is how long a key may still sign after it has been rotated.
const RotationGrace = time.Hour

// maxLineage bounds an identity's keys, since each new one costs no VDF proof.
const maxLineage = 256

var (
	// ErrRotated means that the key has been replaced already.
	ErrRotated = errors.New("the key has been rotated already")
	// ErrKeyInUse means that the new key of a rotation has a past of its own.
	ErrKeyInUse = errors.New("the new key has been used before")
	// ErrLineageFull means that the identity has had as many keys as it may.
	ErrLineageFull = errors.New("the identity has had 256 keys")
)

// Rotation is the payload of KEY_ROTATE. The old key signs the envelope, and
// the new key consents here.
type Rotation struct {
	Old       ID        `json:"old_key"`
	New       ID        `json:"new_key"`
	Signature Signature `json:"new_key_signature"`
}

// NewRotation returns next's consent to take over from old.
func NewRotation(old ID, next Signer) (Rotation, error) {
	if next == nil {
		return Rotation{}, ErrNoKey
	}
	r := Rotation{Old: old, New: next.ID()}
	var err error
	if r.Signature, err = next.Sign(r.statement()); err != nil {
		return Rotation{}, fmt.Errorf("sign with the new key: %w", err)
	}
	return r, r.Verify()
}

// Verify checks the new key's consent.
func (r Rotation) Verify() error {
	if r.Old == r.New {
		return ErrKeyInUse
	}
	if err := Verify(r.New, r.statement(), r.Signature); err != nil {
		return fmt.Errorf("new_key_signature: %w", err)
	}
	return nil
}

// statement is the canonical JSON of the two keys.
func (r Rotation) statement() []byte {
	return fmt.Appendf(nil, `{"new_key":"%s","old_key":"%s"}`, r.New, r.Old)
}

// Lineage records which keys have replaced which. The zero value is empty and
// ready to use. It is not safe for concurrent use.
type Lineage struct {
	next     map[ID]succession
	previous map[ID]ID
}

type succession struct {
	key ID
	at  time.Time
}

// Check reports why Add would refuse r. The first rotation of a key stands.
func (l *Lineage) Check(r Rotation) error {
	if next, ok := l.next[r.Old]; ok {
		return fmt.Errorf("%w, to %s", ErrRotated, next.key)
	}
	if _, taken := l.previous[r.New]; taken || l.First(r.Old) == r.New {
		return ErrKeyInUse
	}
	if len(l.Keys(r.Old))+len(l.Keys(r.New)) > maxLineage {
		return ErrLineageFull
	}
	return nil
}

// Add records a verified rotation that was signed at the given time.
func (l *Lineage) Add(r Rotation, at time.Time) error {
	if err := l.Check(r); err != nil {
		return err
	}
	if l.next == nil {
		l.next, l.previous = map[ID]succession{}, map[ID]ID{}
	}
	l.next[r.Old], l.previous[r.New] = succession{r.New, at}, r.Old
	return nil
}

// First returns the first key of the identity that key belongs to.
func (l *Lineage) First(key ID) ID {
	for {
		previous, ok := l.previous[key]
		if !ok {
			return key
		}
		key = previous
	}
}

// Current returns the newest key of the identity that key belongs to.
func (l *Lineage) Current(key ID) ID {
	for {
		next, ok := l.next[key]
		if !ok {
			return key
		}
		key = next.key
	}
}

// Keys returns all keys of the identity that key belongs to, oldest first.
func (l *Lineage) Keys(key ID) []ID {
	keys := []ID{l.First(key)}
	for {
		next, ok := l.next[keys[len(keys)-1]]
		if !ok {
			return keys
		}
		keys = append(keys, next.key)
	}
}

// GraceEnd returns the last moment at which key may sign, and false if it has
// not been rotated.
func (l *Lineage) GraceEnd(key ID) (time.Time, bool) {
	next, ok := l.next[key]
	if !ok {
		return time.Time{}, false
	}
	return next.at.Add(RotationGrace), true
}

// Rotated is the event of an accepted rotation.
type Rotated struct {
	Old, New ID
}

// String describes the event in one line.
func (e Rotated) String() string { return fmt.Sprintf("rotated %s to %s", e.Old, e.New) }

// RotationRefused is the event of a properly signed rotation that the rules
// refuse. A second rotation of one key may mean that the key was stolen.
type RotationRefused struct {
	Old, New ID
	Err      error
}

// String describes the event in one line.
func (e RotationRefused) String() string {
	return fmt.Sprintf("refused to rotate %s to %s: %v", e.Old, e.New, e.Err)
}
