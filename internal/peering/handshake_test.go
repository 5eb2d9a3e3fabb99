package peering

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/vdf"
)

var (
	responder, _ = identity.FromSeed(make([]byte, identity.SeedSize))
	proof, _     = vdf.Compute(context.Background(), responder.ID().PublicKey(), 10)
	asked        = Challenge{Nonce: Nonce{7}, Initiator: identity.ID{1}}
	question     = fmt.Appendf(nil, `{"type":"AUTH_CHALLENGE","payload":{"nonce":"%x","initiator_key":"%s"}}`, asked.Nonce[:], asked.Initiator)
)

// A node answers only the peer that the challenge names.
func ExampleAnswer() {
	for _, peer := range []identity.ID{asked.Initiator, {2}} {
		_, err := Answer(responder, proof, peer, question)
		fmt.Println(err)
	}
	// Output:
	// <nil>
	// the key is not that of the connection
}

func FuzzHandshake(f *testing.F) {
	answer, err := Answer(responder, proof, asked.Initiator, question)
	require.NoError(f, err)
	f.Add(question)
	f.Add(answer)
	f.Fuzz(func(t *testing.T, frame []byte) {
		_, asChallenge := Answer(responder, proof, asked.Initiator, frame)
		got, asAnswer := readAnswer(asked, responder.ID(), frame)
		require.False(t, asChallenge == nil && asAnswer == nil, "a frame is of one type")
		if asAnswer == nil {
			require.Equal(t, proof.Input, got.Input)
		}
	})
}
