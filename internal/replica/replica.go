// Package replica keeps the ledger on a node's loop. It runs an engine for each
// epoch, spreads transactions, does a validator's duties, and trades snapshots.
//
// On disk are the last endorsed snapshot and the engines' rounds since. Opening
// replays those.
package replica

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/arbiter"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

// The first byte of the ledger's frames on the consensus stream.
const (
	frameOffer = arbiter.FirstGuestFrame + iota
	frameWant
	frameChunk
)

const settledEntries = 65_536

// Config is what a Service needs from the host.
type Config struct {
	Genesis *ledger.Genesis
	// Key is nil for a node that only follows.
	Key     *identity.Key
	Counsel ledger.Counsel
	// SilentUntil is the ledger's time before which Key signs nothing, or zero.
	SilentUntil time.Time
}

// Service is used from the loop.
type Service struct {
	Config
	rig     *rig.Rig
	arbiter *arbiter.Service
	machine *machine.Machine
	// terms are the engines that run, oldest first. One whose epoch is over serves
	// slower nodes until there is a snapshot to give them.
	terms []*term
	// live is false while stored rounds are replayed.
	live bool

	pool *pool
	// settled holds the transactions that have lately been in a round.
	settled   *simplelru.LRU[digest, struct{}]
	submitted map[envelope.ID]*submission
	// recent holds what has come since the last repair, and may still be on its way to others.
	recent       map[digest]bool
	inbox        inbox
	wake, repair *loop.Alarm

	work      work
	witness   witness
	snapshots snapshots
}

// New restores the ledger. It sends nothing until the arbiter starts.
func New(r *rig.Rig, a *arbiter.Service, cfg Config) (*Service, error) {
	s := &Service{
		Config: cfg, rig: r, arbiter: a, pool: newPool(poolBytes), witness: newWitness(),
		recent: map[digest]bool{}, submitted: map[envelope.ID]*submission{}, inbox: inbox{shares: map[identity.ID]int{}},
	}
	s.settled, _ = simplelru.NewLRU[digest, struct{}](settledEntries, nil) // it fails only for a size below 1
	s.snapshots.shunned, _ = simplelru.NewLRU[identity.ID, time.Time](maxShunned, nil)
	s.snapshots.invited, _ = simplelru.NewLRU[identity.ID, time.Time](maxInvited, nil)
	s.repair, s.work.alarm = loop.NewAlarm(r.Loop, s.offerAgain), loop.NewAlarm(r.Loop, s.doDuties)
	s.wake, a.Guest = loop.NewAlarm(r.Loop, a.Wake), s
	if err := cmp.Or(s.load(), s.loadVotes()); err != nil {
		return nil, fmt.Errorf("ledger: %w", err)
	}
	if err := s.seat(); err != nil {
		return nil, fmt.Errorf("ledger: %w", err)
	}
	s.live = true
	return s, nil
}

// Start sets the recurring work going.
func (s *Service) Start() {
	s.sweep(0)
	s.seal()
	s.work.alarm.Within(s.patience())
	s.watchProgress(0)
}

// State returns the ledger as of the last HARD round.
func (s *Service) State() *ledger.State { return s.machine.State }

// patience is how long to wait before trying something again: about a round.
func (s *Service) patience() time.Duration { return max(s.terms[len(s.terms)-1].round, time.Second) }

func (s *Service) silent() bool { return !s.machine.Time().After(s.SilentUntil) }

// seat starts the engine of the present epoch, and of any that its stored rounds lead to.
func (s *Service) seat() error {
	for len(s.terms) == 0 || s.terms[len(s.terms)-1].epoch < s.machine.Epoch() {
		committee, origin, err := s.machine.Committee()
		if err != nil {
			return err
		}
		t := &term{Service: s, epoch: s.machine.Epoch(), round: committee.Params().Round}
		cfg := consensus.Config{Committee: committee, Origin: origin, Application: t}
		if s.Key != nil && s.machine.Set().Has(s.Key.ID()) {
			cfg.Key = s.Key
		}
		if s.silent() { // the epoch opened early enough for the key to have signed in it
			cfg.SilentUntil = s.SilentUntil
		}
		if t.run, err = s.arbiter.Add(cfg, t.observe); err != nil {
			return err
		}
		s.terms = append(s.terms, t)
	}
	return nil
}

func (s *Service) reseat() {
	if err := s.seat(); err != nil {
		s.rig.Log.Error("the next epoch's consensus cannot start; open the node again", "error", err)
		s.rig.Emit(consensus.Stopped{Err: err})
	}
}

// term is the application of one epoch's engine.
type term struct {
	*Service
	epoch uint64
	round time.Duration
	run   *arbiter.Run
}

func (t *term) over() bool { return t.machine.Epoch() != t.epoch }

func (t *term) Build(slot consensus.Slot) []byte {
	if t.over() || len(t.pool.byID) == 0 {
		return nil
	}
	carried := map[digest]bool{}
	for _, block := range slot.Pending {
		wires, _ := payload.Unpack(block.Payload)
		for _, wire := range wires {
			carried[sha256.Sum256(wire)] = true
		}
	}
	return payload.Pack(t.pool.inTurn(slot.Round, carried)...)
}

func (t *term) Check(_ consensus.Slot, data []byte) error {
	_, err := payload.Unpack(data)
	return err
}

// Apply takes the rounds that follow a handoff as empty.
func (t *term) Apply(block consensus.Block) error {
	if t.over() {
		return nil
	}
	applied, err := t.machine.Apply(block)
	if err != nil {
		return err
	}
	if t.watchVotes(); t.over() {
		t.snapshots.opening = t.machine.Snapshot()
	}
	if t.live {
		t.settle(applied.Receipts)
		t.rig.Post(func() { t.run.Read(func(e *consensus.Engine) { t.announce(applied, e.Status().Stopped) }) })
	}
	return nil
}

// announce reports a round once it is on disk, and acts on it.
func (s *Service) announce(applied ledger.Applied, failure error) {
	for _, receipt := range applied.Receipts {
		receipt.Err = cmp.Or(failure, receipt.Err)
		s.answer(receipt)
	}
	if failure != nil || s.rig.Closing() {
		return
	}
	s.reseat()
	for _, event := range applied.Events {
		s.rig.Emit(event)
	}
	s.rig.Emit(applied)
	s.seal()
	s.work.alarm.Within(0)
}

func (t *term) observe(event consensus.Event) {
	if e, ok := event.(consensus.Equivocated); ok {
		t.accuse(accusation{e.Proof.A.Arbiter, validators.OffenceEquivocation, t.epoch}, ledger.ProveEquivocation{Epoch: t.epoch, Proof: e.Proof})
	}
}

// Met brings a new neighbour and this node up to date with each other.
func (s *Service) Met(peer identity.ID) {
	s.offer(peer, nil)
	s.ask(peer)
}

// Receive takes one of the ledger's frames, or one for an epoch that has no engine here.
func (s *Service) Receive(peer identity.ID, frame []byte) {
	var err error
	switch frame[0] {
	case frameOffer:
		err = s.takeOffer(peer, frame[1:])
	case frameWant:
		err = s.serve(peer, frame[1:])
	case frameChunk:
		err = s.takeChunk(peer, frame[1:])
	default:
		s.askSparingly(peer)
		s.rig.Drop(gossip.DropConsensus, peer, faults.Wrap(consensus.ErrNetwork, "another epoch or genesis"))
	}
	if err != nil {
		s.rig.Drop(gossip.DropLedger, peer, err)
	}
}
