// Package sim runs many real nodes on one thread, with a virtual clock, network
// and disk. Weeks pass in seconds, and one seed always gives one result.
//
// Each [Node] is a [valence.Node] with all its methods. A call that would block
// runs the whole network until it can return. Nothing here is safe for
// concurrent use, but separate Networks can run side by side.
//
// Three things differ from a real network, all for speed:
//
//   - the VDF difficulty is [DefaultDifficulty], not a million;
//   - an envelope or a consensus signature is verified once for all nodes, unless
//     Config.CheckEverywhere is set;
//   - a broadcast floods over every connection, with no GossipSub mesh, and
//     bandwidth has no limit.
package sim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/message"
)

// DefaultDifficulty is the length of the VDF chain in a simulation.
const DefaultDifficulty = 100

// Config sets up a Network. Its zero value has 20 ms links that lose nothing.
type Config struct {
	// Seed decides every key, delay and fault.
	Seed uint64
	// Start is the time at which the clock starts. Zero means 2027-01-01 UTC.
	Start time.Time
	Faults
	// Difficulty is the length of the VDF chain. Zero means [DefaultDifficulty].
	Difficulty int
	// CheckEverywhere has every node verify every envelope itself.
	CheckEverywhere bool
	// Patience is how much virtual time one wait inside a node's method may take
	// before it fails with [ErrPatience]. Zero means an hour.
	Patience time.Duration
}

// Faults is what the network does to traffic.
type Faults struct {
	// Latency is the least delay of a link, and Jitter is the most that is added
	// to it. If both are zero they are 20 ms and 10 ms.
	Latency, Jitter time.Duration
	// Loss is the chance that a broadcast on one link, a request, a reply or a
	// dial is lost. Duplication is the chance that a broadcast or request
	// arrives twice.
	Loss, Duplication float64
	// WorkTime is the longest that a write or a check takes. With zero they take
	// no time, and a crash never falls in the middle of one.
	WorkTime time.Duration
}

func (f Faults) check() error {
	chance := func(p float64) bool { return p >= 0 && p <= 1 }
	if min(f.Latency, f.Jitter, f.WorkTime) < 0 || max(f.Latency, f.Jitter, f.WorkTime) > time.Hour || !chance(f.Loss) || !chance(f.Duplication) {
		return fmt.Errorf("sim: faults %+v need times from 0 to an hour and chances from 0 to 1", f)
	}
	return nil
}

// Network is a simulated world. Make one with [New].
type Network struct {
	cfg    Config
	clock  scheduler
	faults Faults
	// chance drives the world, and script is for the user, so that a script's
	// own draws change nothing else.
	chance, script *rand.Rand
	reader         message.Reader
	signatures     consensus.SignatureCache
	nodes          []*Node
	fabric
	history hash.Hash
	// cues holds the script's functions that are due.
	cues []func()
}

// New returns a Network with no nodes.
func New(cfg Config) (*Network, error) {
	cfg.Difficulty, cfg.Patience = cmp.Or(cfg.Difficulty, DefaultDifficulty), cmp.Or(cfg.Patience, time.Hour)
	if cfg.Start.IsZero() {
		cfg.Start = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	net := &Network{
		cfg: cfg, history: sha256.New(), reader: newSharedReader(), fabric: newFabric(),
		chance: rand.New(rand.NewPCG(cfg.Seed, 1)), script: rand.New(rand.NewPCG(cfg.Seed, 2)),
	}
	if cfg.CheckEverywhere {
		net.reader = message.Checker{}
	}
	if err := net.SetFaults(cfg.Faults); err != nil {
		return nil, err
	}
	return net, nil
}

// SetFaults changes the network's behaviour from now on.
func (net *Network) SetFaults(f Faults) error {
	if err := f.check(); err != nil {
		return err
	}
	if f.Latency == 0 && f.Jitter == 0 {
		f.Latency, f.Jitter = 20*time.Millisecond, 10*time.Millisecond
	}
	net.faults = f
	return nil
}

// Nodes returns every node, running or not, in the order they were added.
func (net *Network) Nodes() []*Node { return slices.Clone(net.nodes) }

// Rand returns a source for the script's own choices, drawn from the seed.
func (net *Network) Rand() *rand.Rand { return net.script }

// Now returns the true time. A node's own clock may be skewed from it.
func (net *Network) Now() time.Time { return net.cfg.Start.Add(net.clock.now) }

// Elapsed returns the virtual time since the start.
func (net *Network) Elapsed() time.Duration { return net.clock.now }

// Fingerprint is a hash of every event at every node so far, with its time.
// Two runs of one script with one seed have the same.
func (net *Network) Fingerprint() string { return fmt.Sprintf("%x", net.history.Sum(nil)) }

func (net *Network) record(n *Node, event valence.Event) {
	var header [16]byte
	binary.BigEndian.PutUint64(header[:], uint64(net.clock.now))
	binary.BigEndian.PutUint64(header[8:], uint64(n.index))
	net.history.Write(append(header[:], event.String()...))
}

// WithTimeout returns a context that ends after so much virtual time.
func (net *Network) WithTimeout(d time.Duration) context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	net.clock.after(d, nil, func() { cancel(context.DeadlineExceeded) })
	return ctx
}

// Close stops every node.
func (net *Network) Close() (err error) {
	for _, n := range net.nodes {
		err = errors.Join(err, n.Close())
	}
	return err
}

func (net *Network) happens(chance float64) bool { return chance > 0 && net.chance.Float64() < chance }

func (net *Network) upTo(d time.Duration) time.Duration {
	if d == 0 {
		return 0
	}
	return time.Duration(net.chance.Int64N(int64(d) + 1))
}

func (net *Network) latency() time.Duration { return net.faults.Latency + net.upTo(net.faults.Jitter) }

func (net *Network) seed() (seed [32]byte) {
	for i := 0; i < len(seed); i += 8 {
		binary.BigEndian.PutUint64(seed[i:], net.chance.Uint64())
	}
	return seed
}
