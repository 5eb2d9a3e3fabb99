package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

const (
	finding = "light-is-a-wave"
	// An established federation has 200 verified beliefs that cite 50 works, and is
	// never idle for 30 days.
	beliefsNeeded, worksNeeded = 200, 50
	stride                     = 24
)

// It also has a share in three L3 elevations.
var earlier = []string{"sound-needs-air", "ice-floats", "tides-follow-the-moon"}

func content(statement string) federation.Hash { return sha256.Sum256([]byte(statement)) }

func beliefID(statement string, of federation.ID) federation.BeliefID {
	return federation.BeliefID(statement + ":" + string(of))
}

func beliefs(statement string, of []federation.ID) (ids []federation.BeliefID) {
	for _, id := range of {
		ids = append(ids, beliefID(statement, id))
	}
	return ids
}

type story struct {
	*cast
	*network
}

// research is beliefs with their sources and verifications.
type research struct{ shares, verifications []act }

func (r *research) share(author *identity.Key, in federation.ID, domain, statement, source string) {
	r.shares = append(r.shares, act{author, ledger.Share{
		ID: beliefID(statement, in), Federation: in, Domain: domain, Content: content(statement), Confidence: 9000,
		Evidence: []federation.Link{{Source: source}},
	}})
}

// believe has a member of an honest federation share a belief, and a candidate verify it.
func (s story) believe(r *research, f int, domain, statement string, work int) {
	r.share(s.members[f][1+work%(membersEach-1)], honest[f], domain, statement, source(f, work))
	r.verifications = append(r.verifications, act{s.candidates[(f+work)%seats], ledger.Verify{Belief: beliefID(statement, honest[f]), Confirms: true}})
}

func source(f, work int) string {
	if f%2 == 0 {
		return fmt.Sprintf("doi:10.1000/%s.%d", honest[f], work)
	}
	return fmt.Sprintf("url:%s.example.org/%d", honest[f], work)
}

func (s story) found(ctx context.Context) error {
	var foundings, requests, admissions, checks []act
	for f, id := range honest {
		founder := s.members[f][0]
		foundings = append(foundings, act{founder, ledger.Found{Federation: id}})
		for _, member := range s.members[f][1:] {
			requests = append(requests, act{member, ledger.Join{Federation: id}})
			admissions = append(admissions, act{founder, ledger.Admit{Federation: id, Agent: member.ID()}})
		}
		for work := range worksNeeded {
			checks = append(checks, act{s.notary, ledger.CheckSource{SourceCheck: federation.SourceCheck{Source: source(f, work), Content: content(source(f, work))}}})
		}
	}
	if err := s.submit(ctx, foundings, requests, admissions, checks); err != nil {
		return err
	}
	s.say("%v are founded, and admit %d members", honest, len(admissions))
	return nil
}

func (s story) refuseSybils(ctx context.Context) error {
	const statement = "the-moon-is-hollow"
	var r research
	for f, id := range sybils {
		founder := s.puppets[f]
		batches := [][]act{{{founder, ledger.Found{Federation: id}}}, nil, nil}
		for _, other := range s.puppets {
			if other != founder {
				batches[1] = append(batches[1], act{other, ledger.Join{Federation: id}})
				batches[2] = append(batches[2], act{founder, ledger.Admit{Federation: id, Agent: other.ID()}})
			}
		}
		if err := s.submit(ctx, batches...); err != nil {
			return err
		}
		r.share(founder, id, domain, statement, "url:hollow.example.org")
	}
	err := s.submit(ctx, r.shares, []act{{s.puppets[0], ledger.Elevate{Beliefs: beliefs(statement, sybils)}}})
	if !errors.Is(err, federation.ErrUnmet) {
		return errors.Join(errors.New("the Sybils' belief was not refused on its merits"), err)
	}
	s.say("%v share their members, and claim %s. Refused: %s", sybils, statement, strings.ReplaceAll(err.Error(), "; ", "\n           "))
	return nil
}

// work has each federation verify some beliefs in its own field, and moves the clock.
func (s story) work(ctx context.Context, r research, count int, days int64) error {
	for f, id := range honest {
		for i := range count {
			s.believe(&r, f, string(id), fmt.Sprintf("note-%d-%d", s.clock.days.Load(), i), i%worksNeeded)
		}
	}
	if err := s.submit(ctx, r.shares, r.verifications); err != nil {
		return err
	}
	return s.advance(ctx, days)
}

func (s story) mature(ctx context.Context) error {
	for turn := range 8 {
		var r research
		if turn < len(honest) { // each federation comes to the same findings in its own time
			for i, statement := range append([]string{finding}, earlier...) {
				s.believe(&r, turn, domain, statement, i)
			}
		}
		count := 1
		if turn < beliefsNeeded/worksNeeded {
			count = worksNeeded
		}
		if err := s.work(ctx, r, count, stride); err != nil {
			return err
		}
		var err error
		switch turn {
		case 1:
			err = s.convictSybils(ctx)
		case len(honest) - 1:
			err = s.elevateEarlier(ctx)
		}
		if err != nil {
			return err
		}
	}
	return s.expect(ctx, federation.MaturityEstablished)
}

// convictSybils answers the investigation that the daily analysis has opened by itself.
func (s story) convictSybils(ctx context.Context) error {
	var votes []act
	for _, key := range s.candidates[:validators.Quorum(founders)] {
		votes = append(votes, act{key, ledger.Decide{Investigation: 1, Sybil: true}})
	}
	s.say("a quorum of the validators finds the cluster to be Sybils")
	return s.submit(ctx, votes)
}

func (s story) elevateEarlier(ctx context.Context) error {
	var claims []act
	for _, statement := range earlier {
		claims = append(claims, act{s.members[0][0], ledger.Elevate{Beliefs: beliefs(statement, honest)}})
	}
	return errors.Join(s.expect(ctx, federation.MaturityProvisional), s.submit(ctx, claims))
}

func (s story) expect(ctx context.Context, maturity federation.Maturity) error {
	err := s.follower.Ledger(ctx, func(state *ledger.State) error {
		for _, id := range honest {
			if standing, err := state.Standing(id); err != nil || standing.Maturity != maturity {
				return errors.Join(fmt.Errorf("%s is not %v: %v", id, maturity, standing.Promotion.Unmet()), err)
			}
		}
		return nil
	})
	if err == nil {
		s.say("all five federations are %v", maturity)
	}
	return err
}

func (s story) elect(ctx context.Context) error {
	var attestations, stakes []act
	for i, key := range s.candidates {
		a, err := validators.Attestation{
			Network: s.id, Kind: validators.AttestationWebOfTrust, Subject: key.ID(), Proof: ledger.Hash(content(key.String())), At: s.clock.Now(),
		}.Sign(s.notary)
		if err != nil {
			return err
		}
		if attestations = append(attestations, act{key, ledger.Attest{Attestation: a}}); i >= founders {
			stakes = append(stakes, act{key, ledger.Stake{Amount: stake}})
		}
	}
	if err := s.submit(ctx, attestations, stakes); err != nil {
		return err
	}
	s.say("%d candidates are attested, and the %d that are not founders stake %v each", seats, len(stakes), stake)
	for range 6 {
		if err := s.work(ctx, research{}, 1, 7); err != nil {
			return err
		}
		seated := 0
		if err := s.follower.Ledger(ctx, func(state *ledger.State) error { seated = len(state.Set().Validators); return nil }); err != nil || seated == seats {
			return err
		}
	}
	return errors.New("no draw seated the candidates")
}

func (s story) elevate(ctx context.Context) error {
	proposer, ids := s.members[0][0], beliefs(finding, honest)
	s.say("%s is claimed for L3, and then put to the validators", finding)
	if err := s.submit(ctx, []act{{proposer, ledger.Elevate{Beliefs: ids}}}, []act{{proposer, ledger.Propose{Beliefs: ids}}}); err != nil {
		return err
	}
	return s.settle(ctx, s.clock.Now())
}
