package bftwire

import (
	"encoding/binary"

	"github.com/valence-go/valence/identity"
)

// statement starts the bytes to sign. No purpose is a prefix of another, and the
// result is never 32 bytes long, which keeps Ed25519's nonces apart from the ECVRF's.
func (d *Domain) statement(purpose string, room int) []byte {
	const prefix = "valence/consensus/1/"
	b := make([]byte, 0, len(prefix)+len(purpose)+len(d.Network)+room)
	return append(append(append(b, prefix...), purpose...), d.Network[:]...)
}

// Envelope returns what the sender of an enveloped frame signs.
func (d *Domain) Envelope(frame []byte) []byte {
	b := append(d.statement("message", len(d.Rules)+len(frame)), d.Rules[:]...)
	return append(b, frame[:len(frame)-len(identity.Signature{})]...)
}

// Vote returns what a voter signs: round, root and rule version.
func (d *Domain) Vote(ref Ref) []byte {
	b := binary.BigEndian.AppendUint64(d.statement("vote", 72), ref.Round)
	return append(append(b, ref.Root[:]...), d.Rules[:]...)
}

// Promise returns what an arbiter signs to close a round.
func (d *Domain) Promise(round, high uint64) []byte {
	b := binary.BigEndian.AppendUint64(d.statement("close", 48), round)
	return append(binary.BigEndian.AppendUint64(b, high), d.Rules[:]...)
}

// Anchor returns what the publisher of a time anchor signs.
func (d *Domain) Anchor(publisher identity.ID, a *Anchor) []byte {
	b := append(d.statement("anchor", 48), publisher[:]...)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, a.Time), a.Epoch)
}

// Alpha returns the ECVRF input of a round's leader.
func (d *Domain) Alpha(parent Hash, round uint64) []byte {
	return binary.BigEndian.AppendUint64(append(d.statement("leader", 40), parent[:]...), round)
}
