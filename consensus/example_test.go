package consensus_test

import (
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

// notebook is an application that has one note to agree on.
type notebook struct{ note []byte }

func (n *notebook) Build(slot consensus.Slot) []byte {
	if len(slot.Pending) > 0 {
		return nil
	}
	return n.note
}

func (n *notebook) Check(consensus.Slot, []byte) error { return nil }

func (n *notebook) Apply(block consensus.Block) error {
	fmt.Printf("round %d is HARD: %s\n", block.Round, block.Payload)
	n.note = nil
	return nil
}

// A host drives a committee of one until a note is final.
func Example() {
	key, store, app := identity.Generate(), storage.NewMemory(), &notebook{[]byte("hello")}
	committee, err := consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{})
	if err != nil {
		log.Fatal(err)
	}
	engine, err := consensus.New(consensus.Config{Committee: committee, Key: key, Store: store, Application: app}, time.Now())
	if err != nil {
		log.Fatal(err)
	}
	for engine.Status().Hard.Round == 0 {
		out := engine.Output()
		var changes []storage.Change
		for _, change := range out.Changes {
			changes = append(changes, storage.Change(change))
		}
		if err := store.Write(changes); err != nil {
			engine.Stop(err)
			return
		}
		// A real host now sends out.Frames, and waits for a frame or for out.Next.
		engine.Tick(out.Next)
	}
	// Output: round 1 is HARD: hello
}

// Four arbiters vote on a root of the caller's.
func ExampleRound() {
	var keys []*identity.Key
	var arbiters []identity.ID
	for range 4 {
		key := identity.Generate()
		keys, arbiters = append(keys, key), append(arbiters, key.ID())
	}
	committee, err := consensus.NewCommittee(consensus.Root{1}, arbiters, consensus.Params{})
	if err != nil {
		log.Fatal(err)
	}
	round := committee.NewRound(42)
	for i, key := range keys[:3] {
		vote, err := committee.SignVote(key, 42, consensus.Root{0xab, 0x12})
		if err != nil {
			log.Fatal(err)
		}
		salt := [32]byte{byte(i)} // A real salt is random.
		fmt.Println(round.Commit(key.ID(), vote.Commitment(salt)), round.Reveal(vote, salt), round.Level())
	}
	// Output:
	// <nil> <nil> SOFT
	// <nil> <nil> SOFT
	// <nil> <nil> QUORUM
}
