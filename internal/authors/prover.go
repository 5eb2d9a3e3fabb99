package authors

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"golang.org/x/time/rate"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/vdf"
)

// The budget for proofs in announcements, in checks at the full difficulty: a
// newcomer learns a large network at once, and a flood then gets a small part of
// one core.
const (
	budgetBurst     = 2048
	budgetPerSecond = 2

	maxQueuedPerPeer = 1024
	shortQueue       = 32
	maxQueued        = 4096
)

// ErrBusy means that too many proofs are waiting to be checked.
var ErrBusy = errors.New("too many VDF proofs are waiting")

// Prover checks VDF proofs off the loop.
type Prover struct {
	rig        *rig.Rig
	difficulty int
	segments   int // how many a sampled check covers, or 0 for all
	budget     *rate.Limiter

	queues  map[identity.ID][]check
	turns   []identity.ID // peers with a queue, served in turn
	queued  int
	running bool
}

type check struct {
	key   identity.ID
	proof *message.Proof
	done  func(error)
}

// NewProver returns a Prover that demands the given difficulty.
func NewProver(r *rig.Rig, difficulty, segments int) *Prover {
	scale := max(1, vdf.Difficulty/difficulty)
	return &Prover{
		rig: r, difficulty: difficulty, segments: segments, queues: map[identity.ID][]check{},
		budget: rate.NewLimiter(rate.Limit(budgetPerSecond*scale), budgetBurst*min(scale, 64)),
	}
}

// Suits makes the cheap check that a proof claims the network's difficulty.
func (p *Prover) Suits(proof *message.Proof) error {
	if proof.Difficulty != p.difficulty {
		return fmt.Errorf("%w: difficulty %d, needs %d", message.ErrProof, proof.Difficulty, p.difficulty)
	}
	return nil
}

// Verify checks a proof at once. It samples if the host asked for that, unless
// whole is set.
func (p *Prover) Verify(key identity.ID, proof *message.Proof, whole bool, done func(error)) {
	verify := func() error { return vdf.Verify(key[:], p.difficulty, proof.Proof) }
	if p.segments > 0 && !whole {
		random := rand.NewChaCha8(p.rig.Nonce())
		verify = func() error { return vdf.VerifySample(key[:], p.difficulty, proof.Proof, p.segments, random) }
	}
	var err error
	p.rig.Go(func() {
		if err = p.rig.Context.Err(); err != nil {
			return
		}
		if err = verify(); err != nil {
			err = fmt.Errorf("%w: %w", message.ErrProof, err)
		}
	}, func() { done(err) })
}

// Queue checks a proof that peer relayed, within the budget. Peers take turns, so
// one cannot hold up the others.
func (p *Prover) Queue(peer, key identity.ID, proof *message.Proof, done func(error)) {
	queue := p.queues[peer]
	if len(queue) >= maxQueuedPerPeer || p.queued >= maxQueued {
		done(ErrBusy)
		return
	}
	if len(queue) == 0 {
		p.turns = append(p.turns, peer)
	}
	p.queues[peer] = append(queue, check{key, proof, done})
	p.queued++
	p.next()
}

// Backlogged reports whether a proof that is queued now would wait for seconds.
func (p *Prover) Backlogged() bool { return p.queued >= shortQueue }

func (p *Prover) next() {
	if p.running || len(p.turns) == 0 {
		return
	}
	p.running = true
	now := p.rig.Loop.Now()
	if wait := p.budget.ReserveN(now, 1).DelayFrom(now); wait > 0 {
		p.rig.After(wait, p.run)
	} else {
		p.run()
	}
}

func (p *Prover) run() {
	peer := p.turns[0]
	p.turns = p.turns[1:]
	queue := p.queues[peer]
	c := queue[0]
	if queue[0] = (check{}); len(queue) > 1 {
		p.queues[peer], p.turns = queue[1:], append(p.turns, peer)
	} else {
		delete(p.queues, peer)
	}
	p.Verify(c.key, c.proof, false, func(err error) {
		p.queued--
		p.running = false
		c.done(err)
		p.next()
	})
}
