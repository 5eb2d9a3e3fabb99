package mcptools

import (
	"cmp"
	"context"
	"encoding/base64"
	"strings"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/strictjson"
)

// The seconds that a call waits for a level, unless told otherwise and at most.
const (
	defaultWait = 30
	maxWait     = 600
)

type finalityArguments struct {
	Round   *uint64 `json:"round_id,omitzero" jsonschema:"The round. The current one if left out."`
	WaitFor string  `json:"wait_for,omitzero" jsonschema:"SOFT, QUORUM, HARD or ABSOLUTE: return once the round has that level or is passed over."`
	Seconds int     `json:"wait_seconds,omitzero" jsonschema:"How long to wait: 30 if left out, at most 600."`
}

type finalityResult struct {
	Round      uint64 `json:"round_id"`
	Level      string `json:"level" jsonschema:"PENDING, SOFT, QUORUM, HARD or ABSOLUTE."`
	PassedOver bool   `json:"passed_over" jsonschema:"The HARD chain went on without this round, so it will never be HARD."`
	Root       string `json:"merkle_root,omitzero"`
	content
	Time        string           `json:"time,omitzero" jsonschema:"Anchored time, in RFC 3339."`
	Certificate string           `json:"certificate,omitzero" jsonschema:"The signer bitmap and signatures, in base64."`
	Votes       []voteView       `json:"votes"`
	Proofs      []map[string]any `json:"equivocation_proofs"`
	Proposals   []proposalView   `json:"open_proposals" jsonschema:"What consensus_vote can be called on."`
}

type voteView struct {
	Arbiter     string `json:"arbiter_id"`
	Root        string `json:"merkle_root"`
	RuleVersion string `json:"rule_version_hash"`
	Signature   string `json:"signature"`
}

type proposalView struct {
	Root   string `json:"merkle_root"`
	Leader string `json:"leader"`
	content
}

func (a *Arbiter) finality(ctx context.Context, in finalityArguments) (out finalityResult, err error) {
	level := consensus.LevelPending
	for in.WaitFor != "" && !strings.EqualFold(level.String(), in.WaitFor) {
		if level++; level > consensus.LevelAbsolute {
			return out, fail(codeInvalidInput, "wait_for is %q, needs SOFT, QUORUM, HARD or ABSOLUTE", in.WaitFor)
		}
	}
	if in.Seconds < 0 || in.Seconds > maxWait {
		return out, fail(codeInvalidInput, "wait_seconds is %d, needs 1 to %d", in.Seconds, maxWait)
	}
	deadline := time.NewTimer(time.Duration(cmp.Or(in.Seconds, defaultWait)) * time.Second)
	defer deadline.Stop()
	for {
		out, changed, err := a.poll(&in, level)
		if changed == nil {
			return out, err
		}
		select {
		case <-changed:
		case <-deadline.C:
			return out, fail(codeTimeout, "round %d is %s, not yet %s", *in.Round, out.Level, level)
		case <-ctx.Done():
			return out, ctx.Err()
		}
	}
}

// poll describes the round, or returns a channel on which to wait for it to rise.
func (a *Arbiter) poll(in *finalityArguments, level consensus.Level) (out finalityResult, changed <-chan struct{}, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	status, unfit := a.working()
	if in.Round == nil {
		in.Round = &status.Round
	}
	f, err := a.lookUp(*in.Round)
	switch {
	case err != nil:
		return out, nil, err
	case *in.Round > status.Round && level == consensus.LevelPending:
		return out, nil, fail(codeUnknownRound, "round %d has not begun; this is round %d", *in.Round, status.Round)
	case f.Level < level && !f.PassedOver && unfit != nil:
		return out, nil, unfit
	case f.Level < level && !f.PassedOver:
		return finalityResult{Level: f.Level.String()}, a.changed, nil
	}
	out, err = describe(*in.Round, f)
	for _, p := range a.desk.open(status) {
		if p.Round == out.Round && status.Voted.Round < p.Round {
			out.Proposals = append(out.Proposals, proposalView{p.Root.String(), p.Leader.String(), contentOf(p.Payload)})
		}
	}
	return out, nil, err
}

func (a *Arbiter) lookUp(round uint64) (consensus.Finality, error) {
	f, err := a.engine.Finality(round)
	if err != nil {
		return f, fail(codeStopped, "%v", err)
	}
	return f, nil
}

func describe(round uint64, f consensus.Finality) (finalityResult, error) {
	out := finalityResult{Round: round, Level: f.Level.String(), PassedOver: f.PassedOver}
	if f.Root != (consensus.Root{}) {
		out.Root = f.Root.String()
	}
	if b := f.Block; b != nil {
		certificate, err := b.Certificate.MarshalBinary()
		if err != nil {
			return out, err
		}
		out.content, out.Certificate = contentOf(b.Payload), base64.StdEncoding.EncodeToString(certificate)
		if !b.Time.IsZero() {
			out.Time = b.Time.Format(time.RFC3339Nano)
		}
	}
	for _, v := range f.Votes {
		out.Votes = append(out.Votes, voteView{v.Arbiter.String(), v.Root.String(), v.RuleVersion.String(), v.Signature.String()})
	}
	// Proofs keep their published form, which a schema can only call an object.
	text, err := strictjson.Marshal(f.Proofs)
	if err != nil {
		return out, err
	}
	return out, strictjson.Unmarshal(text, &out.Proofs)
}
