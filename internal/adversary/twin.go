package adversary

import (
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
)

// Twin is one of two unmodified engines that share a key, each with its own store
// and application. It changes no frame, and only chooses who hears it.
type Twin struct {
	// Audience lists the neighbours that hear this twin. Nil means all.
	Audience map[identity.ID]bool
}

// Rewrite implements [Adversary].
func (t Twin) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	for _, frame := range frames {
		if t.Audience == nil || t.Audience[frame.To] {
			out = append(out, frame)
		}
	}
	return out
}
