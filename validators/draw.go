package validators

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/parallel"
)

var (
	// ErrPoolTooSmall reports too few tickets for any set that the parameters allow.
	ErrPoolTooSmall = errors.New("too few candidates")
	// ErrSelection reports a selection that does not follow from its tickets.
	ErrSelection = errors.New("the selection does not follow from its tickets")
)

// Draw is all that is fixed about a selection before any ticket is known.
type Draw struct {
	// Epoch is the one to be seated.
	Epoch uint64 `json:"epoch"`
	Seed  Hash   `json:"seed"`
	// Seats is a 3f+1, as [SetSize] gives.
	Seats  int    `json:"seats"`
	Params Params `json:"params"`
	// Candidates may be in any order. Judging their eligibility comes before the draw.
	Candidates []Candidate `json:"candidates"`
}

// Selection is the result of a draw, with all that is needed to check it.
// Its lists of candidates, tickets and validators are ordered by id.
type Selection struct {
	Draw    Draw        `json:"draw"`
	Tickets []Ticket    `json:"tickets"`
	Seated  []Validator `json:"seated"`
	// Relaxed lists the rules that the pool could not meet, in the order in which they give way.
	Relaxed []Relaxation `json:"relaxed"`
}

// Select verifies the tickets, on all cores, and fills the seats. A candidate
// with no ticket gets no seat. A bad, repeated or stray ticket is an error.
func (d Draw) Select(tickets []Ticket) (Selection, error) {
	// The seating is one more piece of work, so that no core waits for it.
	var selection Selection
	errs := make([]error, 1+len(tickets))
	parallel.Each(len(errs), func(i int) {
		if i > 0 {
			errs[i] = tickets[i-1].Verify(d.Seed)
		} else if normal, err := d.normal(); err != nil {
			errs[0] = err
		} else {
			selection, errs[0] = normal.seat(cloneTickets(tickets))
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return Selection{}, err
	}
	return selection, nil
}

// Simulate fills the seats as if every candidate had drawn a ticket, with a
// hash of the seed and its id in place of the ECVRF output. It needs no keys,
// and is for studies: its result does not pass [Selection.Verify].
func (d Draw) Simulate() (Selection, error) {
	d, err := d.normal()
	if err != nil {
		return Selection{}, err
	}
	return d.simulate()
}

func (d Draw) simulate() (Selection, error) {
	tickets := make([]Ticket, len(d.Candidates))
	for i, c := range d.Candidates {
		tickets[i] = Ticket{Candidate: c.ID, Value: ticketInput(d.Seed, c.ID)}
	}
	return d.seat(tickets)
}

// Verify repeats the draw from the tickets. It cannot show that the pool was
// right or that no ticket was left out: for that, compare [Selection.Hash] with
// the Selection field of a set that was handed over.
func (s Selection) Verify() error {
	again, err := s.Draw.Select(s.Tickets)
	if err != nil {
		return err
	}
	if again.Hash() != s.Hash() || slices.ContainsFunc(s.Seated, func(v Validator) bool { return v.Removed }) {
		return ErrSelection
	}
	return nil
}

// Hash covers all but the tickets' proofs, of which one value can have many.
func (s Selection) Hash() Hash {
	d := s.Draw
	m := d.Params.appendTo(newMessage("selection", d.Seed).uint(d.Epoch).count(d.Seats)).count(len(d.Candidates))
	for _, c := range d.Candidates {
		m = c.appendTo(m)
	}
	m = m.count(len(s.Tickets))
	for _, t := range s.Tickets {
		m = m.raw(t.Candidate).raw(t.Value)
	}
	m = m.count(len(s.Seated))
	for _, v := range s.Seated {
		m = v.appendTo(m)
	}
	m = m.count(len(s.Relaxed))
	for _, r := range s.Relaxed {
		m = m.text(string(r.Rule)).count(r.Wanted).count(r.Granted).flag(r.Unproven)
	}
	return m.hash()
}

// normal checks the draw and returns a copy with everything in order.
func (d Draw) normal() (Draw, error) {
	d.Candidates = cloneCandidates(d.Candidates)
	for _, c := range d.Candidates {
		slices.Sort(c.Federations)
	}
	slices.SortFunc(d.Candidates, byCandidate)
	return d, d.check()
}

func (d Draw) check() error {
	if err := faults.Join(d.Params.Check(), checkSeats(d.Seats)); err != nil {
		return err
	}
	for i, c := range d.Candidates {
		if i > 0 && byCandidate(d.Candidates[i-1], c) >= 0 {
			return faults.Wrap(ErrDuplicate, "candidate %v", c.ID)
		}
		if err := cmp.Or(within("stake", c.Stake, d.Params.MinStake, maxStake), c.check()); err != nil {
			return fmt.Errorf("candidate %v: %w", c.ID, err)
		}
	}
	return nil
}

// lot is a ticket in the running.
type lot struct {
	candidate *Candidate
	ticket    Hash
	weight    fixed.Value
	wait      uint64
}

// byLot orders by wait over weight, with no rounding, and then by ticket.
func byLot(a, b lot) int {
	aHi, aLo := bits.Mul64(a.wait, uint64(b.weight))
	bHi, bLo := bits.Mul64(b.wait, uint64(a.weight))
	if order := cmp.Or(cmp.Compare(aHi, bHi), cmp.Compare(aLo, bLo)); order != 0 {
		return order
	}
	return cmp.Or(a.ticket.compare(b.ticket), a.candidate.ID.Compare(b.candidate.ID))
}

// seat fills the seats of a normal draw. It trusts the tickets, and keeps them.
func (d Draw) seat(tickets []Ticket) (Selection, error) {
	slices.SortFunc(tickets, byTicket)
	lots := make([]lot, len(tickets))
	for i, t := range tickets {
		if i > 0 && t.Candidate == tickets[i-1].Candidate {
			return Selection{}, faults.Wrap(ErrDuplicate, "ticket of %v", t.Candidate)
		}
		place, found := slices.BinarySearchFunc(d.Candidates, Candidate{ID: t.Candidate}, byCandidate)
		if !found {
			return Selection{}, faults.Wrap(ErrUnknown, "%v has a ticket but is not a candidate", t.Candidate)
		}
		c := &d.Candidates[place]
		lots[i] = lot{c, t.Value, c.weight(), wait(t.Value)}
	}
	seats, fewest := fitSeats(min(d.Seats, len(lots))), d.Seats
	if d.Params.SmallestSet > 0 {
		fewest = min(fewest, fitSeats(d.Params.SmallestSet+2))
	}
	if len(lots) < fewest {
		return Selection{}, faults.Wrap(ErrPoolTooSmall, "%d with tickets, needs %d", len(lots), fewest)
	}
	slices.SortFunc(lots, byLot)

	chosen, relaxed := diversify(newPool(lots), seats, d.limits(seats))
	seated := make([]Validator, len(chosen))
	for i, e := range chosen {
		l := lots[e.rank]
		seated[i] = Validator{Candidate: *l.candidate, Weight: l.weight, Ticket: l.ticket}
	}
	slices.SortFunc(seated, byValidator)
	return Selection{Draw: d, Tickets: tickets, Seated: cloneValidators(seated), Relaxed: relaxed}, nil
}
