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

// Request is the payload of SYNC_REQUEST. The fields that can be omitted are
// additions to protocol v0. A peer that ignores them answers with an ordinary page.
type Request struct {
	// Authors asks for what shows that these keys have a proof.
	Authors []identity.ID `json:"authors,omitzero"`
	// IDs asks for these messages, archived or not.
	IDs   []envelope.ID `json:"ids,omitzero"`
	Limit int           `json:"limit"`
	// Ranges asks which of these differ from the peer's.
	Ranges         []Range `json:"ranges,omitzero"`
	SinceID        string  `json:"since_id"`
	SinceTimestamp int64   `json:"since_timestamp"`
	// Through ends the pages early.
	Through *rangeset.Key   `json:"through,omitzero"`
	Types   []envelope.Type `json:"types"`
	// Whole asks for one message as the entire answer, since it fits no page.
	Whole *envelope.ID `json:"whole,omitzero"`
}

// Response is the payload of SYNC_RESPONSE. The fields that can be omitted are
// additions.
type Response struct {
	Checkpoint *governance.Root `json:"checkpoint"`
	HasMore    bool             `json:"has_more"`
	// Leaves is how many proposals Checkpoint covers.
	Leaves        *int              `json:"leaves,omitzero"`
	Messages      []json.RawMessage `json:"messages"`
	NextID        string            `json:"next_id"`
	NextTimestamp int64             `json:"next_timestamp"`
	// Ranges covers each range that differed, in smaller parts. It is present,
	// if empty, whenever ranges were asked about.
	Ranges []Range `json:"ranges,omitzero"`
	// Unfit names the messages that were passed over because no page can hold
	// them.
	Unfit []envelope.ID `json:"unfit,omitzero"`
}

// Range summarizes the messages of one type above After, up to and including
// Through. A bound that is zero is open. In an answer, a small range lists them.
type Range struct {
	After   rangeset.Key  `json:"after,omitzero"`
	Count   int           `json:"count"`
	Digest  Digest        `json:"digest"`
	IDs     []envelope.ID `json:"ids,omitzero"`
	Through rangeset.Key  `json:"through,omitzero"`
	Type    envelope.Type `json:"type"`
}

// Digest is a rangeset digest, as hex on the wire.
type Digest [16]byte

// MarshalText writes the digest as hex.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText reads lower-case hex.
func (d *Digest) UnmarshalText(text []byte) error { return hextext.Decode(d[:], text) }

func summarize(set *rangeset.Set, typ envelope.Type, after, through rangeset.Key) Range {
	sum := set.Sum(after, upper(through))
	return Range{Type: typ, After: after, Through: through, Count: sum.Count, Digest: sum.Digest()}
}

func upper(through rangeset.Key) rangeset.Key {
	if through == (rangeset.Key{}) {
		return rangeset.Last()
	}
	return through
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
