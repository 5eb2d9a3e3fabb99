package project

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/storage"
)

// origin is the HARD round that a receiver starts from.
type origin struct {
	Round uint64         `json:"round"`
	Root  consensus.Root `json:"root"`
}

func (o origin) ref() wire.Ref { return wire.Ref{Round: o.Round, Root: o.Root} }

// leader returns the seat that leads the first view after the origin.
func (o origin) leader() int {
	sum := sha256.Sum256(pack(o.Root, o.Round+1))
	return int(binary.BigEndian.Uint64(sum[:]) % 4)
}

// other returns one of the three seats that do not lead.
func (o origin) other(i int) int { return (o.leader() + i) % 4 }

func (o origin) seal(seat int, body wire.Body) octets {
	return must(domain().Seal(seats()[seat%4], wire.Message{Round: o.Round + 1, Sender: seat, Clock: 7, Body: body}))
}

// propose returns a seat's proposal for the round after the origin.
func (o origin) propose(seat int, change func(*wire.Proposal)) *wire.Proposal {
	p := &wire.Proposal{Parent: wire.Certificate{Ref: o.ref()}, Block: wire.Block{Payload: []byte("hello"), Header: wire.Header{
		Round: o.Round + 1, Parent: o.ref(), Proposer: seat, PayloadRoot: digest("hello"),
		Proof: wire.Proof(prove(seats()[seat], domain().Alpha(o.Root, o.Round+1))),
	}}}
	if change != nil {
		change(p)
	}
	return p
}

// hear gives a frame to a real engine in the last seat that does not lead.
func (o origin) hear(frame []byte) (events []consensus.Event, err error) {
	engine := must(consensus.New(consensus.Config{
		Committee: committee(), Key: seats()[o.other(3)], Store: storage.NewMemory(), Origin: consensus.Ref(o),
	}, now))
	engine.Connect(now, key(6).ID())
	engine.Receive(now, key(6).ID(), frame)
	engine.Tick(now.Add(time.Second))
	events = engine.Output().Events
	for _, event := range events {
		if refusal, is := event.(consensus.Refused); is {
			err = errors.Join(err, refusal.Err)
		}
	}
	return events, err
}

func leaderFormat() format {
	var vectors []vector
	for round := range uint64(4) {
		vectors = append(vectors, valid(fmt.Sprint("round ", round+1), origin{round, consensus.Root(network)}))
	}
	return define("leader", "The seat is the first 8 bytes, big-endian, of SHA-256 of the seed and the 8-byte round, modulo the seats, plus the view. After an origin, the seed is its root.",
		func(o origin) (any, error) {
			events, err := o.hear(o.seal(o.leader(), o.propose(o.leader(), nil)))
			if !slices.ContainsFunc(events, func(e consensus.Event) bool { _, is := e.(consensus.Proposed); return is }) {
				err = errors.Join(err, errors.New("the engine has another leader"))
			}
			return object{"hashed": octets(pack(o.Root, o.Round+1)), "seat": o.leader()}, err
		}, vectors...)
}

// describe spells out a decoded value, with bytes as hex.
func describe(v reflect.Value) any {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		return describe(v.Elem())
	case reflect.Struct:
		fields := object{}
		for i := range v.NumField() {
			fields[strings.ToLower(v.Type().Field(i).Name)] = describe(v.Field(i))
		}
		return fields
	case reflect.Array, reflect.Slice:
		items, raw := []any{}, octets{}
		for i := range v.Len() {
			if items = append(items, describe(v.Index(i))); v.Index(i).Kind() == reflect.Uint8 {
				raw = append(raw, byte(v.Index(i).Uint()))
			}
		}
		if len(raw) > 0 {
			return raw
		}
		return items
	default:
		return v.Interface()
	}
}

// explain gives a frame's fields, and all the bytes that it signs or hashes.
func explain(frame []byte) object {
	d, id := domain(), wire.IDOf(frame)
	m := must(d.Decode(frame))
	output := object{"frame_id": octets(id[:]), "kind": m.Kind(), "body": describe(reflect.ValueOf(m.Body))}
	if m.Kind().Enveloped() {
		output["round"], output["sender"], output["clock"], output["signed"] = m.Round, m.Sender, m.Clock, octets(d.Envelope(frame))
	}
	switch body := m.Body.(type) {
	case *wire.Proposal:
		header := wire.Writer("valence/consensus/1/header")
		header.Block(&wire.Block{Header: body.Block.Header})
		output["header"] = hashed(body.Block.Ref().Root, header[:len(header)-1])
		output["alpha"] = octets(d.Alpha(body.Block.Parent.Root, m.Round))
	case *wire.Reveal:
		output["vote_signed"] = octets(d.Vote(wire.Ref{Round: m.Round, Root: body.Root}))
	case *wire.ViewChange:
		if body.Closing {
			output["promise_signed"] = octets(d.Promise(m.Round, body.High.Round))
		}
	case *wire.Anchor:
		output["signed"] = octets(d.Anchor(seats()[body.Publisher].ID(), body))
	}
	return output
}

func anchor(seat int, at time.Time) wire.Anchor {
	a := wire.Anchor{Publisher: seat, Time: uint64(at.UnixMilli())}
	a.Signature = sign(seat, domain().Anchor(seats()[seat].ID(), &a))
	return a
}

func consensusFrameFormat() format {
	type input struct {
		Origin origin `json:"origin"`
		Frame  octets `json:"frame"`
	}
	d, o, last := domain(), origin{0, consensus.Root(network)}, origin{29, digest("round 29")}
	from := func(seat int, body wire.Body) input { return input{o, o.seal(seat, body)} }
	bare := func(body wire.Body) input { return input{o, d.Encode(wire.Message{Body: body})} }
	led := func(o origin, change func(*wire.Proposal)) input {
		return input{o, o.seal(o.leader(), o.propose(o.leader(), change))}
	}
	flipped := func(in input, place int) input { return input{in.Origin, flip(in.Frame, place)} }
	forks := func(p *wire.Proposal) { p.Block.Forks = []wire.Ref{{Round: 28, Root: digest("fork")}} }
	timed := func(at time.Duration) func(*wire.Proposal) {
		return func(p *wire.Proposal) {
			p.Block.Time = uint64(now.Add(at).UnixMilli())
			p.Anchors = []wire.Anchor{anchor(0, now), anchor(1, now.Add(time.Second)), anchor(2, now.Add(5*time.Second))}
		}
	}
	seat, block := o.other(1), o.propose(o.leader(), nil).Block
	ref := block.Ref()
	side := func(root wire.Hash) wire.Side {
		return wire.Side{Root: root, Rules: d.Rules, Signature: sign(seat, d.Vote(wire.Ref{Round: 1, Root: root}))}
	}
	reveal := &wire.Reveal{Root: ref.Root, Vote: side(ref.Root).Signature, Salt: digest("salt")}
	commit := from(seat, &wire.Commit{Hash: reveal.Commitment()})
	wish := func(closing bool, promise identity.Signature) input {
		return from(seat, &wire.ViewChange{Leader: o.leader(), Reason: 1, High: wire.Certificate{Ref: o.ref()}, Closing: closing, Promise: promise})
	}
	closure := func(signers ...int) input {
		return bare(&wire.Progress{High: wire.Certificate{Ref: o.ref()}, Closure: wire.Closure{Round: 1, Shares: shares(d.Promise(1, 0), signers...), Highs: make([]uint64, len(signers))}})
	}
	ids := []wire.ID{wire.IDOf(commit.Frame)}
	return define("frame", "Version 1, the kind, 8 bytes each of the network id and the rule version, then the body; kinds 1 to 5 put round, sender and clock before it and a signature after. The frame id is half of its SHA-256. Each frame goes to a new arbiter that starts from the origin at Unix millisecond 1800000000000.",
		func(in input) (any, error) {
			if _, err := in.Origin.hear(in.Frame); err != nil {
				return nil, err
			}
			return explain(in.Frame), nil
		},
		valid("a proposal", led(o, nil)),
		valid("a proposal with anchored time", led(o, timed(time.Second))),
		valid("an epoch's genesis, which embeds a fork", led(last, forks)),
		valid("a commitment", commit),
		valid("a reveal", from(seat, reveal)),
		valid("a view change", wish(false, identity.Signature{})),
		valid("a view change that closes the round", wish(true, sign(seat, d.Promise(1, 0)))),
		valid("evidence", from(o.other(2), &wire.Evidence{Culprit: seat, Sides: [2]wire.Side{side(ref.Root), side(digest("other"))}})),
		valid("a time anchor", bare(new(anchor(seat, now)))),
		valid("IHAVE", bare(&wire.Have{Rules: d.Rules, State: o.ref(), IDs: ids})),
		valid("IWANT", bare(&wire.Want{IDs: ids})),
		valid("a request for a reveal", bare(&wire.Ask{Round: 1, Arbiter: seat})),
		valid("a status", bare(&wire.Status{High: o.ref(), Hard: o.ref()})),
		valid("progress, with a certificate", bare(&wire.Progress{High: certify(ref, 0, 1, 2)})),
		valid("progress, with a closure", closure(0, 1, 2)),
		valid("a request for blocks", bare(&wire.Fetch{After: 300})),
		valid("a chain", bare(&wire.Chain{Links: []wire.Link{{Block: block, Shares: certify(ref, 0, 1, 2).Shares}}})),
		refused("another format version", "rule_version", flipped(commit, 0)),
		refused("another network", "network", flipped(commit, 2)),
		refused("other rules", "rule_version", flipped(commit, 10)),
		refused("a changed commitment", "signature", flipped(commit, -65)),
		refused("cut short", "malformed", input{o, commit.Frame[:len(commit.Frame)-1]}),
		refused("a fifth seat", "not_entitled", from(4, &wire.Commit{})),
		refused("30 rounds ahead", "out_of_turn", input{o, last.seal(seat, &wire.Commit{})}),
		refused("a reveal of another's vote", "signature", from(o.other(2), reveal)),
		refused("a promise for another round", "signature", wish(true, sign(seat, d.Promise(2, 0)))),
		refused("a closure by two", "no_quorum", closure(0, 1)),
		refused("a changed anchor", "signature", flipped(bare(new(anchor(seat, now))), 19)),
		refused("evidence of one vote", "no_conflict", from(o.other(2), &wire.Evidence{Culprit: seat, Sides: [2]wire.Side{side(ref.Root), side(ref.Root)}})),
		refused("a proposal from another seat", "not_leader", from(seat, o.propose(seat, nil))),
		refused("a payload that the header does not name", "proposal", led(o, func(p *wire.Proposal) { p.Block.Payload = []byte("other") })),
		refused("a false ECVRF proof", "proposal", led(o, func(p *wire.Proposal) { p.Block.Proof[40]++ })),
		refused("a time that is not the median", "proposal", led(o, timed(2*time.Second))),
		refused("a fork outside an epoch's genesis", "proposal", led(origin{28, last.Root}, func(p *wire.Proposal) { p.Block.Forks = []wire.Ref{{Round: 27}} })),
	)
}
