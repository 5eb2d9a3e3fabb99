package gossip

// Reason says why a node dropped something that a peer sent.
type Reason string

// The reasons under which drops are counted.
const (
	DropUnauthenticated Reason = "unauthenticated" // the peer had not finished the handshake
	DropHandshake       Reason = "handshake"       // the handshake failed or timed out
	DropAdmission       Reason = "admission"       // a limit on new peers refused the connection
	DropBlocked         Reason = "blocked"         // the host blocked the peer or the author
	DropTooLarge        Reason = "too_large"       // over a size limit
	DropMalformed       Reason = "malformed"       // not an envelope or frame
	DropForged          Reason = "forged"          // wrong id or signature
	DropVersion         Reason = "version"         // a protocol version that this node does not speak
	DropTime            Reason = "time"            // timestamp too far from the local clock
	DropTopic           Reason = "topic"           // a known type on the wrong topic or stream
	DropPayload         Reason = "payload"         // the payload breaks its type's schema
	DropDuplicate       Reason = "duplicate"       // seen before
	DropSuperseded      Reason = "superseded"      // a message that replaces it is held
	DropBadProof        Reason = "bad_proof"       // the VDF proof is wrong
	DropNoProof         Reason = "no_proof"        // the author's VDF proof never came
	DropOrphan          Reason = "orphan"          // the proposal that it names never came
	DropRetiredKey      Reason = "retired_key"     // signed by a rotated key after its grace hour
	DropRotation        Reason = "rotation"        // a key rotation that the rules refuse
	DropRateLimit       Reason = "rate_limit"      // the sender is over a rate limit
	DropLate            Reason = "late"            // a vote after the deadline
	DropNotAuthor       Reason = "not_author"      // a withdrawal by someone else
	DropArchived        Reason = "archived"        // past its retention
	DropQuota           Reason = "quota"           // no room is left for it
	DropBadShard        Reason = "bad_shard"       // a shard that does not match its hash
	DropConsensus       Reason = "consensus"       // a frame that the consensus engine refused
	DropLedger          Reason = "ledger"          // a transaction or snapshot that the ledger refused
	DropValidatorProof  Reason = "validator_proof" // a bad or second Proof-of-Validator
	DropOverload        Reason = "overload"        // a queue was full
	DropStore           Reason = "store"           // the write failed
)
