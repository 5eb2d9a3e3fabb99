package validators

import (
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// Genesis is the part of a network's founding file that concerns its validators.
type Genesis struct {
	Time   time.Time `json:"time"`
	Params Params    `json:"params"`
	// Founders serve epoch 0. They number 3f+1, and fewer than 31 only if Params.SmallestSet allows.
	Founders  []Candidate `json:"founders"`
	Providers []Provider  `json:"providers,omitempty"`
	// Signatures are the founding federations', from [Genesis.Sign].
	Signatures []Endorsement `json:"signatures,omitempty"`
}

// Sign returns a founding federation's signature on all the other fields.
func (g Genesis) Sign(key identity.Signer) (Endorsement, error) {
	founders, err := g.founders()
	if err != nil {
		return Endorsement{}, err
	}
	return g.message(founders).sign(key)
}

// Start checks the genesis and returns a network's first state. The network id
// is the hash of the whole founding file. An error names the field at fault.
func (g Genesis) Start(network Hash) (*Epoch, *Stakes, *Attestations, error) {
	founders, err := g.founders()
	if err = faults.Join(err, need(network != Hash{}, "the network id is zero")); err != nil {
		return nil, nil, nil, err
	}
	signatures := slices.SortedFunc(slices.Values(g.Signatures), bySigner)
	if !ascending(signatures, bySigner) {
		return nil, nil, nil, faults.Wrap(ErrDuplicate, "signatures: a federation signs twice")
	}
	signed, seed := g.message(founders), newMessage("genesis-seed", network)
	for _, e := range signatures {
		if err := signed.verify(e); err != nil {
			return nil, nil, nil, fmt.Errorf("signatures: %w", err)
		}
		seed = append(seed.raw(e.Signer), e.Signature[:]...)
	}

	start := stamp(g.Time)
	set := Set{Network: network, Start: start, End: start.Add(time.Duration(g.Params.EpochDays) * day), Seed: seed.hash()}
	stakes := &Stakes{stakesState{Network: network, Accounts: map[identity.ID]*account{}}}
	for _, c := range founders {
		set.Validators = append(set.Validators, Validator{Candidate: c, Weight: c.weight()})
		stakes.deposit(c.ID, Stake{Amount: c.Stake, Status: StakeActive, Registered: start})
	}
	stakes.lock(set)
	attestations := &Attestations{state: attestationsState{
		Network: network, Providers: slices.Clone(g.Providers), Subjects: map[identity.ID][]attested{},
	}}
	return &Epoch{newEpochState(set, g.Params, false)}, stakes, attestations, nil
}

// founders checks all but the signatures, and returns the founders in order.
func (g Genesis) founders() ([]Candidate, error) {
	field := func(name string, err error) error {
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
		return err
	}
	fewest := minSeats
	if g.Params.SmallestSet > 0 {
		fewest = min(fewest, g.Params.SmallestSet)
	}
	err := faults.Join(
		checkTime("time", g.Time),
		field("params", g.Params.Check()),
		field("founders", checkSeats(len(g.Founders))),
		field("founders", need(len(g.Founders) >= fewest, "%d, needs %d or a lower smallest_set", len(g.Founders), fewest)),
		checkProviders(g.Providers),
	)
	if err != nil {
		return nil, err
	}
	var founders []Candidate
	for i, c := range g.Founders {
		c, err := c.normal()
		var fresh bool
		founders, fresh = insert(founders, c, byCandidate)
		err = faults.Join(err,
			need(!c.ID.IsZero() && fresh, "id is missing or listed twice"),
			need(c.Stake >= g.Params.MinStake && c.Stake <= c.Reputation,
				"stake is %v, needs from min_stake to the founder's reputation", c.Stake),
		)
		if err != nil {
			return nil, field(fmt.Sprintf("founders[%d]", i), err)
		}
	}
	return founders, nil
}

// message has no network id, because that is a hash over these signatures.
func (g Genesis) message(founders []Candidate) message {
	m := g.Params.appendTo(newMessage("genesis", Hash{}).time(g.Time)).count(len(founders))
	for _, c := range founders {
		m = c.appendTo(m)
	}
	m = m.count(len(g.Providers))
	for _, p := range g.Providers {
		m = m.raw(p.Key).text(string(p.Kind)).count(p.ValidDays)
	}
	return m
}
