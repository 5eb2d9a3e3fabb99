package ledger_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/validators"
)

// Four validators found a simulated network, and one of them a federation.
func Example() {
	ctx := context.Background()
	net, _ := sim.New(sim.Config{Seed: 1})
	defer net.Close()
	keys := []*identity.Key{identity.Generate(), identity.Generate(), identity.Generate(), identity.Generate()}
	genesis := &ledger.Genesis{Validators: validators.Genesis{Time: net.Now(), Params: validators.DefaultParams()}}
	genesis.Validators.Params.SmallestSet = 4
	for _, key := range keys {
		genesis.Validators.Founders = append(genesis.Validators.Founders, validators.Candidate{ID: key.ID(), Stake: 2000, Reputation: 8000})
	}
	var node *sim.Node
	for _, key := range keys {
		node, _ = net.Add(sim.NodeConfig{Config: valence.Config{Ledger: &valence.Ledger{Genesis: genesis, Key: key}}})
	}
	net.Run(time.Minute)

	network, _ := genesis.Network()
	tx, err := ledger.NewTransaction(network, keys[0], net.Now(), ledger.Found{Federation: "optics"})
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		_, err := node.Submit(ctx, tx)
		fmt.Println(err)
	}
	_ = node.Ledger(ctx, func(s *ledger.State) error {
		account, err := s.Account(keys[0].ID())
		fmt.Println(account.Locked, "locked in a seat and", account.Federations)
		return err
	})
	// Output:
	// <nil>
	// done already
	// 0.3 locked in a seat and [optics]
}
