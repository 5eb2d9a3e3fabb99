package sim

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
)

var fuzzedContent = bytes.Repeat([]byte("content "), 140_000)

// tap sits before a node's handler, and sees or replaces its answers.
type tap struct {
	gossip.Handler
	answer func(request, answer *envelope.Envelope) *envelope.Envelope
}

func (t tap) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	t.Handler.Request(peer, protocol, frame, func(r gossip.Reply) {
		if answer, err := envelope.Open(r.Frame); err == nil {
			request, _ := envelope.Open(frame) // it has been answered, so it opens
			r.Frame = t.answer(request, answer).Bytes()
		}
		reply(r)
	})
}

// village is three nodes that spread, sync, fetch and audit one proposal, the same way each time.
type village struct {
	*Network
	nodes    []*Node
	proposal envelope.ID
}

// newVillage has the second node's answers pass through answer.
func newVillage(t testing.TB, answer func(n *Node, request, answer *envelope.Envelope) *envelope.Envelope) village {
	v := village{Network: Test(t, Config{Seed: 1, Difficulty: 10})}
	var err error
	v.nodes, err = v.Grow(3, NodeConfig{})
	require.NoError(t, err)
	if n := v.nodes[1]; answer != nil {
		n.port.handler = tap{n.port.handler, func(q, a *envelope.Envelope) *envelope.Envelope { return answer(n, q, a) }}
	}
	v.Run(10 * time.Second)
	v.proposal, err = v.nodes[0].Propose(t.Context(), valence.Proposal{Title: "A proposal", Content: bytes.NewReader(fuzzedContent)})
	require.NoError(t, err)
	v.Run(time.Minute)
	require.NoError(t, v.nodes[2].Vote(t.Context(), v.proposal, governance.Endorse, ""))
	return v
}

// live has a newcomer join by way of the second node and fetch the content, and lets audits run.
func (v village) live(t testing.TB) {
	newcomer, err := v.Add(NodeConfig{Bootstrap: v.nodes[1:]})
	require.NoError(t, err)
	v.Run(5 * time.Minute)
	var fetched bytes.Buffer
	if err := newcomer.Fetch(t.Context(), v.proposal, &fetched, nil); err == nil {
		require.True(t, bytes.Equal(fuzzedContent, fetched.Bytes()), "a fetch gave other bytes")
	}
	v.Run(2 * time.Hour)
	stored, err := newcomer.Stored()
	require.NoError(t, err)
	for _, m := range stored {
		_, err := envelope.Open(m.Bytes())
		require.NoError(t, err)
	}
}

// addTraffic seeds a target with one side of each kind of honest exchange.
func addTraffic(f *testing.F, side func(request, answer *envelope.Envelope) *envelope.Envelope) (types []envelope.Type) {
	seen := map[envelope.Type]int{}
	newVillage(f, func(_ *Node, request, answer *envelope.Envelope) *envelope.Envelope {
		m := side(request, answer)
		if seen[m.Type()]++; seen[m.Type()] == 1 {
			types = append(types, m.Type())
		}
		if seen[m.Type()] == 1 || strings.HasPrefix(string(m.Type()), "SYNC") && seen[m.Type()] <= 6 {
			f.Add(uint8(slices.Index(types, m.Type())), m.Payload())
		}
		return answer
	}).live(f)
	require.Len(f, types, 6, "sync, peer list, shard query, offer, get and challenge")
	return types
}

// FuzzRequest has an admitted peer sign any payload for each kind of request.
func FuzzRequest(f *testing.F) {
	types := addTraffic(f, func(request, _ *envelope.Envelope) *envelope.Envelope { return request })
	var v village
	asked := 0
	f.Fuzz(func(t *testing.T, kind uint8, payload []byte) {
		// A village is slow to build, and serves many requests.
		if asked++; asked%500 == 1 {
			v = newVillage(untilTheEnd{t}, nil)
		}
		asker, server, typ, protocol := v.nodes[0], v.nodes[1], types[int(kind)%len(types)], gossip.ProtocolSync
		request, err := envelope.Seal(asker.Key(), typ, v.Now(), json.RawMessage(payload))
		if err != nil {
			return
		}
		if typ == message.TypeShardGet {
			protocol = gossip.ProtocolShard
		}
		var replies []gossip.Reply
		server.port.handler.Request(asker.ID(), protocol, request.Bytes(), func(r gossip.Reply) {
			drain(r.Body)
			replies = append(replies, r)
		})
		v.Run(30 * time.Second)
		require.Len(t, replies, 1)
		if frame := replies[0].Frame; frame != nil {
			_, err := message.OpenOne(message.Checker{}, frame)
			require.NoError(t, err)
		}
	})
}

// untilTheEnd keeps what it makes alive after its test.
type untilTheEnd struct{ testing.TB }

func (untilTheEnd) Cleanup(func()) {}

// FuzzAnswer has a peer give one payload as every answer of a kind.
func FuzzAnswer(f *testing.F) {
	types := addTraffic(f, func(_, answer *envelope.Envelope) *envelope.Envelope { return answer })
	f.Fuzz(func(t *testing.T, kind uint8, payload []byte) {
		typ := types[int(kind)%len(types)]
		if _, err := envelope.Seal(ledgertest.Key(), typ, time.UnixMilli(0), json.RawMessage(payload)); err != nil {
			return
		}
		v := newVillage(t, func(n *Node, _, answer *envelope.Envelope) *envelope.Envelope {
			if answer.Type() == typ {
				answer, _ = envelope.Seal(n.Key(), typ, answer.Time(), json.RawMessage(payload)) // it sealed above
			}
			return answer
		})
		v.live(t)
		_, err := v.Nodes()[3].Proposal(t.Context(), v.proposal)
		require.NoError(t, err, "one liar must not keep a proposal from a newcomer")
	})
}

func recordsOf(t testing.TB, store storage.Store) map[string][]byte {
	records := map[string][]byte{}
	require.NoError(t, store.Scan("", func(key string, value []byte) error {
		records[key] = value
		return nil
	}))
	return records
}

var scalar = regexp.MustCompile(`":(-?\d+|true|false|null|"[^"]*"|\[[^\[\]{}]*\]|\{\})`)

// patched puts value in place of a whole record (field 0), of one JSON field, or else of some bytes.
func patched(record []byte, field int, value []byte) []byte {
	if field == 0 {
		return value
	}
	if fields := scalar.FindAllSubmatchIndex(record, -1); json.Valid(record) && len(fields) > 0 {
		at := fields[field%len(fields)]
		return slices.Concat(record[:at[2]], value, record[at[3]:])
	}
	record = slices.Clone(record)
	copy(record[min(field-1, len(record)):], value)
	return record
}

// FuzzStoredRecord opens a whole node on a Store in which one record is changed, or gone if it is empty.
func FuzzStoredRecord(f *testing.F) {
	net := Test(f, Config{Seed: 1, Difficulty: 10})
	world := ledgertest.New(net.Now(), 1, 1, 0, ledger.Pace{RoundMillis: 60_000, TimeoutMillis: 120_000, EpochRounds: 2})
	config := valence.Config{Key: net.NewKey(), Ledger: &valence.Ledger{Genesis: world.Genesis, Key: world.Candidates[0]}}
	n, err := net.Add(NodeConfig{Config: config})
	require.NoError(f, err)
	peer, err := net.Add(NodeConfig{})
	require.NoError(f, err)
	net.Run(time.Minute)
	id, err := n.Propose(f.Context(), valence.Proposal{Title: "A proposal", Domains: []string{"code"}})
	require.NoError(f, err)
	net.Run(time.Minute)
	require.NoError(f, errors.Join(n.Vote(f.Context(), id, governance.Endorse, ""), peer.Vote(f.Context(), id, governance.Endorse, ""), peer.Rotate(f.Context(), nil)))
	require.NoError(f, peer.Adopt(f.Context(), id, true, ""))
	net.Run(20 * time.Minute)
	require.NoError(f, n.Close())
	genuine := recordsOf(f, n.disk.Reopen())
	genuine["note/"+string(id[:])], err = json.Marshal(governance.Note{Proposal: id})
	require.NoError(f, err)
	keys := slices.Sorted(maps.Keys(genuine))
	for i, key := range keys {
		f.Add(uint8(i), uint8(0), genuine[key][:len(genuine[key])/2])
		if !strings.HasPrefix(key, "consensus/") && !strings.HasPrefix(key, "message/") {
			f.Add(uint8(i), uint8(0), []byte{})
			f.Add(uint8(i), uint8(2), []byte("9223372036854775807"))
		}
	}

	f.Fuzz(func(t *testing.T, which, field uint8, value []byte) {
		records, changed := maps.Clone(genuine), keys[int(which)%len(keys)]
		if records[changed] = patched(genuine[changed], int(field), value); len(records[changed]) == 0 {
			delete(records, changed)
		}
		again := Test(t, Config{Seed: 1, Difficulty: 10, Start: net.Now()})
		n, err := again.Add(NodeConfig{Config: config})
		require.NoError(t, err)
		n.Crash()
		n.disk.Memory = storage.NewMemory()
		for key, value := range records {
			require.NoError(t, n.disk.Write([]storage.Change{{Key: key, Value: value}}))
		}
		if err := n.Restart(); err != nil {
			causes := []error{storage.ErrDamaged, storage.ErrNewerFormat, valence.ErrWrongKey, valence.ErrDifficulty, consensus.ErrStored, ledger.ErrNetwork}
			require.True(t, slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) }), "%q: %v", changed, err)
			require.Equal(t, records, recordsOf(t, n.disk.Reopen()), "a refusal changes nothing")
			return
		}
		again.Run(3 * time.Minute)
		_, err = n.Status(t.Context())
		require.NoError(t, err, "%q", changed)
		require.NoError(t, n.Close(), "%q", changed)
		require.NoError(t, n.Restart(), "%q: what a node has opened and saved opens again", changed)
	})
}
