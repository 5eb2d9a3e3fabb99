package envelope

// Type says what a message is for. A type that is not listed here still seals
// and opens.
type Type string

// The types that are broadcast.
const (
	TypeRequest          Type = "REQUEST"
	TypePropose          Type = "PROPOSE"
	TypeWithdraw         Type = "WITHDRAW"
	TypeAdopt            Type = "ADOPT"
	TypeVote             Type = "VOTE"
	TypePeerAnnounce     Type = "PEER_ANNOUNCE"
	TypeReputationGossip Type = "REPUTATION_GOSSIP"
	TypeKeyRotate        Type = "KEY_ROTATE"
)

// The types that pass between two peers.
const (
	TypeSyncRequest        Type = "SYNC_REQUEST"
	TypeSyncResponse       Type = "SYNC_RESPONSE"
	TypePeerListRequest    Type = "PEER_LIST_REQUEST"
	TypePeerListResponse   Type = "PEER_LIST_RESPONSE"
	TypeShardQuery         Type = "SHARD_QUERY"
	TypeShardQueryResponse Type = "SHARD_QUERY_RESPONSE"
	TypeStorageChallenge   Type = "STORAGE_CHALLENGE"
	TypeStorageProof       Type = "STORAGE_PROOF"
)

// The types of the handshake, whose messages have no envelope.
const (
	TypeAuthChallenge Type = "AUTH_CHALLENGE"
	TypeAuthResponse  Type = "AUTH_RESPONSE"
)
