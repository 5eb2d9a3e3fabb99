package governance

import (
	"time"

	"github.com/valence-go/valence/envelope"
)

// Versions is the protocol versions that a node speaks and accepts.
type Versions struct {
	// Speaks is the version of the node's own messages. It rises when the node
	// has adopted a ratified change that is in effect, and never falls.
	Speaks int
	// Oldest and Newest bound the versions that the node accepts.
	Oldest, Newest int

	// Next is the ratified change that replaces Speaks, or zero. It takes effect
	// at Activation, and Speaks ends at EOL.
	Next            envelope.ID
	Activation, EOL time.Time
	// Ended is true once EOL has passed.
	Ended bool
}

// Accepts reports whether a live message may have the given version.
func (v Versions) Accepts(version int) bool { return v.Oldest <= version && version <= v.Newest }

// Versions returns the versions in force.
func (b *Book) Versions() Versions { return b.contest.versions }

func (b *Book) versionsFrom(speaks int) Versions {
	winners := b.contest.winners
	for {
		next, ok := winners[speaks]
		if !ok || !b.inForce(next) {
			break
		}
		speaks++
	}
	v := Versions{Speaks: speaks, Oldest: max(speaks-1, 0), Newest: speaks}
	if last, ok := winners[speaks-1]; ok && b.now >= last.eol() {
		v.Oldest = speaks
	}
	if next, ok := winners[speaks]; ok {
		v.Newest, v.Next = speaks+1, next.id
		v.Activation, v.EOL = fromMillis(next.activation()), fromMillis(next.eol())
		v.Ended = b.now >= next.eol()
	}
	return v
}

// inForce reports whether c has taken effect and this node has adopted it.
func (b *Book) inForce(c change) bool {
	adoption, adopted := c.adoptions.standing(b.policy.Self, never)
	return adopted && adoption.success && c.closed[c.poll] && b.now >= c.activation()
}
