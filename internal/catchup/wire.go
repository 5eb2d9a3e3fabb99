package catchup

import (
	"encoding/hex"
	"encoding/json"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/internal/rangeset"
)

// Request is the payload of SYNC_REQUEST. The fields after Limit are additions
// to protocol v0. A peer that ignores them answers with an ordinary page.
type Request struct {
	SinceTimestamp int64           `json:"since_timestamp"`
	SinceID        string          `json:"since_id"`
	Types          []envelope.Type `json:"types"`
	Limit          int             `json:"limit"`

	// Through ends the pages early.
	Through *rangeset.Key `json:"through,omitzero"`
	// IDs asks for these messages, archived or not.
	IDs []envelope.ID `json:"ids,omitzero"`
	// Authors asks for what shows that these keys have a proof.
	Authors []identity.ID `json:"authors,omitzero"`
	// Whole asks for one message as the entire answer, since it fits no page.
	Whole *envelope.ID `json:"whole,omitzero"`
	// Ranges asks which of these differ from the peer's.
	Ranges []Range `json:"ranges,omitzero"`
}

// Response is the payload of SYNC_RESPONSE. The fields after Checkpoint are
// additions.
type Response struct {
	Messages      []json.RawMessage `json:"messages"`
	HasMore       bool              `json:"has_more"`
	NextTimestamp int64             `json:"next_timestamp"`
	NextID        string            `json:"next_id"`
	Checkpoint    *governance.Root  `json:"checkpoint"`

	// Leaves is how many proposals Checkpoint covers.
	Leaves *int `json:"leaves,omitzero"`
	// Unfit names the messages that were passed over because no page can hold
	// them.
	Unfit []envelope.ID `json:"unfit,omitzero"`
	// Ranges covers each range that differed, in smaller parts. It is present,
	// if empty, whenever ranges were asked about.
	Ranges []Range `json:"ranges,omitzero"`
}

// Range summarizes the messages of one type above After, up to and including
// Through. In an answer, a small one lists them.
type Range struct {
	Type    envelope.Type `json:"type"`
	After   rangeset.Key  `json:"after"`
	Through rangeset.Key  `json:"through"`
	Count   int           `json:"count"`
	Digest  Digest        `json:"digest"`
	IDs     []envelope.ID `json:"ids,omitzero"`
}

// Digest is a rangeset digest, as hex on the wire.
type Digest [16]byte

// MarshalText writes the digest as hex.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText reads lower-case hex.
func (d *Digest) UnmarshalText(text []byte) error { return hextext.Decode(d[:], text) }

func summarize(set *rangeset.Set, typ envelope.Type, after, through rangeset.Key) Range {
	sum := set.Sum(after, through)
	return Range{Type: typ, After: after, Through: through, Count: sum.Count, Digest: sum.Digest()}
}

// cursor reads a place in the order. No id, or an empty one, is before all.
func cursor(timestamp int64, id string) (rangeset.Key, error) {
	k := rangeset.Key{Timestamp: timestamp}
	if id == "" {
		return k, nil
	}
	return k, k.ID.UnmarshalText([]byte(id))
}

func cursorID(k rangeset.Key) string {
	if k.ID.IsZero() {
		return ""
	}
	return k.ID.String()
}
