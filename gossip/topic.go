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
