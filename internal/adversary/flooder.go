package adversary

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// Flooder follows each of its commitments with a burst of junk of every sort.
type Flooder struct {
	arbiter
	count uint64
}

// Rewrite implements [Adversary].
func (a *Flooder) Rewrite(frames []consensus.Frame) (out []consensus.Frame) {
	var junk [][]byte
	for _, frame := range frames {
		out = append(out, frame)
		if m, ok := a.own(frame, wire.KindCommit); ok {
			if junk == nil {
				junk = a.junk(m, frame.Data)
			}
			for _, data := range junk {
				out = append(out, consensus.Frame{To: frame.To, Data: data})
			}
		}
	}
	return out
}

func (a *Flooder) junk(m wire.Message, genuine []byte) [][]byte {
	a.count++
	noise := sha256.Sum256(binary.BigEndian.AppendUint64(nil, a.count))
	commit := func(round uint64, sender int) wire.Message {
		return wire.Message{Round: round, Sender: sender, Clock: 1 << 62, Body: &wire.Commit{Hash: noise}}
	}
	// A neighbouring seat, which the junk tries to get into trouble.
	victim := a.seat ^ 1
	otherNetwork, otherRules := a.domain, a.domain
	otherNetwork.Network, otherRules.Rules = noise, noise
	return [][]byte{
		genuine,
		genuine[:len(genuine)/2],
		noise[:],
		otherNetwork.Encode(m),
		otherRules.Encode(m),
		a.seal(commit(m.Round, a.seat)),
		a.seal(commit(m.Round+1+a.count%16, a.seat)),
		a.seal(commit(m.Round+1<<40, a.seat)),
		a.seal(commit(0, a.seat)),
		a.seal(commit(m.Round, wire.MaxArbiters-1)),
		a.seal(commit(m.Round, victim)),
		a.seal(wire.Message{Round: m.Round, Sender: victim, Body: &wire.Reveal{Root: noise}}),
		a.seal(wire.Message{Round: m.Round, Sender: a.seat, Body: &wire.Evidence{Culprit: victim, Sides: [2]wire.Side{{Root: noise}}}}),
		a.domain.Encode(wire.Message{Body: &wire.Progress{High: wire.Certificate{Ref: wire.Ref{Round: m.Round + 9, Root: noise}}}}),
		a.domain.Encode(wire.Message{Body: &wire.Have{Rules: a.domain.Rules, State: wire.Ref{Root: noise}, IDs: []wire.ID{wire.ID(noise[:])}}}),
		a.domain.Encode(wire.Message{Body: &wire.Status{Ended: 1 << 40, Hard: wire.Ref{Round: 1 << 40}}}),
		a.domain.Encode(wire.Message{Body: &wire.Fetch{}}),
	}
}
