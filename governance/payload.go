package governance

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
)

// Request is the payload of REQUEST: a need that others may answer.
// Times in payloads are Unix milliseconds.
type Request struct {
	Body    string   `json:"body"`
	Expires *int64   `json:"expires"`
	Tags    []string `json:"tags"`
	Title   string   `json:"title"`
}

// Proposal is the payload of PROPOSE.
type Proposal struct {
	Title         string            `json:"title"`
	Body          string            `json:"body"`
	ContentHash   erasure.Hash      `json:"content_hash"`
	ContentType   string            `json:"content_type"`
	ContentSize   int64             `json:"content_size"`
	ContentURL    string            `json:"content_url,omitzero"`
	ContentInline []byte            `json:"content_inline,omitzero"`
	ContentShards *erasure.Manifest `json:"content_shards,omitzero"`
	RequestID     *envelope.ID      `json:"request_id"`
	Supersedes    *envelope.ID      `json:"supersedes"`
	Claims        []Claim           `json:"claims"`
	Tier          Tier              `json:"tier"`
	EOL           *int64            `json:"eol"`
	Deadline      int64             `json:"voting_deadline"`

	// Replaces is the protocol version that EOL ends. It is in the payload
	// because an envelope's own version is not signed.
	Replaces int `json:"replaces_version,omitzero"`
	// Domains are the fields in which adoption earns the author reputation.
	Domains []string `json:"domains,omitzero"`
}

// Claim is an assertion about a proposal that others can check.
type Claim struct {
	Statement  string `json:"statement"`
	Verifiable bool   `json:"verifiable"`
	Evidence   string `json:"evidence,omitzero"`
}

// Tier says how much agreement a proposal needs.
type Tier string

// The tiers. A payload that names none is standard.
const (
	TierStandard       Tier = "standard"
	TierConstitutional Tier = "constitutional"
)

// Withdrawal is the payload of WITHDRAW.
type Withdrawal struct {
	Proposal envelope.ID `json:"proposal_id"`
	Reason   string      `json:"reason,omitzero"`
}

// Vote is the payload of VOTE.
type Vote struct {
	Proposal envelope.ID `json:"proposal_id"`
	Reason   string      `json:"reason,omitzero"`
	Stance   Stance      `json:"stance"`
}

// Stance is a voter's position.
type Stance string

// The stances.
const (
	Endorse Stance = "endorse"
	Reject  Stance = "reject"
	Abstain Stance = "abstain"
)

// Adoption is the payload of ADOPT: a report that the sender applied a
// proposal, and whether it worked.
type Adoption struct {
	Notes    string      `json:"notes,omitzero"`
	Proposal envelope.ID `json:"proposal_id"`
	Success  bool        `json:"success"`
}
