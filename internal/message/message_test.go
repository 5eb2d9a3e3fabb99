package message_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
)

var key, _ = identity.FromSeed(make([]byte, identity.SeedSize))

func Example() {
	env, _ := envelope.Seal(key, envelope.TypeVote, time.Now(), governance.Vote{Proposal: envelope.ID{1}, Stance: "maybe"})
	_, err := message.OpenOne(message.Checker{}, env.Bytes())
	fmt.Println(message.ReasonFor(err), "-", err)
	// Output: payload - stance is "maybe", needs endorse, reject or abstain
}

// FuzzPayload signs any payload, so that it reaches the schema and the rules.
func FuzzPayload(f *testing.F) {
	const hash = `"e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"`
	for kind, payload := range []string{
		`{"addresses":["/ip4/127.0.0.1"],"capabilities":["store"],"vdf_proof":{"input_data":"00","difficulty":10,"checkpoints":[{"iteration":1,"hash":` + hash + `}]}}`,
		`{"old_key":"` + key.ID().String() + `","new_key":` + hash + `}`,
		`{"assessments":[{"node_id":` + hash + `,"overall":5000,"by_domain":{"code":1}}]}`,
		`{"title":"A need","expires":9007199254740991}`,
		`{"title":"T","body":"B","content_hash":` + hash + `,"content_size":0,"voting_deadline":2000,"eol":null,"content_shards":{"coding":"minimal","data_shards":3,"parity_shards":2}}`,
		`{"proposal_id":` + hash + `}`,
		`{"proposal_id":` + hash + `,"stance":"endorse"}`,
		`{"proposal_id":` + hash + `,"success":true}`,
	} {
		f.Add(uint8(kind), []byte(payload))
	}
	f.Fuzz(func(t *testing.T, kind uint8, payload []byte) {
		at := time.UnixMilli(1000)
		env, err := envelope.Seal(key, message.Retained[int(kind)%len(message.Retained)], at, json.RawMessage(payload))
		if err != nil {
			return
		}
		m, err := message.OpenOne(message.Checker{}, env.Bytes())
		if err != nil {
			require.Contains(t, []gossip.Reason{gossip.DropPayload, gossip.DropBadProof, gossip.DropForged}, message.ReasonFor(err))
			require.NotRegexp(t, `[\x00-\x1f]`, err.Error())
		} else if m.Governance != nil {
			book := governance.NewBook(governance.Policy{})
			_ = book.Apply(m.Governance, governance.Receipt{At: at}, at) // it may name an unknown proposal
			book.Advance(at.AddDate(2, 0, 0))
			require.Empty(t, book.Requests())
		}
	})
}
