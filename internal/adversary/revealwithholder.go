package adversary

import (
	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// RevealWithholder commits and never reveals.
type RevealWithholder struct{ arbiter }

// Rewrite implements [Adversary].
func (a *RevealWithholder) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	for _, frame := range frames {
		if _, ok := a.own(frame, wire.KindReveal); !ok {
			out = append(out, frame)
		}
	}
	return out
}
