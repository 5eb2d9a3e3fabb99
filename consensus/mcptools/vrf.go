package mcptools

import (
	"context"
	"encoding/hex"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/vrf"
)

// vrfPrefix keeps a client from obtaining the key's proof for a leader draw or a ticket.
const vrfPrefix = "valence/mcp/vrf_eval/"

type vrfArguments struct {
	Input *string `json:"input,omitzero" jsonschema:"Text to evaluate under this arbiter's key."`
	Alpha *string `json:"alpha,omitzero" jsonschema:"To check a proof: the whole input, in hex."`
	Key   string  `json:"public_key,omitzero" jsonschema:"To check a proof: the prover's key, in hex."`
	Proof string  `json:"proof,omitzero" jsonschema:"To check a proof: its 80 bytes, in hex."`
}

type vrfResult struct {
	Alpha  string `json:"alpha" jsonschema:"The whole input, prefix included, in hex."`
	Key    string `json:"public_key"`
	Proof  string `json:"proof"`
	Output string `json:"output"`
}

func (a *Arbiter) evaluate(_ context.Context, in vrfArguments) (vrfResult, error) {
	switch {
	case in.Input != nil && in.Alpha == nil && in.Key == "" && in.Proof == "":
		alpha := []byte(vrfPrefix + *in.Input)
		proof, output, err := vrf.Prove(a.config.Key.PrivateKey(), alpha)
		return newVRFResult(a.config.Key.ID(), alpha, proof, output), err
	case in.Input == nil && in.Alpha != nil && in.Key != "" && in.Proof != "":
		return checkProof(in)
	}
	return vrfResult{}, fail(codeInvalidInput, "give input alone, or all of alpha, public_key and proof")
}

func checkProof(in vrfArguments) (out vrfResult, err error) {
	key, err := identity.ParseID(in.Key)
	if err != nil {
		return out, fail(codeInvalidInput, "public_key: %v", err)
	}
	alpha, err := hex.DecodeString(hextext.Tidy(*in.Alpha))
	if err != nil {
		return out, fail(codeInvalidInput, "alpha: %v", err)
	}
	proof, err := hex.DecodeString(hextext.Tidy(in.Proof))
	if err != nil {
		return out, fail(codeInvalidInput, "proof: %v", err)
	}
	output, err := vrf.Verify(key.PublicKey(), alpha, proof)
	if err != nil {
		return out, fail(codeInvalidProof, "%v", err)
	}
	return newVRFResult(key, alpha, proof, output), nil
}

func newVRFResult(key identity.ID, alpha, proof, output []byte) vrfResult {
	return vrfResult{hex.EncodeToString(alpha), key.String(), hex.EncodeToString(proof), hex.EncodeToString(output)}
}
