package ledger_test

import (
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

func Example() {
	now, key := time.Now(), identity.Generate()
	genesis := &ledger.Genesis{Validators: validators.Genesis{Time: now, Params: validators.DefaultParams()}}
	genesis.Validators.Params.SmallestSet = 4
	for _, founder := range []*identity.Key{key, identity.Generate(), identity.Generate(), identity.Generate()} {
		genesis.Validators.Founders = append(genesis.Validators.Founders, validators.Candidate{ID: founder.ID(), Stake: 2000, Reputation: 8000})
	}
	machine, err := ledger.New(genesis)
	if err != nil {
		log.Fatal(err)
	}
	tx, err := ledger.NewTransaction(machine.Network(), key, now, ledger.Found{Federation: "optics"})
	if err != nil {
		log.Fatal(err)
	}

	// On a node, consensus supplies the rounds.
	applied, err := machine.Apply(consensus.Block{Round: 1, Time: now, Payload: ledger.Pack(tx, tx)})
	if err != nil {
		log.Fatal(err)
	}
	account, _ := machine.Account(key.ID())
	fmt.Println(applied.Receipts[0].Err, "then", applied.Receipts[1].Err)
	fmt.Println(account.Locked, "locked in a seat and", account.Federations)
	// Output:
	// <nil> then done already
	// 0.3 locked in a seat and [optics]
}
