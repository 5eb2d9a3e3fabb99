package project

import (
	"encoding/binary"
	"encoding/json"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// committee is keys 1 to 4 under the default rules.
func committee() *consensus.Committee {
	return must(consensus.NewCommittee(consensus.Root(network), []identity.ID{key(1).ID(), key(2).ID(), key(3).ID(), key(4).ID()}, consensus.Params{}))
}

func domain() *wire.Domain { return &wire.Domain{Network: network, Rules: committee().RuleVersion()} }

func consensusFormats() []format {
	return []format{rulesFormat(), committeeFormat(), voteFormat(), certificateFormat(), evidenceFormat(), leaderFormat(), consensusFrameFormat()}
}

func rulesFormat() format {
	defaults := committee().Params()
	return define("rule_version", `SHA-256 of "valence/consensus/1/rules", then as varints Round, Timeout, CommitPhase, RevealPhase, ForkAfter, DisputeTime and MaxDrift in nanoseconds, EpochRounds, RetentionEpochs, DisputeEpochs, AnchorEpochs and MaxPayload, then Application.`,
		func(p consensus.Params) (any, error) {
			c, err := consensus.NewCommittee(consensus.Root(network), []identity.ID{key(1).ID()}, p)
			if err != nil {
				return nil, err
			}
			b := []byte("valence/consensus/1/rules")
			for _, d := range []time.Duration{p.Round, p.Timeout, p.CommitPhase, p.RevealPhase, p.ForkAfter, p.DisputeTime, p.MaxDrift} {
				b = binary.AppendUvarint(b, uint64(d))
			}
			for _, n := range []int{p.EpochRounds, p.RetentionEpochs, p.DisputeEpochs, p.AnchorEpochs, p.MaxPayload} {
				b = binary.AppendUvarint(b, uint64(n))
			}
			return hashed(c.RuleVersion(), append(b, p.Application[:]...)), nil
		},
		valid("the defaults", defaults),
		valid("a host's own rules", with(defaults, func(p *consensus.Params) { p.Application = digest("application") })),
		refused("a timeout no longer than a round", "invalid", with(defaults, func(p *consensus.Params) { p.Timeout = p.Round })),
	)
}

func committeeFormat() format {
	type input struct {
		Network  consensus.Root `json:"network"`
		Arbiters []identity.ID  `json:"arbiters"`
	}
	good := input{consensus.Root(network), []identity.ID{key(1).ID(), key(2).ID(), key(3).ID(), key(4).ID()}}
	return define("committee", "Seats go by ascending id. The formats below all use this committee, under the default rules.",
		func(in input) (any, error) {
			c, err := consensus.NewCommittee(in.Network, in.Arbiters, consensus.Params{})
			if err != nil {
				return nil, err
			}
			return object{"seats": c.Arbiters(), "quorum": consensus.Quorum(len(in.Arbiters)), "rule_version": c.RuleVersion()}, nil
		},
		valid("keys 1 to 4", good),
		refused("a key twice", "invalid", with(good, func(in *input) { in.Arbiters[1] = in.Arbiters[0] })),
	)
}

func voteFormat() format {
	type input struct {
		Arbiter    identity.ID        `json:"arbiter"`
		Round      uint64             `json:"round"`
		Root       consensus.Root     `json:"root"`
		Rules      consensus.Root     `json:"rule_version"`
		Signature  identity.Signature `json:"signature"`
		Salt       consensus.Root     `json:"salt"`
		Commitment consensus.Root     `json:"commitment"`
	}
	v := must(committee().SignVote(key(1), 42, digest("root")))
	good := input{v.Arbiter, v.Round, v.Root, v.RuleVersion, v.Signature, digest("salt"), v.Commitment(digest("salt"))}
	return define("vote", `An arbiter signs "valence/consensus/1/vote", the network id, the round as 8 big-endian bytes, the root and the rule version. Its commitment is SHA-256 of the signature and the salt.`,
		func(in input) (any, error) {
			vote := consensus.Vote{Arbiter: in.Arbiter, Round: in.Round, Root: in.Root, RuleVersion: in.Rules, Signature: in.Signature}
			round := committee().NewRound(in.Round)
			if err := round.Commit(in.Arbiter, in.Commitment); err != nil {
				return nil, err
			}
			return object{
				"signed":     signedBy(func(k identity.Signer) (consensus.Vote, error) { return committee().SignVote(k, in.Round, in.Root) }),
				"commitment": hashed(vote.Commitment(in.Salt), pack(in.Signature, in.Salt)),
			}, round.Reveal(vote, in.Salt)
		},
		valid("key 1 in round 42", good),
		refused("moved to another round", "signature", with(good, func(in *input) { in.Round++ })),
		refused("another salt", "commitment", with(good, func(in *input) { in.Salt[0]++ })),
		refused("under other rules", "rule_version", with(good, func(in *input) { in.Rules[0]++ })),
		refused("by no arbiter", "not_entitled", with(good, func(in *input) { in.Arbiter = key(5).ID() })),
	)
}

func sign(seat int, message []byte) identity.Signature { return must(seats()[seat].Sign(message)) }

func shares(message []byte, signers ...int) (all []wire.Share) {
	for _, seat := range signers {
		all = append(all, wire.Share{Signer: seat, Signature: sign(seat%4, message)})
	}
	return all
}

func certify(ref wire.Ref, signers ...int) wire.Certificate {
	return wire.Certificate{Ref: ref, Shares: shares(domain().Vote(ref), signers...)}
}

func certificateFormat() format {
	by := func(signers ...int) octets {
		var w wire.Writer
		w.Certificate(certify(wire.Ref{Round: 300, Root: digest("root")}, signers...))
		return octets(w)
	}
	return define("certificate", "The round as a varint, the root, a varint length and a bitmap of seats (lowest bit first, no trailing zero byte), then their vote signatures.",
		func(data octets) (any, error) {
			var c consensus.Certificate
			if err := c.UnmarshalBinary(data); err != nil {
				return nil, err
			}
			return object{"round": c.Ref().Round, "root": c.Ref().Root}, committee().Verify(c)
		},
		valid("seats 0, 1 and 3", by(0, 1, 3)),
		refused("two seats", "no_quorum", by(0, 1)),
		refused("a fifth seat", "not_entitled", by(0, 1, 4)),
		refused("another root", "signature", flip(by(0, 1, 3), 2)),
		refused("a byte left over", "malformed", append(by(0, 1, 3), 0)),
		refused("a padded varint", "malformed", slices.Concat(octets{0xac, 0x82, 0}, by(0, 1, 3)[2:])),
	)
}

func evidenceFormat() format {
	vote := func(round uint64, root string) consensus.Vote {
		return must(committee().SignVote(key(1), round, digest(root)))
	}
	proof := func(a, b consensus.Vote) consensus.Equivocation {
		return consensus.Equivocation{A: a, B: b, Epoch: 1, Submitter: key(2).ID()}
	}
	a, b := vote(42, "a"), vote(42, "b")
	var misnamed object
	ok(json.Unmarshal(encode(proof(a, b)), &misnamed))
	misnamed["evidence_hash"] = consensus.Root{}
	return define("equivocation", "Each side is the arbiter, the round as a varint, the root, the rule version and the signature. The evidence hash is SHA-256 of both sides, the lower first.",
		func(q consensus.Equivocation) (any, error) {
			var sides []string
			for _, v := range []consensus.Vote{q.A, q.B} {
				sides = append(sides, string(append(binary.AppendUvarint(pack(v.Arbiter), v.Round), pack(v.Root, v.RuleVersion, v.Signature)...)))
			}
			slices.Sort(sides)
			return hashed(q.Hash(), []byte(sides[0]+sides[1])), q.Verify(consensus.Root(network))
		},
		valid("two roots in one round", proof(a, b)), valid("in the other order", proof(b, a)),
		refused("one vote twice", "no_conflict", proof(a, a)),
		refused("two rounds", "no_conflict", proof(a, vote(43, "b"))),
		refused("a root that was not signed", "signature", proof(a, with(b, func(v *consensus.Vote) { v.Root[0]++ }))),
		refused("a false evidence hash", "malformed", misnamed),
	)
}
