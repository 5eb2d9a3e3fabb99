package adversary

import (
	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// withheld is how many frames a CertificateWithholder keeps back before it lets the oldest go.
const withheld = 8

// CertificateWithholder keeps its vote to itself, so that it may hold a certificate
// that nobody else can form. Whatever would show a certificate comes late and one frame at a time.
type CertificateWithholder struct {
	arbiter
	held []consensus.Frame
}

// Rewrite implements [Adversary].
func (a *CertificateWithholder) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	for _, frame := range frames {
		switch wire.KindOf(frame.Data) {
		case wire.KindProposal, wire.KindViewChange, wire.KindProgress, wire.KindChain:
			if a.held = append(a.held, frame); len(a.held) > withheld {
				out, a.held = append(out, a.held[0]), a.held[1:]
			}
		default:
			if _, ok := a.own(frame, wire.KindReveal); !ok {
				out = append(out, frame)
			}
		}
	}
	return out
}
