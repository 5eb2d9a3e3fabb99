package adversary

import (
	"crypto/sha256"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// TwoFacedLeader gives every second neighbour another block: an empty one in place
// of a payload, and a zero byte in place of none.
type TwoFacedLeader struct{ arbiter }

// Rewrite implements [Adversary].
func (a *TwoFacedLeader) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	other := false
	for _, frame := range frames {
		if m, ok := a.own(frame, wire.KindProposal); ok {
			if other = !other; other {
				b := &m.Body.(*wire.Proposal).Block
				b.Payload = make([]byte, 1-min(len(b.Payload), 1))
				b.PayloadRoot = sha256.Sum256(b.Payload)
				frame.Data = a.seal(m)
			}
		}
		out = append(out, frame)
	}
	return out
}
