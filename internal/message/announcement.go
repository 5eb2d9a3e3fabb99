package message

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/vdf"
)

// Announce is the payload of PEER_ANNOUNCE.
type Announce struct {
	Addresses    []string `json:"addresses"`
	Capabilities []string `json:"capabilities"`
	// Founded is an addition to protocol v0: when the node first ran.
	Founded int64     `json:"since,omitzero"`
	Uptime  int64     `json:"uptime_seconds"`
	Proof   vdf.Proof `json:"vdf_proof"`
	Version int       `json:"version"`
}

const (
	// CapabilityStore is announced by a node that keeps shards for others.
	CapabilityStore = "store"
	// CapabilityConsensus is announced by a node that runs a consensus engine.
	CapabilityConsensus = "consensus"
)

// Announcement is what a node uses of an Announce.
type Announcement struct {
	Addresses []string
	Keeper    bool
	Consensus bool
	// Since is the earliest time at which the node says that it ran.
	Since int64
	Proof Proof
}

// Proof is a VDF proof that has its shape and is over the right key. Its chain
// has not been checked.
type Proof struct {
	vdf.Proof
	// Sum tells this proof from any other, so each is checked only once.
	Sum [sha256.Size]byte
}

// ErrProof means that a VDF proof is wrong.
var ErrProof = errors.New("bad VDF proof")

// ReadProof makes the cheap checks on a proof that key presents.
func ReadProof(key identity.ID, proof vdf.Proof) (Proof, error) {
	if err := vdf.CheckShape(key[:], proof.Difficulty, proof); err != nil {
		return Proof{}, fmt.Errorf("%w: %w", ErrProof, err)
	}
	text := binary.BigEndian.AppendUint64(make([]byte, 0, 512), uint64(proof.Difficulty))
	for _, checkpoint := range proof.Checkpoints {
		text = append(text, checkpoint.Hash[:]...)
	}
	return Proof{Proof: proof, Sum: sha256.Sum256(text)}, nil
}

func readAnnouncement(env *envelope.Envelope) (*Announcement, error) {
	var a Announce
	if err := env.Decode(&a); err != nil {
		return nil, err
	}
	proof, err := ReadProof(env.From(), a.Proof)
	if err != nil {
		return nil, err
	}
	since := env.Timestamp() - 1000*min(max(a.Uptime, 0), env.Timestamp()/1000)
	if a.Founded > 0 {
		since = min(since, a.Founded)
	}
	return &Announcement{
		Since:     since,
		Addresses: BoundAddresses(a.Addresses),
		Keeper:    slices.Contains(a.Capabilities, CapabilityStore),
		Consensus: slices.Contains(a.Capabilities, CapabilityConsensus),
		Proof:     proof,
	}, nil
}

const (
	maxAddresses     = 16
	maxAddressLength = 320
)

// BoundAddresses keeps as many of a peer's addresses as a node will dial.
func BoundAddresses(addrs []string) []string {
	kept := make([]string, 0, min(len(addrs), maxAddresses))
	for _, addr := range addrs {
		if len(addr) <= maxAddressLength && len(kept) < maxAddresses {
			kept = append(kept, addr)
		}
	}
	return kept
}

// Availability is the payload of SHARD_AVAILABLE: its sender has begun to keep
// shards of the content.
type Availability struct {
	Proposal envelope.ID  `json:"proposal_id"`
	Content  erasure.Hash `json:"content_hash"`
}

func readAvailability(env *envelope.Envelope) (*Availability, error) {
	var a Availability
	return &a, env.Decode(&a)
}
