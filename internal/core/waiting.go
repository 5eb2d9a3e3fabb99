package core

import (
	"crypto/sha256"
	"errors"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/pool"
)

const (
	poolBytes         = 32 << 20
	poolBytesPerOwner = 12 << 20
	unprovenAge       = 10 * time.Minute
	orphanAge         = 24 * time.Hour
	badProofEntries   = 4096
)

// waiting holds the messages that cannot be judged yet.
type waiting struct {
	// unproven wait for their author's proof, at the cost of the peer that sent them.
	unproven *pool.Pool[identity.ID, *arrival]
	// orphans wait for their proposal, at their author's cost. They are stored.
	orphans *pool.Pool[envelope.ID, *arrival]
	// checking holds the keys whose announced proof is with the prover.
	checking  map[identity.ID]bool
	badProofs *simplelru.LRU[offeredProof, struct{}]
}

type offeredProof struct {
	key identity.ID
	sum [sha256.Size]byte
}

func (n *Node) newWaiting() waiting {
	limits := func(age time.Duration) pool.Limits {
		return pool.Limits{Bytes: poolBytes, BytesPerOwner: poolBytesPerOwner, Age: age}
	}
	return waiting{
		unproven:  pool.New[identity.ID](limits(unprovenAge), func(a *arrival) { n.drop(a, refuse(gossip.DropNoProof, nil)) }),
		orphans:   pool.New[envelope.ID](limits(orphanAge), n.abandon),
		checking:  map[identity.ID]bool{},
		badProofs: newSet[offeredProof](badProofEntries),
	}
}

func (n *Node) expireWaiting() {
	n.wait.unproven.Expire(n.Rig.Loop.Now())
	if now := n.Rig.Now(); n.lead(now).Abs() <= maxLeap { // they are stored, so not on the word of a doubted clock
		n.wait.orphans.Expire(now)
	}
}

// Waiting returns how many messages wait for a proof or a proposal.
func (n *Node) Waiting() int { return n.wait.unproven.Len() + n.wait.orphans.Len() }

// proven reports whether an announcement carries a proof that has been checked.
func (n *Node) proven(a *arrival) bool {
	_, same := a.author.Checked(&a.Announcement.Proof)
	return same
}

// checkProof has an announcement wait while its proof is checked.
func (n *Node) checkProof(a *arrival) {
	key, proof := a.From(), &a.Announcement.Proof
	offered := offeredProof{key, proof.Sum}
	err := n.prover.Suits(proof)
	if checked, _ := a.author.Checked(proof); err == nil && (checked || n.wait.badProofs.Contains(offered)) {
		err = message.ErrProof // a key has only one valid proof
	}
	if err != nil {
		n.drop(a, err)
		return
	}
	if !n.holdUnproven(a) {
		return
	}
	// Sync waits, so that it asks for the rest once it can judge it. Gossip waits
	// only for a check that is soon done.
	if a.route == gossiped && (n.prover.Backlogged() || a.Size() > routineSize) {
		n.settle(a, gossip.Ignore, errWaiting)
	}
	if n.wait.checking[key] {
		return
	}
	n.wait.checking[key] = true
	n.prover.Queue(a.peer, key, proof, func(err error) {
		delete(n.wait.checking, key)
		switch {
		case errors.Is(err, message.ErrProof):
			n.wait.badProofs.Add(offered, struct{}{})
		case err != nil:
			n.dropUnproven(key, refuse(gossip.DropOverload, err))
		case !n.Authors.Prove(key, proof):
			n.dropUnproven(key, refuse(gossip.DropQuota, nil))
		}
		n.release(key)
	})
}

// awaitAuthor has a message wait for its author's proof, and asks for that.
func (n *Node) awaitAuthor(a *arrival) {
	if !archive.Retains(a.Type()) {
		n.drop(a, refuse(gossip.DropNoProof, nil))
		return
	}
	asked := n.wait.checking[a.From()] || n.wait.unproven.Awaits(a.From())
	if n.holdUnproven(a) {
		if n.settle(a, gossip.Ignore, errWaiting); !asked {
			n.Syncer.WantAuthor(a.peer, a.From())
		}
	}
}

func (n *Node) holdUnproven(a *arrival) bool {
	held := n.wait.unproven.Add(pool.Entry[identity.ID, *arrival]{
		ID: a.ID(), WaitsOn: a.From(), Owner: a.peer, Size: a.Size(), Since: n.Rig.Loop.Now(), Value: a,
	})
	if !held {
		n.drop(a, refuse(gossip.DropNoProof, nil))
	}
	return held
}

func (n *Node) dropUnproven(key identity.ID, err error) {
	for _, a := range n.wait.unproven.Take(key) {
		n.drop(a, err)
	}
}

// release judges again what waited on a key.
func (n *Node) release(key identity.ID) {
	for _, a := range n.wait.unproven.Take(key) {
		n.admit(a)
	}
}

// awaitProposal has a stored message wait for the proposal that it names, and
// asks for that. A vote is relayed meanwhile: the protocol makes it valid alone.
func (n *Node) awaitProposal(a *arrival) {
	target := a.Governance.Target()
	if !n.wait.orphans.Add(pool.Entry[envelope.ID, *arrival]{
		ID: a.ID(), WaitsOn: target, Owner: a.author.Identity, Size: a.Size(), Since: a.receipt.At, Value: a,
	}) {
		n.abandon(a)
		return
	}
	if a.route == replayed {
		return
	}
	verdict := gossip.Ignore
	if a.Type() == envelope.TypeVote {
		verdict = gossip.Accept
	}
	if n.settle(a, verdict, errWaiting); !n.known(target) {
		n.Syncer.WantProposal(a.peer, target, nil)
	}
}

func (n *Node) abandon(a *arrival) {
	n.Archive.Erase(a.Envelope)
	n.drop(a, refuse(gossip.DropOrphan, nil))
}
