package machine_test

import (
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

// A node applies a HARD round, and another starts from its snapshot.
func Example() {
	now := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	world := ledgertest.New(now, 4, 4, 0, ledger.Pace{})
	m, err := machine.New(world.Genesis)
	if err != nil {
		log.Fatal(err)
	}
	tx := world.Sign(world.Candidates[0], now, ledger.Found{Federation: "optics"})
	applied, err := m.Apply(consensus.Block{Round: 1, Time: now, Payload: payload.Pack(tx)})
	if err != nil {
		log.Fatal(err)
	}
	copied, err := machine.Restore(world.Genesis, m.Snapshot())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(applied.Receipts[0].Err, copied.Round(), copied.Hash() == applied.Hash)
	// Output: <nil> 1 true
}
