package adversary

import (
	"crypto/sha256"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// DoubleVoter follows each of its votes with one for another root.
type DoubleVoter struct{ arbiter }

// Rewrite implements [Adversary].
func (a *DoubleVoter) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	var first wire.Ref
	var commit, reveal []byte
	for _, frame := range frames {
		out = append(out, frame)
		m, ok := a.own(frame, wire.KindReveal)
		if !ok {
			continue
		}
		if ref := (wire.Ref{Round: m.Round, Root: m.Body.(*wire.Reveal).Root}); ref != first {
			first = ref
			second := &wire.Reveal{Root: sha256.Sum256(ref.Root[:])}
			second.Vote, _ = a.key.Sign(a.domain.Vote(wire.Ref{Round: m.Round, Root: second.Root}))
			m.Body = &wire.Commit{Hash: second.Commitment()}
			commit = a.seal(m)
			m.Body = second
			reveal = a.seal(m)
		}
		out = append(out, consensus.Frame{To: frame.To, Data: commit}, consensus.Frame{To: frame.To, Data: reveal})
	}
	return out
}
