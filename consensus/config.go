package consensus

import (
	"errors"
	"time"

	"github.com/valence-go/valence/identity"
)

var (
	// ErrConfig reports a committee or a configuration that cannot run.
	ErrConfig = errors.New("bad consensus configuration")
	// ErrUndecided is what [Application.Check] returns to be asked again after [Engine.Wake].
	ErrUndecided = errors.New("no verdict on the payload yet")
)

// Config is what an engine is made from. Committee and Store are required.
type Config struct {
	Committee *Committee
	// Key is the consensus key of a member. Without one the engine follows and relays.
	Key *identity.Key
	// Store holds the changes that earlier outputs asked for. The engine only reads it.
	Store Store
	// Application gives the rounds their content. Without one the engine proposes
	// empty rounds and accepts any payload.
	Application Application
	// Applied is the last round that the application has applied for good.
	// [New] applies the stored HARD rounds after it, and none up to it is applied again.
	Applied uint64
	// Seed is fresh randomness for salts and Bloom filters. Salts also depend on
	// the key, so they stay secret under a fixed seed.
	Seed [32]byte
	// Origin is the HARD round that this committee continues from. Zero starts a
	// chain at round 0, whose root is the network id.
	Origin Ref
	// Fork is the fork id that neighbours must share to gossip. Zero is the main line.
	Fork Root
	// SilentUntil is for a Store that may lack what Key last signed, as one from a
	// backup does. The engine only follows until a round with a later anchored
	// time is HARD, since the key cannot have signed in any round after that.
	SilentUntil time.Time
	// Cache is shared by the engines of a simulation. Nil checks everything afresh.
	Cache *SignatureCache

	scheme scheme
	broken brokenRules
}

// brokenRules lets tests show that the schedule search misses none of these rules.
type brokenRules struct {
	voteAfterClosing, anyParent, anyChild bool
}

// Store is the reading side of the host's key-value store. A storage.Store is one.
type Store interface {
	// Get returns the value at key, or any error if there is none.
	Get(key string) ([]byte, error)
	// Scan visits the records whose keys start with prefix, in byte order,
	// and returns the first error. The visitor may keep the value.
	Scan(prefix string, visit func(key string, value []byte) error) error
}

// Application is the host's part in a round. The engine calls it from within its
// own methods, so it must not block or call the engine. It must not change a payload.
type Application interface {
	// Build returns the payload for a round that this arbiter leads, or nothing.
	// It may be called many times, and what it returns may never become final.
	Build(slot Slot) []byte
	// Check says whether to vote for a payload. An empty one needs no check.
	Check(slot Slot, payload []byte) error
	// Apply takes each HARD round once, in order. An error stops the engine.
	Apply(block Block) error
}

// Slot is the place in the chain that a payload is built or checked for.
type Slot struct {
	Round uint64
	// Time is the round's anchored time.
	Time time.Time
	// Pending are the round's ancestors that are not yet applied, oldest first.
	Pending []Block
}

// Block is a certified round with its payload.
type Block struct {
	Round    uint64
	Root     Root
	Parent   Ref
	Proposer identity.ID
	// Time is anchored time: the median of a quorum's anchors, never less than the
	// parent's. It is zero until the first anchors are in.
	Time        time.Time
	Payload     []byte
	Certificate Certificate
}
