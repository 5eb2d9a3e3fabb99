package consensus_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/storage"
)

func TestVoteAndSaltOutliveARestart(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	b := p.block(p.origin, 1, 0, "a")
	p.hear(p.proposal(b))
	commitment := said[*wire.Commit](p)[0].Hash

	p.restart()
	p.hear(p.proposal(p.block(p.origin, 1, 0, "b")))
	assert.Empty(t, said[*wire.Commit](p))
	p.wait(10 * time.Second)
	reveal := said[*wire.Reveal](p)[0]
	assert.Equal(t, commitment, reveal.Commitment())
	assert.Equal(t, b.ref.Root, reveal.Root)

	p.hear(p.plain(&wire.Progress{High: p.certificate(b.ref)}), p.plain(&wire.Fetch{}))
	assert.Equal(t, "a", string(said[*wire.Chain](p)[0].Links[0].Block.Payload), "a voter still has the block")
}

func TestFailedWriteStopsSigning(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	full := errors.New("disk full")
	p.Receive(p.now, peer, p.proposal(p.block(p.origin, 1, 0, "a")))
	require.NotEmpty(t, p.Output().Changes)
	p.Stop(full)
	assert.Equal(t, consensus.Output{Events: []consensus.Event{consensus.Stopped{Err: full}}}, p.Output())

	p.Receive(p.now, peer, p.proposal(p.block(p.origin, 1, 0, "b")))
	p.Tick(p.now.Add(time.Hour))
	p.Wake(p.now)
	assert.Zero(t, p.Output())
	assert.ErrorIs(t, p.Status().Stopped, full)
	_, err := p.Finality(1)
	assert.ErrorIs(t, err, consensus.ErrStopped)
}

func TestApplicationIsReplayedFromWhereItWas(t *testing.T) {
	var applied []uint64
	var failure error
	p := newPuppets(t, consensus.Params{}, follower, script{apply: func(b consensus.Block) error {
		applied = append(applied, b.Round)
		return failure
	}}.install)
	four := p.block(p.extend(p.origin, 2), 4, 0, "")
	p.certify(four)
	tip := p.extend(four, 2)
	applied, p.config.Applied = nil, 1
	p.restart()
	assert.Equal(t, []uint64{2, 4, 5}, applied)

	applied, p.config.Applied = nil, 6
	p.restart()
	tip = p.extend(tip, 2)
	assert.Equal(t, []uint64{7}, applied)

	failure = errors.New("no room")
	p.extend(tip, 1)
	assert.ErrorIs(t, p.Status().Stopped, failure)
	_, err := consensus.New(p.config, p.now)
	assert.ErrorIs(t, err, failure)
}

func sealed(body []byte) []byte {
	return binary.BigEndian.AppendUint32(bytes.Clone(body), crc32.ChecksumIEEE(body))
}

// wornPuppets has written a record of every kind.
func wornPuppets(t testing.TB) *puppets {
	p := newPuppets(t, consensus.Params{EpochRounds: 3}, script{}.install)
	three := p.block(p.extend(p.origin, 1), 3, 0, "")
	p.certify(three)
	p.extend(three, 2)
	p.hear(p.signed(p.others[0], 1, p.evidence(p.others[1], 1)))
	return p
}

func TestUnusableStoreIsAnError(t *testing.T) {
	p := wornPuppets(t)
	open := func(change func(*consensus.Config, disk)) error {
		config, copied := p.config, maps.Clone(p.disk)
		config.Store = copied
		change(&config, copied)
		engine, err := consensus.New(config, p.now)
		if err == nil {
			_, err = engine.Finality(1)
		}
		return err
	}
	require.NoError(t, open(func(*consensus.Config, disk) {}))
	for key, value := range p.disk {
		cut := open(func(_ *consensus.Config, d disk) { d[key] = value[1:] })
		assert.ErrorIs(t, cut, consensus.ErrStored, "%q", key)
		assert.ErrorIs(t, cut, storage.ErrDamaged, "%q", key)
		newer := open(func(_ *consensus.Config, d disk) { d[key] = sealed([]byte{2}) })
		assert.ErrorIs(t, newer, storage.ErrNewerFormat, "%q", key)
		assert.ErrorContains(t, newer, "format 2", "%q", key)
		if strings.HasSuffix(key, "safety") || strings.HasSuffix(key, "owner") || strings.Contains(key, "hard/") {
			assert.ErrorIs(t, open(func(_ *consensus.Config, d disk) { delete(d, key) }), consensus.ErrStored, "%q", key)
		}
	}
	for _, change := range []func(*consensus.Config, disk){
		func(c *consensus.Config, _ disk) { c.Key = allKeys()[p.others[0]] },
		func(c *consensus.Config, _ disk) { c.Committee = committeeOf(5, p.committee.Params()) },
		func(c *consensus.Config, _ disk) { c.Committee = committeeOf(4, consensus.Params{}) },
	} {
		assert.ErrorIs(t, open(change), consensus.ErrStored)
	}
	assert.ErrorIs(t, open(func(c *consensus.Config, _ disk) { c.Store = deadDisk{} }), errDead)
}

var errDead = errors.New("cannot read")

type deadDisk struct{}

func (deadDisk) Get(string) ([]byte, error)                    { return nil, errDead }
func (deadDisk) Scan(string, func(string, []byte) error) error { return errDead }

func FuzzRecords(f *testing.F) {
	p := wornPuppets(f)
	keys := slices.Sorted(maps.Keys(p.disk))
	for i, key := range keys {
		f.Add(uint8(i), p.disk[key][:len(p.disk[key])-4])
	}
	f.Fuzz(func(t *testing.T, which uint8, body []byte) {
		config, copied := p.config, maps.Clone(p.disk)
		config.Store, copied[keys[int(which)%len(keys)]] = copied, sealed(body)
		engine, err := consensus.New(config, start)
		if err == nil {
			engine.Tick(start.Add(time.Hour))
			_, err = engine.Finality(1)
		}
		if err != nil {
			require.ErrorIs(t, err, consensus.ErrStored)
		}
	})
}
