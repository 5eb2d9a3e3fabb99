package catchup_test

import (
	"fmt"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/internal/rangeset"
	"github.com/valence-go/valence/internal/strictjson"
)

// A round opens by asking whether the peer's votes differ from ours.
func ExampleRange() {
	var votes rangeset.Set
	votes.Insert(rangeset.Key{Timestamp: 1000, ID: envelope.ID{1}})
	all := votes.Sum(rangeset.Key{}, rangeset.Last())
	text, _ := strictjson.Marshal(catchup.Range{Type: envelope.TypeVote, Count: all.Count, Digest: all.Digest()})
	fmt.Println(string(text))
	// Output: {"count":1,"digest":"229a1c7be82e9315b0a76264b8a39e36","type":"VOTE"}
}
