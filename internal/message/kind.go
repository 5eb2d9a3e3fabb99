package message

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
)

// The types that this implementation adds to protocol v0.
const (
	TypeShardOffer         envelope.Type = "SHARD_OFFER"
	TypeShardOfferResponse envelope.Type = "SHARD_OFFER_RESPONSE"
	TypeShardGet           envelope.Type = "SHARD_GET"
	TypeShardData          envelope.Type = "SHARD_DATA"
	TypeShardAvailable     envelope.Type = "SHARD_AVAILABLE"
)

// Retained lists the types that a node stores and syncs. Each is needed to judge
// only those after it.
var Retained = [...]envelope.Type{
	envelope.TypePeerAnnounce,
	envelope.TypeKeyRotate,
	envelope.TypeReputationGossip,
	envelope.TypeRequest,
	envelope.TypePropose,
	envelope.TypeWithdraw,
	envelope.TypeVote,
	envelope.TypeAdopt,
}

// Topic returns where to broadcast typ. A type outside the protocol goes with the
// proposals.
func Topic(typ envelope.Type) gossip.Topic {
	if topic, known := gossip.TopicOf(typ); known {
		return topic
	}
	return gossip.TopicProposals
}

// StreamOnly reports whether typ is known and is never broadcast.
func StreamOnly(typ envelope.Type) bool {
	switch typ {
	case envelope.TypeAuthChallenge, envelope.TypeAuthResponse,
		envelope.TypeSyncRequest, envelope.TypeSyncResponse,
		envelope.TypePeerListRequest, envelope.TypePeerListResponse,
		envelope.TypeShardQuery, envelope.TypeShardQueryResponse,
		envelope.TypeStorageChallenge, envelope.TypeStorageProof,
		TypeShardOffer, TypeShardOfferResponse, TypeShardGet, TypeShardData:
		return true
	default:
		return false
	}
}
