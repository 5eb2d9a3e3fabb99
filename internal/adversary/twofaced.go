package adversary

import (
	"crypto/sha256"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// TwoFacedLeader gives every second neighbour another block: an empty one in place
// of a payload, and a zero byte in place of none.
type TwoFacedLeader struct {
	arbiter
	// deceived says, for each neighbour met so far, whether it gets the other block.
	deceived map[identity.ID]bool
}

// Rewrite implements [Adversary].
func (a *TwoFacedLeader) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	for _, frame := range frames {
		if m, ok := a.own(frame, wire.KindProposal); ok {
			if _, met := a.deceived[frame.To]; !met {
				a.deceived[frame.To] = len(a.deceived)%2 == 0
			}
			if a.deceived[frame.To] {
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
