package project

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

// pack is the validators' encoding, written from its description: fields in order,
// numbers and Unix milliseconds as 8 bytes, and a count before each text or list.
func pack(values ...any) (b []byte) {
	number := func(n int64) { b = binary.BigEndian.AppendUint64(b, uint64(n)) }
	for _, value := range values {
		switch v := reflect.ValueOf(value); {
		case v.Type() == reflect.TypeFor[time.Time]():
			number(value.(time.Time).UnixMilli())
		case v.CanInt():
			number(v.Int())
		case v.Kind() == reflect.Uint8:
			b = append(b, byte(v.Uint()))
		case v.CanUint():
			number(int64(v.Uint()))
		case v.Kind() == reflect.Bool:
			b = append(b, map[bool]byte{true: 1}[v.Bool()])
		case v.Kind() == reflect.String:
			b = append(append(b, pack(v.Len())...), v.String()...)
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				b = append(b, pack(v.Field(i).Interface())...)
			}
		default:
			if v.Kind() == reflect.Slice {
				number(int64(v.Len()))
			}
			for i := range v.Len() {
				b = append(b, pack(v.Index(i).Interface())...)
			}
		}
	}
	return b
}

func statement(purpose string, network validators.Hash, values ...any) []byte {
	return slices.Concat([]byte("valence/validators/"+purpose+"/v1\x00"), network[:], pack(values...))
}

// signedBy returns the bytes that sign has a key sign.
func signedBy[T any](sign func(identity.Signer) (T, error)) octets {
	signer := &witness{Key: key(1)}
	must(sign(signer))
	return signer.message
}

var network = validators.Hash(digest("network"))

// founding has keys 1 to 4 as founders, key 5 as a provider, and key 6 as a founding federation.
func founding() validators.Genesis {
	g := validators.Genesis{Time: now, Params: validators.DefaultParams(), Providers: []validators.Provider{{Key: key(5).ID(), Kind: validators.AttestationWebOfTrust, ValidDays: 30}}}
	g.Params.SmallestSet = 4
	for i, k := range seats() {
		g.Founders = append(g.Founders, validators.Candidate{
			ID: k.ID(), Stake: fixed.Value(1000 + 1500*i), Reputation: 6000, Attestations: i, Federations: []string{string(rune('a' + i))}, Region: "eu",
		})
	}
	g.Signatures = append(g.Signatures, must(g.Sign(key(6))))
	return g
}

func start() (*validators.Epoch, *validators.Stakes, *validators.Attestations) {
	epoch, stakes, attestations, err := founding().Start(network)
	return must(epoch, err), stakes, attestations
}

func founders() validators.Set {
	epoch, _, _ := start()
	return epoch.Set()
}

func validatorFormats() []format {
	return []format{
		genesisFormat(), setFormat(), seedFormat(), ticketFormat(), selectionFormat(), attestationFormat(), handoffFormat(), motionFormat(),
		elevationFormat(), doubleVoteFormat(), doubleHandoffFormat(), caseFormat(),
	}
}

func genesisFormat() format {
	type input struct {
		Network validators.Hash    `json:"network"`
		Genesis validators.Genesis `json:"genesis"`
	}
	good := input{network, founding()}
	return define("genesis", `Federations sign "genesis" under a zero network id: time, params, founders by id, providers. The first seed hashes "genesis-seed" and each signer and signature, by signer. The formats below all start from this genesis.`,
		func(in input) (any, error) {
			epoch, _, _, err := in.Genesis.Start(in.Network)
			if err != nil {
				return nil, err
			}
			return object{"signed": signedBy(in.Genesis.Sign), "seed": hashed(epoch.Set().Seed, statement("genesis-seed", in.Network, in.Genesis.Signatures[0])), "set": epoch.Set()}, nil
		},
		valid("four founders", good),
		refused("a stake changed after signing", "signature", with(good, func(in *input) { in.Genesis.Founders[0].Stake++ })),
		refused("three founders", "invalid", with(good, func(in *input) { in.Genesis.Founders = in.Genesis.Founders[:3] })),
	)
}

func packSeated(list []validators.Validator) []byte {
	b := pack(len(list))
	for _, v := range list {
		b = append(b, pack(v.Candidate, v.Weight, v.Ticket)...)
	}
	return b
}

func setFormat() format {
	return define("set", `"set": epoch, start, end, seed, previous, selection, and each validator's candidate fields, weight and ticket.`,
		func(s validators.Set) (any, error) {
			return hashed(s.Hash(), append(statement("set", s.Network, s.Epoch, s.Start, s.End, s.Seed, s.Previous, s.Selection), packSeated(s.Validators)...)), nil
		},
		valid("the founders", founders()),
		valid("a removal leaves the hash as it was", with(founders(), func(s *validators.Set) { s.Validators[0].Removed = true })),
	)
}

func seedFormat() format {
	type input struct {
		Previous validators.Hash `json:"previous"`
		Root     validators.Hash `json:"hard_root"`
	}
	return define("epoch_seed", `SHA-256 of the previous seed, the first HARD root after registration closed, and "valence/validators/epoch-seed/v1".`,
		func(in input) (any, error) {
			return hashed(validators.NextSeed(in.Previous, in.Root), append(pack(in), "valence/validators/epoch-seed/v1"...)), nil
		},
		valid("after the founders'", input{founders().Seed, digest("root")}),
	)
}

func ticketFormat() format {
	type input struct {
		Seed   validators.Hash   `json:"seed"`
		Ticket validators.Ticket `json:"ticket"`
	}
	good := input{digest("seed"), must(validators.NewTicket(key(1), digest("seed")))}
	return define("ticket", "The ECVRF input is SHA-256 of the seed and the candidate. The value is the first 32 bytes of the output. The proof is in base64.",
		func(in input) (any, error) {
			alpha := digest(string(pack(in.Seed, in.Ticket.Candidate)))
			err := in.Ticket.Verify(in.Seed)
			if err == nil && !bytes.Equal(prove(key(1), alpha[:]), in.Ticket.Proof) {
				panic("alpha is not the input that was proved")
			}
			return object{"alpha": octets(alpha[:])}, err
		},
		valid("key 1", good),
		refused("from another seed", "ticket", with(good, func(in *input) { in.Seed[0]++ })),
		refused("a better value", "ticket", with(good, func(in *input) { in.Ticket.Value[0] = 0 })),
	)
}

func selectionFormat() format {
	g := founding()
	draw := validators.Draw{Epoch: 1, Seed: digest("seed"), Seats: 4, Params: g.Params, Candidates: g.Founders}
	keys := seats()
	for n := 5; n <= 6; n++ {
		keys, draw.Candidates = append(keys, key(n)), append(draw.Candidates, validators.Candidate{ID: key(n).ID(), Stake: 5000, Reputation: 9000})
	}
	var tickets []validators.Ticket
	for _, k := range keys {
		tickets = append(tickets, must(validators.NewTicket(k, draw.Seed)))
	}
	good := must(draw.Select(tickets))
	return define("selection", `"selection", with the seed in place of the network id: epoch, seats, params, candidates, each ticket's candidate and value, the seated as in a set, and the relaxations. docs/validators.md gives the draw.`,
		func(s validators.Selection) (any, error) {
			b := statement("selection", s.Draw.Seed, s.Draw.Epoch, s.Draw.Seats, s.Draw.Params, s.Draw.Candidates, len(s.Tickets))
			for _, t := range s.Tickets {
				b = append(b, pack(t.Candidate, t.Value)...)
			}
			return hashed(s.Hash(), slices.Concat(b, packSeated(s.Seated), pack(s.Relaxed))), s.Verify()
		},
		valid("four seats among six", good),
		refused("a weight that was not earned", "selection", with(good, func(s *validators.Selection) { s.Seated[0].Weight++ })),
		refused("a false ticket", "ticket", with(good, func(s *validators.Selection) { s.Tickets[0].Value[0]++ })),
	)
}

func attestationFormat() format {
	external := validators.Attestation{Network: network, Kind: validators.AttestationWebOfTrust, Subject: key(6).ID(), Region: "eu", Proof: digest("proof"), Verifiable: true, At: now, Expires: now.Add(time.Hour)}
	social := validators.Attestation{Network: network, Kind: validators.AttestationSocialValidator, Subject: key(6).ID(), At: now}
	good := must(external.Sign(key(5)))
	return define("attestation", `"attestation": kind, subject, federation, region, proof, verifiable, at, expires. No expiry is the first moment of the year 1. The id hashes the signed bytes and then the signer.`,
		func(a validators.Attestation) (any, error) {
			epoch, _, attestations := start()
			output := object{"signed": signedBy(a.Sign), "id": hashed(a.ID(), append(signedBy(a.Sign), a.Signer[:]...))["hash"]}
			if a.Kind == validators.AttestationSocialValidator {
				return output, attestations.AddSocial(a, epoch.Set(), now)
			}
			return output, attestations.AddExternal(a, now)
		},
		valid("by a provider", good), valid("by a validator", must(social.Sign(key(1)))),
		refused("a changed region", "signature", with(good, func(a *validators.Attestation) { a.Region = "us" })),
		refused("by no provider", "not_entitled", must(external.Sign(key(1)))),
		refused("by no validator", "not_entitled", must(social.Sign(key(5)))),
		refused("for another network", "network", must(with(external, func(a *validators.Attestation) { a.Network[0]++ }).Sign(key(5)))),
	)
}

func handoff() validators.Handoff {
	in := founders()
	in.Epoch, in.Previous, in.Start, in.End = 1, in.Hash(), in.End, in.End.AddDate(0, 0, 7)
	return validators.Handoff{
		Incoming: in, Performance: []validators.Performance{{Validator: key(1).ID(), Rounds: 100, Attended: 98, Late: 3, Strikes: 1}},
		Elevations: []validators.Hash{digest("elevation")}, Cases: []validators.Hash{digest("case")},
	}
}

func handoffFormat() format {
	good := validators.Transition{Handoff: handoff(), Acknowledgments: []validators.Endorsement{must(handoff().Acknowledge(key(1)))}}
	for _, k := range seats()[:3] {
		good.Signatures = append(good.Signatures, must(good.Handoff.Sign(k)))
	}
	return define("transition", `The hash is over "handoff-contents": the incoming set's hash, performance, elevations, cases. The outgoing sign "handoff" and the incoming "acknowledgment", each with the incoming epoch and that hash.`,
		func(t validators.Transition) (any, error) {
			h := t.Handoff
			return object{
				"contents": hashed(h.Hash(), statement("handoff-contents", h.Incoming.Network, h.Incoming.Hash(), h.Performance, h.Elevations, h.Cases)),
				"signed":   signedBy(h.Sign), "acknowledged": signedBy(h.Acknowledge),
			}, t.Verify(founders())
		},
		valid("three of the four founders", good),
		refused("two of them", "no_quorum", with(good, func(t *validators.Transition) { t.Signatures = t.Signatures[:2] })),
		refused("one of them twice", "invalid", with(good, func(t *validators.Transition) { t.Signatures[1] = t.Signatures[0] })),
		refused("an acknowledgment as a signature", "signature", with(good, func(t *validators.Transition) { t.Signatures[0] = must(t.Handoff.Acknowledge(seats()[0])) })),
	)
}

func motionFormat() format {
	type input struct {
		Motion   validators.Motion      `json:"motion"`
		Approval validators.Endorsement `json:"approval"`
	}
	by := func(n int, m validators.Motion) input { return input{m, must(m.Sign(key(n)))} }
	change := validators.Motion{Network: network, Action: validators.ActionChange, Parameter: validators.ParamMinStake, Value: 1500}
	return define("motion", `"motion": epoch, number, action, parameter, value, validator.`,
		func(in input) (any, error) {
			epoch, _, _ := start()
			_, err := epoch.Approve(in.Motion, in.Approval)
			return object{"signed": signedBy(in.Motion.Sign)}, err
		},
		valid("a change", by(1, change)),
		valid("a removal", by(1, validators.Motion{Network: network, Number: 2, Action: validators.ActionRemove, Validator: key(2).ID()})),
		refused("a changed value", "signature", with(by(1, change), func(in *input) { in.Motion.Value++ })),
		refused("by no validator", "not_entitled", by(5, change)),
		refused("for another epoch", "out_of_turn", by(1, with(change, func(m *validators.Motion) { m.Epoch++ }))),
	)
}

var elevation = validators.Proposal{
	Network: network, Belief: "light-speed", Proposer: key(6).ID(), Stake: 500, At: now,
	Requirements: validators.Requirements{IndependentDomains: true, IndependenceScore: true, MinimumAge: true, VerificationCount: true, NoActiveChallenges: true},
}

func ballot(k *identity.Key, choice validators.Choice) validators.Vote {
	return must(validators.Vote{
		Network: network, Proposal: elevation.ID(), Choice: choice, At: now,
		Findings: validators.Findings{IndependenceVerified: true, EvidenceChainsTraced: true, RequirementsMet: true, Concerns: []string{"one source is old"}},
	}.Sign(k))
}

func elevationFormat() format {
	good := validators.Certificate{Proposal: elevation}
	for _, k := range seats()[:3] {
		good.Votes = append(good.Votes, ballot(k, validators.Approve))
	}
	return define("elevation_certificate", `The proposal's id is over "proposal": belief, proposer, stake, at, the five requirements. A voter signs "vote": proposal, round, epoch, choice, findings, at.`,
		func(c validators.Certificate) (any, error) {
			p := c.Proposal
			return object{
				"proposal": hashed(p.ID(), statement("proposal", p.Network, p.Belief, p.Proposer, p.Stake, p.At, p.Requirements)), "signed": signedBy(c.Votes[0].Sign),
			}, c.Verify(founders())
		},
		valid("three approvals", good),
		refused("two", "no_quorum", with(good, func(c *validators.Certificate) { c.Votes = c.Votes[:2] })),
		refused("one of them twice", "duplicate", with(good, func(c *validators.Certificate) { c.Votes[1] = c.Votes[0] })),
		refused("a rejection among them", "invalid", with(good, func(c *validators.Certificate) { c.Votes[2] = ballot(seats()[2], validators.Reject) })),
		refused("an outsider among them", "not_entitled", with(good, func(c *validators.Certificate) { c.Votes[2] = ballot(key(5), validators.Approve) })),
		refused("a concern struck out", "signature", with(good, func(c *validators.Certificate) { c.Votes[1].Findings.Concerns = nil })),
	)
}

// conviction gives the evidence hash of two signed statements.
func conviction(r validators.Report, err error, a, b octets) (any, error) {
	if err != nil {
		return nil, err
	}
	sides := [][32]byte{digest(string(a)), digest(string(b))}
	slices.SortFunc(sides, func(a, b [32]byte) int { return bytes.Compare(a[:], b[:]) })
	return object{"accused": r.Accused, "offence": r.Offence, "evidence": hashed(r.Evidence, statement("evidence", network, r.Accused, sides[0], sides[1]))}, nil
}

func doubleVoteFormat() format {
	type input = [2]validators.Vote
	yes, no := ballot(key(1), validators.Approve), ballot(key(1), validators.Reject)
	return define("double_vote", `"evidence": the accused, then the SHA-256 of each signed statement, the lower first.`,
		func(in input) (any, error) {
			report, err := validators.ProveDoubleVote(network, key(2).ID(), in[0], in[1])
			return conviction(report, err, signedBy(in[0].Sign), signedBy(in[1].Sign))
		},
		valid("two choices", input{yes, no}), valid("in the other order", input{no, yes}),
		refused("one choice twice", "invalid", input{yes, yes}),
		refused("two voters", "invalid", input{yes, ballot(key(3), validators.Reject)}),
	)
}

func doubleHandoffFormat() format {
	type side struct {
		Handoff   validators.Handoff     `json:"handoff"`
		Signature validators.Endorsement `json:"signature"`
	}
	other := with(handoff(), func(h *validators.Handoff) { h.Cases = []validators.Hash{} })
	a, b := side{handoff(), must(handoff().Sign(key(1)))}, side{other, must(other.Sign(key(1)))}
	return define("double_handoff", "The evidence hash is as for a double vote.",
		func(in [2]side) (any, error) {
			report, err := validators.ProveDoubleHandoff(network, key(2).ID(), in[0].Handoff, in[1].Handoff, in[0].Signature, in[1].Signature)
			return conviction(report, err, signedBy(in[0].Handoff.Sign), signedBy(in[1].Handoff.Sign))
		},
		valid("two handoffs of one epoch", [2]side{a, b}),
		refused("one signature for both", "signature", [2]side{a, {other, a.Signature}}),
	)
}

func caseFormat() format {
	type input struct {
		Report    validators.Report    `json:"report"`
		At        time.Time            `json:"at"`
		Judgement validators.Judgement `json:"judgement"`
	}
	report := validators.Report{Accused: key(1).ID(), Reporter: key(2).ID(), Offence: validators.OffenceCensorship, Evidence: digest("evidence")}
	_, stakes, _ := start()
	id := must(stakes.Report(report, founders(), now)).ID
	by := func(n int) input {
		return input{report, now, must(validators.Judgement{Network: network, Case: id, Guilty: true}.Sign(key(n)))}
	}
	return define("case", `The id is over "case": accused, reporter, offence, epoch, evidence, time of the report. A validator signs "judgement": case, appeal, guilty.`,
		func(in input) (any, error) {
			epoch, stakes, _ := start()
			c := must(stakes.Report(in.Report, epoch.Set(), in.At))
			_, err := stakes.Judge(in.Judgement, epoch.Set(), in.At)
			return object{"case": hashed(c.ID, statement("case", network, in.Report, in.At)), "signed": signedBy(in.Judgement.Sign)}, err
		},
		valid("guilty", by(3)),
		refused("turned to innocent", "signature", with(by(3), func(in *input) { in.Judgement.Guilty = false })),
		refused("by the accused", "not_entitled", by(1)),
	)
}
