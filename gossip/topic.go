package gossip

import "github.com/valence-go/valence/envelope"

// Topic names a broadcast channel.
type Topic string

// The broadcast topics.
const (
	TopicProposals Topic = "/valence/proposals"
	TopicVotes     Topic = "/valence/votes"
	TopicPeers     Topic = "/valence/peers"
	// TopicLedger carries transactions. Only a node with a genesis joins it.
	TopicLedger Topic = "/valence/ledger"
)

// Topics returns the topics that every node joins.
func Topics() []Topic {
	return []Topic{TopicProposals, TopicVotes, TopicPeers}
}

// Subscriber is a Handler that hears more than [Topics].
type Subscriber interface {
	Handler

	// Topics returns all that it hears. The answer never changes.
	Topics() []Topic
}

// Subscriptions returns the topics that a Transport joins for a Handler. It
// neither hears nor relays any other.
func Subscriptions(h Handler) []Topic {
	if s, ok := h.(Subscriber); ok {
		return s.Topics()
	}
	return Topics()
}

// TopicOf returns the topic that carries typ. It reports false for a type that
// travels on streams only, and for an unknown one.
func TopicOf(typ envelope.Type) (Topic, bool) {
	switch typ {
	case envelope.TypeRequest, envelope.TypePropose, envelope.TypeWithdraw, envelope.TypeAdopt:
		return TopicProposals, true
	case envelope.TypeVote:
		return TopicVotes, true
	case envelope.TypePeerAnnounce, envelope.TypeReputationGossip, envelope.TypeKeyRotate:
		return TopicPeers, true
	default:
		return "", false
	}
}
