// Package archive holds the messages that a node retains: on disk by type and
// time, and in memory as the ordered sets that sync reads.
package archive

import (
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rangeset"
)

// overhead is charged for each message, for its place in memory.
const overhead = 512

// smallMessage is room for a vote with a reason of a few sentences.
const smallMessage = 2 << 10

// authorShare is the part of the quota that one identity may use.
const authorShare = 8

// Archive is used from the loop.
type Archive struct {
	journal *journal.Journal
	quota   int64
	held    map[envelope.ID]entry
	served  [len(message.Retained)]rangeset.Set
	bytes   int64
}

// Account is how many bytes of the archive one identity uses.
type Account struct {
	Messages int
	bytes    int64
}

type entry struct {
	timestamp int64
	account   *Account
	size      int32
	kind      uint8
}

// New returns an empty Archive with room for quota bytes.
func New(j *journal.Journal, quota int64) *Archive {
	return &Archive{journal: j, quota: quota, held: map[envelope.ID]entry{}}
}

func kindOf(typ envelope.Type) int { return slices.Index(message.Retained[:], typ) }

// Retains reports whether messages of the type are stored.
func Retains(typ envelope.Type) bool { return kindOf(typ) >= 0 }

// HasRoom reports whether a message fits both the quota and the account's share of
// it. Requests have no rate limit, so they stop at half of the quota. The last
// quarter is for small votes and their like, so that a flood stops no poll.
func (a *Archive) HasRoom(account *Account, env *envelope.Envelope) bool {
	cost, limit := int64(env.Size())+overhead, a.quota
	switch {
	case env.Type() == envelope.TypeRequest:
		limit /= 2
	case env.Type() == envelope.TypePropose || env.Size() > smallMessage:
		limit -= limit / 4
	}
	return a.bytes+cost <= limit && account.bytes+cost <= a.quota/authorShare
}

// Write makes env durable. It is not held until Add, but takes up room meanwhile,
// or a burst would all fit. receipt may be nil.
func (a *Archive) Write(env *envelope.Envelope, account *Account, receipt *governance.Receipt, done func(error)) {
	e := entry{account: account, size: int32(env.Size())}
	a.charge(e, +1)
	a.journal.Append(keyOf(env), encode(env, receipt), func(err error) {
		a.charge(e, -1)
		done(err)
	})
}

// Erase deletes a message that was written but never added.
func (a *Archive) Erase(env *envelope.Envelope) { a.journal.Delete(keyOf(env)) }

// Add holds and serves a message that has been written.
func (a *Archive) Add(env *envelope.Envelope, account *Account) {
	e := entry{env.Timestamp(), account, int32(env.Size()), uint8(kindOf(env.Type()))}
	a.held[env.ID()] = e
	a.served[e.kind].Insert(rangeset.Key{Timestamp: e.timestamp, ID: env.ID()})
	a.charge(e, +1)
}

// Keep changes how a held message is kept.
func (a *Archive) Keep(id envelope.ID, keeping governance.Keeping) {
	e, ok := a.held[id]
	if !ok {
		return
	}
	key := rangeset.Key{Timestamp: e.timestamp, ID: id}
	if keeping == governance.Serve {
		a.served[e.kind].Insert(key)
		return
	}
	a.served[e.kind].Delete(key)
	if keeping == governance.Discard {
		delete(a.held, id)
		a.charge(e, -1)
		a.journal.Delete(recordKey(e.kind, key))
	}
}

func (a *Archive) charge(e entry, sign int) {
	cost := int64(sign) * (int64(e.size) + overhead)
	a.bytes += cost
	e.account.bytes += cost
	e.account.Messages += sign
}

// Has reports whether the message is held, served or not.
func (a *Archive) Has(id envelope.ID) bool {
	_, ok := a.held[id]
	return ok
}

// Len returns how many messages are held.
func (a *Archive) Len() int { return len(a.held) }

// Bytes returns how much of the quota is used.
func (a *Archive) Bytes() int64 { return a.bytes }

// Served returns the messages of one type that sync offers, or nil for a type
// that is not retained. The caller does not change the set.
func (a *Archive) Served(typ envelope.Type) *rangeset.Set {
	if kind := kindOf(typ); kind >= 0 {
		return &a.served[kind]
	}
	return nil
}

// Locate returns where a held message is stored.
func (a *Archive) Locate(id envelope.ID) (Location, bool) {
	e, ok := a.held[id]
	return Location{Key: rangeset.Key{Timestamp: e.timestamp, ID: id}, Size: int(e.size), kind: e.kind}, ok
}

// Stored is a message as it was written, with its receipt if it has one. The
// receipt's identity is left for the reader to fill in.
type Stored struct {
	*envelope.Envelope
	Receipt governance.Receipt
}
