package mcptools

import (
	"bytes"
	"context"
	"encoding/base64"
	"slices"
	"time"
	"unicode/utf8"
)

// content is a payload, as text if it is UTF-8 and in base64 otherwise.
type content struct {
	Text   string `json:"payload,omitzero" jsonschema:"The payload as text."`
	Base64 string `json:"payload_base64,omitzero" jsonschema:"The payload in base64, in place of text."`
}

func contentOf(payload []byte) content {
	if utf8.Valid(payload) {
		return content{Text: string(payload)}
	}
	return content{Base64: base64.StdEncoding.EncodeToString(payload)}
}

func (c content) bytes() ([]byte, error) {
	payload, err := base64.StdEncoding.DecodeString(c.Base64)
	if err != nil {
		return nil, fail(codeInvalidInput, "payload_base64: %v", err)
	}
	if (c.Text == "") == (len(payload) == 0) {
		return nil, fail(codeInvalidInput, "give one of payload and payload_base64, and not an empty one")
	}
	return append(payload, c.Text...), nil
}

type proposeResult struct {
	State string `json:"state" jsonschema:"Either proposed, or queued for a later round."`
	Round uint64 `json:"round_id,omitzero" jsonschema:"The round in which it is proposed."`
	Root  string `json:"merkle_root,omitzero" jsonschema:"The root to vote on, in hex."`
}

func (a *Arbiter) propose(_ context.Context, in content) (out proposeResult, err error) {
	payload, err := in.bytes()
	if err != nil {
		return out, err
	}
	if limit := a.config.Committee.Params().MaxPayload; len(payload) > limit {
		return out, fail(codeTooLarge, "%d bytes, at most %d", len(payload), limit)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, err := a.working(); err != nil {
		return out, err
	}
	if !slices.ContainsFunc(a.desk.queue, func(queued []byte) bool { return bytes.Equal(queued, payload) }) {
		if len(a.desk.queue) >= maxQueue {
			return out, fail(codeQueueFull, "%d payloads wait already; vote on the open proposal first", maxQueue)
		}
		a.desk.queue = append(a.desk.queue, payload)
	}
	a.engine.Wake(time.Now())
	a.flush()
	status, err := a.working()
	for _, p := range a.desk.open(status) {
		if bytes.Equal(p.Payload, payload) {
			return proposeResult{"proposed", p.Round, p.Root.String()}, err
		}
	}
	return proposeResult{State: "queued"}, err
}
