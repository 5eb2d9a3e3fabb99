package replica

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/arbiter"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
)

var (
	start = time.Unix(1.8e9, 0)
	world = ledgertest.New(start, 4, 4, 0, ledger.Pace{})
)

// lone is a Service with no network, on a loop whose timers never ring.
type lone struct {
	*Service
	*stillLoop
	*outbox
}

func newLone(t require.TestingT, store storage.Store) lone {
	l, out := &stillLoop{now: start}, &outbox{frames: map[identity.ID]int{}}
	r := rig.New(context.Background(), l, store, ledgertest.Key("node"), slog.New(slog.DiscardHandler), func(fmt.Stringer) {})
	s, err := New(r, arbiter.New(r, arbiter.Config{Transport: out}), Config{Genesis: world.Genesis, Key: world.Candidates[0]})
	require.NoError(t, err)
	return lone{s, l, out}
}

type stillLoop struct {
	rig.Driver
	now    time.Time
	posted []func()
}

func (l *stillLoop) Now() time.Time                     { return l.now }
func (l *stillLoop) Post(f func())                      { l.posted = append(l.posted, f) }
func (l *stillLoop) Go(work, done func())               { l.posted = append(l.posted, work, done) }
func (l *stillLoop) After(time.Duration, func()) func() { return func() {} }
func (l *stillLoop) Seed() (seed [32]byte)              { return seed }
func (l *stillLoop) Reader() message.Reader             { return nil }
func (l *stillLoop) Observe(fmt.Stringer)               {}

func (l *stillLoop) drain() {
	for len(l.posted) > 0 {
		f := l.posted[0]
		l.posted = l.posted[1:]
		f()
	}
}

type outbox struct {
	gossip.ConsensusTransport
	frames    map[identity.ID]int
	published [][]byte
}

func (o *outbox) SetValidators([]identity.ID)         {}
func (o *outbox) Send(peer identity.ID, _ []byte)     { o.frames[peer]++ }
func (o *outbox) Publish(_ gossip.Topic, wire []byte) { o.published = append(o.published, wire) }
