package validators_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

const day = 24 * time.Hour

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// Four founders draw the next set and hand over to it.
func Example() {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	genesis := validators.Genesis{Time: now, Params: validators.DefaultParams()}
	genesis.Params.SmallestSet = 4
	var keys []*identity.Key
	var agents []validators.Agent
	for range 4 {
		key := identity.Generate()
		keys = append(keys, key)
		agents = append(agents, validators.Agent{ID: key.ID(), Reputation: 6000, Attestations: 1})
		genesis.Founders = append(genesis.Founders, validators.Candidate{ID: key.ID(), Stake: 1000, Reputation: 6000})
	}
	epoch, stakes, _, err := genesis.Start(validators.Hash{1})
	check(err)
	founders := epoch.Set()

	now = epoch.Due()
	check(epoch.CloseRegistration(stakes, agents, validators.SetSize(0, 0), validators.Hash{2}, now))
	draw, _ := epoch.Draw()
	for _, key := range keys {
		check(epoch.AddTicket(must(validators.NewTicket(key, draw.Seed)), now))
	}

	selection := must(epoch.Select(stakes, nil, epoch.Due()))
	pending, _ := epoch.Transition()
	for _, key := range keys[:founders.Quorum()] {
		check(epoch.AddSignature(must(pending.Handoff.Sign(key))))
	}
	transition := must(epoch.Advance(stakes, epoch.Due()))

	fmt.Println("epoch", epoch.Set().Epoch, "from", epoch.Set().Start.Format(time.DateOnly))
	fmt.Println(selection.Relaxed)
	fmt.Println(selection.Verify(), transition.Verify(founders))
	// Output:
	// epoch 1 from 2030-01-08
	// [returning cap relaxed from 3 to 4 federation minimum relaxed from 5 to 0]
	// <nil> <nil>
}

func ExampleParams_Eligibility() {
	agent := validators.Agent{Reputation: 6000, AccountAge: 112 * day, Verifications: 100, Upheld: 64, Attestations: 1}
	verdict := must(validators.DefaultParams().Eligibility(agent, 10))
	fmt.Println(verdict.Unmet())
	// Output: account age 112 days, needs 180; uphold rate 0.64, needs 0.7
}

// A study needs no keys. Half of this pool is one federation, which gets no more than its cap.
func ExampleDraw_Simulate() {
	draw := validators.Draw{Seats: 31, Params: validators.DefaultParams()}
	for i := range 200 {
		federation := "large"
		if i%2 == 0 {
			federation = fmt.Sprint("small ", i%20)
		}
		draw.Candidates = append(draw.Candidates, validators.Candidate{
			ID: identity.ID{byte(i)}, Stake: 1000, Reputation: 6000, Federations: []string{federation},
		})
	}
	seats := map[string]int{}
	for _, v := range must(draw.Simulate()).Seated {
		seats[v.Federations[0]]++
	}
	fmt.Println(seats["large"])
	// Output: 7
}

func ExamplePeers() {
	const peer = "the binary form of a libp2p peer id"
	key := identity.Generate()
	stream := bytes.NewReader(must(validators.NewPeerProof(key, peer)).Frame())

	var peers validators.Peers
	peers.Connect(peer)
	must(peers.Receive(peer, must(validators.ReadPeerProof(stream))))
	fmt.Println(peers.Status(peer).Validator)
	peers.SetValidators([]identity.ID{key.ID()})
	fmt.Println(peers.Status(peer).Validator)
	// Output:
	// false
	// true
}
