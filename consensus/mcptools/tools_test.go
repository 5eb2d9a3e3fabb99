package mcptools_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/consensus/mcptools"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/storage"
)

type object = map[string]any

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keyOf(i int) *identity.Key {
	return must(identity.FromSeed(bytes.Repeat([]byte{byte(0x40 + i)}, 32)))
}

func configOf(i, n int) mcptools.Config {
	var ids []identity.ID
	for k := range n {
		ids = append(ids, keyOf(k).ID())
	}
	committee := must(consensus.NewCommittee(consensus.Root{1}, ids, consensus.Params{MaxPayload: 100}))
	return mcptools.Config{Committee: committee, Key: keyOf(i), Store: storage.NewMemory()}
}

// caller is a client of one arbiter. It checks every result against its schema, and for the key.
type caller struct {
	*mcptools.Arbiter
	t       testing.TB
	session *mcp.ClientSession
	secret  []byte
	schemas map[string]*jsonschema.Resolved
}

func dial(t testing.TB, config mcptools.Config) *caller {
	c := &caller{Arbiter: must(mcptools.Open(config)), t: t, secret: config.Key.Seed(), schemas: map[string]*jsonschema.Resolved{}}
	server := mcp.NewServer(&mcp.Implementation{Name: "arbiter"}, nil)
	c.AddTools(server)
	near, far := mcp.NewInMemoryTransports()
	served := must(server.Connect(context.Background(), far, nil))
	c.session = must(mcp.NewClient(&mcp.Implementation{Name: "client"}, nil).Connect(context.Background(), near, nil))
	t.Cleanup(func() {
		c.Close()
		c.session.Close()
		served.Close()
	})
	for _, tool := range must(c.session.ListTools(context.Background(), nil)).Tools {
		var schema jsonschema.Schema
		require.NoError(t, json.Unmarshal(must(json.Marshal(tool.OutputSchema)), &schema))
		c.schemas[tool.Name] = must(schema.Resolve(nil))
	}
	return c
}

func (c *caller) try(tool string, arguments any) (out object) {
	result := must(c.session.CallTool(context.Background(), &mcp.CallToolParams{Name: tool, Arguments: arguments}))
	text := result.Content[0].(*mcp.TextContent).Text
	assert.NotContains(c.t, text, hex.EncodeToString(c.secret))
	assert.NoError(c.t, json.Unmarshal([]byte(text), &out))
	if assert.Equal(c.t, result.IsError, out["code"] != nil); !result.IsError {
		assert.NoError(c.t, c.schemas[tool].Validate(result.StructuredContent))
	}
	return out
}

func (c *caller) call(tool string, arguments object) object {
	c.t.Helper()
	out := c.try(tool, arguments)
	require.Nil(c.t, out["code"], out["message"])
	return out
}

func (c *caller) fails(code, tool string, arguments object) {
	c.t.Helper()
	assert.Equal(c.t, code, c.try(tool, arguments)["code"], "%s %v", tool, arguments)
}

// propose returns the arguments of a vote for the payload.
func (c *caller) propose(payload string) object {
	out := c.call("consensus_propose", object{"payload": payload})
	require.Equal(c.t, "proposed", out["state"])
	return object{"round_id": out["round_id"], "merkle_root": out["merkle_root"]}
}

func TestRoundGoesFromProposalToFinalityAndIsStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := configOf(0, 1)
		c := dial(t, config)
		ballot := c.propose("hello")
		pending := c.call("consensus_finality", nil)
		assert.Equal(t, "PENDING", pending["level"])
		assert.Equal(t, []any{object{"merkle_root": ballot["merkle_root"], "leader": keyOf(0).ID().String(), "payload": "hello"}}, pending["open_proposals"])
		c.fails("TIMEOUT", "consensus_finality", object{"wait_for": "SOFT", "wait_seconds": 5})
		assert.Equal(t, true, c.call("consensus_vote", ballot)["voted"])
		hard := c.call("consensus_finality", object{"round_id": 1, "wait_for": "hard"})
		assert.Equal(t, []any{"HARD", "hello", ballot["merkle_root"]}, []any{hard["level"], hard["payload"], hard["merkle_root"]})
		var certificate consensus.Certificate
		require.NoError(t, certificate.UnmarshalBinary(must(base64.StdEncoding.DecodeString(hard["certificate"].(string)))))
		assert.NoError(t, config.Committee.Verify(certificate))

		c.Close()
		c.fails("STOPPED", "consensus_propose", object{"payload": "x"})
		assert.Equal(t, hard, dial(t, config).call("consensus_finality", object{"round_id": 1}))
	})
}

func TestNoCallSignsTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := configOf(0, 1)
		c := dial(t, config)
		ballot := c.propose("hello")
		other := object{"round_id": 1, "merkle_root": strings.Repeat("ab", 32)}
		c.fails("UNKNOWN_PROPOSAL", "consensus_vote", other)
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() { assert.Equal(t, true, c.try("consensus_vote", ballot)["voted"]) })
		}
		group.Wait()
		for range 2 {
			c.fails("ALREADY_VOTED", "consensus_vote", other)
			c.fails("ALREADY_VOTED", "consensus_vote", object{"round_id": 1, "merkle_root": ballot["merkle_root"], "reject": true})
			assert.Len(t, c.call("consensus_finality", object{"round_id": 1})["votes"], 1)
			c.Close()
			c = dial(t, config)
		}
	})
}

func TestRejectedLapsedAndInterruptedProposals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := configOf(0, 1)
		c := dial(t, config)
		ballot := c.propose("no")
		assert.Equal(t, false, c.call("consensus_vote", object{"round_id": 1, "merkle_root": ballot["merkle_root"], "reject": true})["voted"])
		c.fails("ROUND_OVER", "consensus_vote", ballot)
		assert.Equal(t, true, c.call("consensus_finality", object{"round_id": 1, "wait_for": "HARD", "wait_seconds": 60})["passed_over"])

		ballot = c.propose("slow")
		c.fails("TIMEOUT", "consensus_finality", object{"wait_for": "SOFT", "wait_seconds": 61})
		c.fails("ROUND_OVER", "consensus_vote", ballot)
		assert.Len(t, c.call("consensus_finality", nil)["open_proposals"], 1, "it is proposed again")

		c.Close()
		c = dial(t, config)
		c.call("consensus_vote", c.propose("after a restart"))
	})
}

func TestBadArgumentsHaveCodes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, root := dial(t, configOf(0, 1)), strings.Repeat("00", 32)
		for tool, all := range map[string][]object{
			"consensus_propose":  {nil, {"payload": ""}, {"payload": 5}, {"payload": "a", "payload_base64": "YQ=="}, {"payload_base64": "!"}, {"payload": "a", "extra": 1}},
			"consensus_vote":     {nil, {"round_id": -1, "merkle_root": root}, {"round_id": 1.5, "merkle_root": root}, {"round_id": 1e30, "merkle_root": root}, {"round_id": 1, "merkle_root": "ab"}},
			"consensus_finality": {{"wait_for": "SOON"}, {"wait_seconds": 601}, {"round_id": "1"}},
			"consensus_gossip":   {{"frames": []string{"!"}}, {"frames": make([]string, 1025)}, {"frames": "a"}},
			"vrf_eval":           {nil, {"input": "a", "proof": "00"}, {"alpha": "0", "public_key": root, "proof": "00"}, {"alpha": "", "public_key": "x", "proof": "00"}},
		} {
			for _, arguments := range all {
				c.fails("INVALID_INPUT", tool, arguments)
			}
		}
		c.fails("UNKNOWN_ROUND", "consensus_vote", object{"round_id": 9, "merkle_root": root})
		c.fails("UNKNOWN_ROUND", "consensus_finality", object{"round_id": uint64(1<<64 - 1)})
		c.fails("PAYLOAD_TOO_LARGE", "consensus_propose", object{"payload": strings.Repeat("a", 101)})
		for i := range 64 {
			c.call("consensus_propose", object{"payload": fmt.Sprint(i)})
		}
		c.fails("QUEUE_FULL", "consensus_propose", object{"payload_base64": "/w=="})
		assert.Equal(t, []any{"malformed"}, c.call("consensus_gossip", object{"frames": []string{"AAAA"}})["refused"])
	})
	_, err := mcptools.Open(mcptools.Config{})
	assert.ErrorIs(t, err, consensus.ErrConfig)
}

type failingStore struct {
	storage.Store
	full atomic.Bool
}

func (s *failingStore) Write(changes []storage.Change) error {
	if s.full.Load() {
		return errors.New("disk full")
	}
	return s.Store.Write(changes)
}

func TestFailedWriteSendsNoVote(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config, store := configOf(0, 1), &failingStore{Store: storage.NewMemory()}
		var sent atomic.Int32
		config.Store, config.Send = store, func(consensus.Frame) { sent.Add(1) }
		c := dial(t, config)
		c.Connect(keyOf(9).ID())
		ballot := c.propose("hello")
		before := sent.Load()
		require.NotZero(t, before)
		store.full.Store(true)
		c.fails("STOPPED", "consensus_vote", ballot)
		store.full.Store(false)
		c.fails("STOPPED", "consensus_vote", ballot)
		c.fails("STOPPED", "consensus_gossip", nil)
		assert.Equal(t, before, sent.Load())
	})
}

func TestClientCarriesARoundAmongFourArbiters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var callers []*caller
		for i := range 4 {
			callers = append(callers, dial(t, configOf(i, 4)))
			callers[i].call("consensus_propose", object{"payload_base64": "/w=="})
		}
		inboxes := make([][]any, 4)
		carry := func() {
			for range 8 {
				for i, c := range callers {
					frames := c.call("consensus_gossip", object{"frames": append([]any{}, inboxes[i]...)})["frames"].([]any)
					for k := range inboxes {
						inboxes[k] = append(inboxes[k], frames...)
					}
					inboxes[i] = nil
				}
			}
		}
		carry()
		for _, c := range callers[:3] {
			open := c.call("consensus_finality", nil)["open_proposals"].([]any)[0].(object)
			assert.Equal(t, "SOFT", c.call("consensus_vote", object{"round_id": 1, "merkle_root": open["merkle_root"]})["level"])
		}
		carry()
		hard := callers[3].call("consensus_finality", object{"round_id": 1})
		assert.Equal(t, []any{"HARD", "/w=="}, []any{hard["level"], hard["payload_base64"]})
		assert.Len(t, hard["votes"], 3)
	})
}

func TestProofsAreShownAndHaltTheArbiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config, neighbour := configOf(0, 4), keyOf(9).ID()
		c := dial(t, config)
		c.Connect(neighbour)
		domain := wire.Domain{Network: config.Committee.Network(), Rules: config.Committee.RuleVersion()}
		for _, key := range []*identity.Key{keyOf(1), keyOf(2)} {
			for seat, id := range config.Committee.Arbiters() {
				for _, root := range []consensus.Root{{1}, {2}} {
					if id == key.ID() {
						reveal := &wire.Reveal{Root: root, Vote: must(config.Committee.SignVote(key, 1, root)).Signature}
						c.Receive(neighbour, must(domain.Seal(key, wire.Message{Round: 1, Sender: seat, Body: reveal})))
					}
				}
			}
		}
		began := time.Now()
		c.fails("HALTED", "consensus_finality", object{"wait_for": "HARD"})
		assert.Less(t, time.Since(began), time.Second, "on the test's own clock")
		c.fails("HALTED", "consensus_propose", object{"payload": "a"})
		var proofs []consensus.Equivocation
		require.NoError(t, json.Unmarshal(must(json.Marshal(c.call("consensus_finality", nil)["equivocation_proofs"])), &proofs))
		require.Len(t, proofs, 2)
		assert.NoError(t, proofs[0].Verify(config.Committee.Network()))
		c.Disconnect(neighbour)
		assert.Zero(t, c.call("consensus_gossip", nil)["neighbours"])
	})
}

func TestVRFIsUnderItsOwnPrefix(t *testing.T) {
	c := dial(t, configOf(0, 1))
	out := c.call("vrf_eval", object{"input": "valence/consensus/1/leader"})
	assert.Equal(t, hex.EncodeToString([]byte("valence/mcp/vrf_eval/valence/consensus/1/leader")), out["alpha"])
	check := object{"alpha": out["alpha"], "public_key": out["public_key"], "proof": out["proof"]}
	assert.Equal(t, out, c.call("vrf_eval", check))
	check["alpha"] = ""
	c.fails("INVALID_PROOF", "vrf_eval", check)
}

func FuzzArguments(f *testing.F) {
	tools := []string{"consensus_propose", "consensus_vote", "consensus_gossip", "vrf_eval"}
	for i, arguments := range []string{`{"payload":"a"}`, `{"round_id":1,"merkle_root":"00"}`, `{"frames":["AAAA"]}`, `{"input":"a"}`} {
		f.Add(uint8(i), arguments)
	}
	c := dial(f, configOf(0, 1))
	f.Fuzz(func(t *testing.T, tool uint8, arguments string) {
		if c.t = t; json.Valid([]byte(arguments)) {
			assert.NotEqual(t, "STOPPED", c.try(tools[int(tool)%len(tools)], json.RawMessage(arguments))["code"])
		}
	})
}
