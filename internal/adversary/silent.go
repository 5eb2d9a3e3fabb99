package adversary

import "github.com/valence-go/valence/consensus"

// Silent sends nothing.
type Silent struct{}

// Rewrite implements [Adversary].
func (Silent) Rewrite([]consensus.Frame) []consensus.Frame { return nil }
