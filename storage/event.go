package storage

import (
	"fmt"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
)

// Progress is how far a long transfer of content has come.
type Progress struct {
	Stage Stage
	// Done and Total are bytes. Total is 0 while it is unknown.
	Done, Total int64
}

// Stage is a step in moving content.
type Stage string

// Proposing reads, shards and spreads. Fetching downloads and rebuilds.
const (
	StageReading     Stage = "reading"
	StageSharding    Stage = "sharding"
	StageSpreading   Stage = "spreading"
	StageDownloading Stage = "downloading"
	StageRebuilding  Stage = "rebuilding"
)

// Spread is the event of this node placing shards with keepers.
type Spread struct {
	Proposal envelope.ID
	// Placed is how many of Total shards some keeper holds. Needed of them
	// rebuild the content.
	Placed, Needed, Total int
}

func (e Spread) String() string {
	return fmt.Sprintf("spread %s: keepers hold %d of %d shards, %d needed", e.Proposal, e.Placed, e.Total, e.Needed)
}

// Kept is the event of this node taking a shard into its keeping.
type Kept struct {
	Proposal envelope.ID
	Shard    int
}

func (e Kept) String() string { return fmt.Sprintf("keeping shard %d of %s", e.Shard, e.Proposal) }

// Challenged is the event of a storage challenge that this node issued.
type Challenged struct {
	Proposal envelope.ID
	Shard    int
	Keeper   identity.ID
	Passed   bool
}

func (e Challenged) String() string {
	return fmt.Sprintf("challenged %s on shard %d of %s: passed %t", e.Keeper, e.Shard, e.Proposal, e.Passed)
}

// WriteFailed is the event of a write that the Store refused. Nothing that was
// in it has been sent or acknowledged.
type WriteFailed struct {
	Err error
}

func (e WriteFailed) String() string { return fmt.Sprintf("write failed: %q", e.Err) }
