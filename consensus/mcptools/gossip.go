package mcptools

import (
	"context"
	"encoding/base64"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
)

// maxFrames bounds the frames in one call, and those that wait for the client.
// The oldest give way once they pass maxWaiting bytes; the engine repairs the loss.
const (
	maxFrames  = 1024
	maxWaiting = 4 << 20
)

// client is the neighbour that stands for all callers of consensus_gossip. It is not a valid key.
var client = identity.ID{1}

// relay holds what the engine has for the client.
type relay struct {
	frames  [][]byte
	size    int
	refused []string
}

func (r *relay) post(frame []byte) {
	for len(r.frames) >= maxFrames || len(r.frames) > 0 && r.size+len(frame) > maxWaiting {
		r.size -= len(r.frames[0])
		r.frames[0], r.frames = nil, r.frames[1:]
	}
	r.frames, r.size = append(r.frames, frame), r.size+len(frame)
}

func (r *relay) note(event consensus.Event) {
	if e, ok := event.(consensus.Refused); ok && e.From == client && len(r.refused) < maxFrames {
		r.refused = append(r.refused, e.Err.Error())
	}
}

type gossipArguments struct {
	Frames *[]string `json:"frames,omitzero" jsonschema:"Frames from another arbiter, in base64: at most 1024."`
}

type gossipResult struct {
	Arbiter     string        `json:"arbiter_id"`
	Network     string        `json:"network_id"`
	Round       uint64        `json:"round_id"`
	Clock       uint64        `json:"timestamp_logical"`
	RuleVersion string        `json:"rule_version_hash"`
	Fork        string        `json:"fork_id"`
	StateRoot   string        `json:"state_root" jsonschema:"The root of the last HARD round."`
	StateRound  uint64        `json:"state_round"`
	Neighbours  int           `json:"neighbours"`
	Fanout      int           `json:"fanout"`
	Offered     int           `json:"offered" jsonschema:"How many messages an IHAVE would list."`
	Refusals    []refusalView `json:"refusal_counts"`
	Halted      string        `json:"halted,omitzero" jsonschema:"Why the engine has halted, if it has."`
	Frames      []string      `json:"frames" jsonschema:"Frames to carry to other arbiters, in base64."`
	Refused     []string      `json:"refused" jsonschema:"Why frames of yours were dropped, since the last exchange."`
}

type refusalView struct {
	Reason string `json:"reason"`
	Count  uint64 `json:"count"`
}

func (a *Arbiter) gossip(_ context.Context, in gossipArguments) (out gossipResult, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if in.Frames != nil {
		if err := a.deliver(*in.Frames); err != nil {
			return out, err
		}
		for _, frame := range a.relay.frames {
			out.Frames = append(out.Frames, base64.StdEncoding.EncodeToString(frame))
		}
		out.Refused, a.relay = a.relay.refused, relay{}
	}
	s, committee := a.engine.Status(), a.config.Committee
	if s.Stopped != nil {
		return out, fail(codeStopped, "%v", s.Stopped)
	}
	out.Arbiter, out.Network, out.Round, out.Clock = a.config.Key.ID().String(), committee.Network().String(), s.Round, s.Clock
	out.RuleVersion, out.Fork = committee.RuleVersion().String(), s.Fork.String()
	out.StateRoot, out.StateRound = s.Hard.Root.String(), s.Hard.Round
	out.Neighbours, out.Fanout, out.Offered = s.Neighbours, s.Fanout, s.Offered
	for _, refusal := range s.Refusals {
		out.Refusals = append(out.Refusals, refusalView{refusal.Reason.Error(), refusal.Count})
	}
	if s.Halted != nil {
		out.Halted = s.Halted.String()
	}
	return out, nil
}

func (a *Arbiter) deliver(texts []string) error {
	if len(texts) > maxFrames {
		return fail(codeInvalidInput, "%d frames, at most %d", len(texts), maxFrames)
	}
	frames := make([][]byte, len(texts))
	for i, text := range texts {
		var err error
		if frames[i], err = base64.StdEncoding.DecodeString(text); err != nil {
			return fail(codeInvalidInput, "frame %d: %v", i, err)
		}
	}
	now := time.Now()
	a.engine.Connect(now, client)
	for _, frame := range frames {
		a.engine.Receive(now, client, frame)
	}
	a.flush()
	return nil
}
