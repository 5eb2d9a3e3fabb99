// Package core joins the parts of a node: it takes messages in, stores and
// applies them, and keeps the node's view of the network current.
//
// Everything here belongs to the node's loop, but for the functions in life.go,
// which block and run on the host's goroutines.
package core

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/arbiter"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/replica"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
)

const (
	tickInterval     = 2 * time.Minute
	announceInterval = 5 * time.Minute
	assessInterval   = 15 * time.Minute
	// lazySaveInterval bounds the observations and assessments that a crash loses.
	lazySaveInterval = 6 * time.Hour
)

// Config is a node's settings, with every default filled in.
type Config struct {
	Driver    rig.Driver
	Store     storage.Store
	Transport gossip.Transport
	// Keys holds the node's key, and any that a rotation may have made current.
	Keys    []identity.Signer
	Log     *slog.Logger
	Publish func(fmt.Stringer)

	Bootstrap map[identity.ID][]string
	Limits    gossip.Limits
	ASN       gossip.ASNResolver

	Difficulty, Segments     int
	Threshold                fixed.Value
	Version                  int
	Reputation               reputation.Policy
	MessageQuota, ShardQuota int64
	// A plain node has neither of these. With either, Transport is a ConsensusTransport.
	Consensus *consensus.Config
	Ledger    *replica.Config
	// SignAfterRestore lifts the guard on data from a backup.
	SignAfterRestore bool
}

// Node is a running node.
type Node struct {
	Rig        *rig.Rig
	Book       *governance.Book
	Reputation *reputation.Book
	Authors    *authors.Table
	Archive    *archive.Archive
	Peers      *peering.Peers
	Syncer     *catchup.Syncer
	Content    *content.Service
	Arbiter    *arbiter.Service // nil for a plain node
	Ledger     *replica.Service // nil without a genesis

	cfg     Config
	prover  *authors.Prover
	record  record
	inbox   inbox
	wait    waiting
	seen    seen
	own     own
	view    view
	dropped dropped
	// agenda rings when the Book next has work, and nextWork is when that is.
	agenda   *loop.Alarm
	nextWork time.Time
	// replaying is true while stored messages are applied again.
	replaying bool

	// life orders Close and a change of key, which both stop the Transport.
	life   sync.Mutex
	cancel context.CancelFunc
	closed bool
}

// Self returns the node's first key.
func (n *Node) Self() identity.ID { return n.Authors.Lineage.First(n.Rig.Key.ID()) }

// assemble makes the parts that talk to peers, once the stored state is loaded.
func (n *Node) assemble() (err error) {
	n.Peers, err = peering.New(n.Rig, peering.Config{
		Transport: n.cfg.Transport, Authors: n.Authors, Prover: n.prover,
		Limits: n.cfg.Limits, ASN: n.cfg.ASN, Bootstrap: n.cfg.Bootstrap,
		Proof: n.proof, Versions: n.Book.Versions, Joined: n.joined, Left: n.left,
	})
	if err != nil {
		return err
	}
	n.Syncer = catchup.New(n.Rig, catchup.Config{
		Peers: n.Peers, Archive: n.Archive, Authors: n.Authors, Book: n.Book,
		Known: n.known, Submit: n.submit, CaughtUp: n.caughtUp,
	})
	if err := n.assembleArbiter(); err != nil {
		return err
	}
	n.Content, err = content.New(n.Rig, content.Config{
		Peers: n.Peers, Authors: n.Authors, Syncer: n.Syncer, Book: n.Book, Quota: n.cfg.ShardQuota,
		DoubtsClock: n.doubtsClock, Judged: n.challenged, Answered: n.paired, Advertise: n.advertise,
	})
	return err
}

func (n *Node) left(id identity.ID) {
	if n.Syncer.Left(id); n.Arbiter != nil {
		n.Arbiter.Left(id)
	}
}

func (n *Node) joined(id identity.ID, group gossip.Group) {
	n.Reputation.Locate(n.Authors.Lineage.First(id), string(group))
	n.release(id)
	if n.Syncer.Joined(id); n.Arbiter != nil {
		n.Arbiter.Joined(id)
	}
	n.own.addressCheck.Within(addressDelay)
}

// start sets the node's recurring work going.
func (n *Node) start() {
	if n.Peers.Start(); n.Arbiter != nil {
		n.Arbiter.Start()
	}
	if n.Ledger != nil {
		n.Ledger.Start()
	}
	n.Rig.Every(tickInterval, n.tick)
	n.Rig.Every(announceInterval, func() { n.announce(func(error) {}) })
	n.Rig.Every(assessInterval, n.assess)
	n.Rig.Every(analysisInterval, n.analyze)
	var saveLazily func()
	saveLazily = func() {
		n.saveReputation(n.Reputation.AllChanges())
		n.Rig.After(n.Rig.Jitter(lazySaveInterval), saveLazily)
	}
	n.Rig.After(n.Rig.Jitter(lazySaveInterval), saveLazily)
}

func (n *Node) tick() {
	n.watchClock(tickInterval)
	n.Peers.Tick()
	n.expireWaiting()
	n.seen.expire(n.Rig.Now())
	n.checkAddresses()
	n.takeCensus()
	n.Content.Tick() // after the Book has moved to the present, which says what is needed
	n.Rig.Journal.Flush(nil)
}
