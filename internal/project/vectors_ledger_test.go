package project

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

// ledgerGenesis has the validators' genesis, and key 6 as an agent.
func ledgerGenesis() *ledger.Genesis {
	return &ledger.Genesis{Validators: founding(), Agents: []ledger.Agent{{Since: now.AddDate(-1, 0, 0), Opinion: ledger.Opinion{ID: key(6).ID(), Reputation: 7000}}}}
}

func newLedger() *machine.Machine { return must(machine.New(ledgerGenesis())) }

func transaction(k *identity.Key, step ledger.Step) *ledger.Transaction {
	return must(ledger.NewTransaction(newLedger().Network(), k, now, step))
}

// part is bytes after their length.
func part[T ~string | ~[]byte](data T) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), data...)
}

func ledgerFormats() []format {
	return []format{networkFormat(), transactionFormat(), stateFormat(), bundleFormat(), exportedProofFormat()}
}

func networkFormat() format {
	var file, compact bytes.Buffer
	ok(ledgerGenesis().Write(&file))
	ok(json.Compact(&compact, file.Bytes()))
	var sorted object
	ok(json.Unmarshal(file.Bytes(), &sorted))
	return define("network", `The input is a genesis file, as text. The network id is SHA-256 of "valence/ledger/1/genesis", a zero byte, and the file as compact JSON, with defaults filled in, times in UTC and fields in the order shown. An epoch's committee signs under SHA-256 of "valence/ledger/1/committee", a zero byte, the network id and the 8-byte epoch. The formats below all start from this genesis.`,
		func(text string) (any, error) {
			g, err := ledger.ReadGenesis(strings.NewReader(text))
			if err != nil {
				return nil, err
			}
			m := must(machine.New(g))
			committee, _, err := m.Committee()
			return object{
				"network":      hashed(m.Network(), append([]byte("valence/ledger/1/genesis\x00"), compact.Bytes()...)),
				"committee_0":  hashed(m.CommitteeID(0), append([]byte("valence/ledger/1/committee\x00"), pack(m.Network(), 0)...)),
				"application":  hashed(committee.Params().Application, []byte("valence/ledger/1/rules")),
				"rule_version": committee.RuleVersion(),
			}, err
		},
		valid("four founders and an agent", compact.String()),
		valid("the same, indented and with its fields in another order", string(encode(sorted))),
		valid("the same, with its times in another zone", strings.ReplaceAll(compact.String(), "T08:00:00Z", "T09:00:00+01:00")),
		refused("a field in the wrong case", "malformed", strings.Replace(compact.String(), `"agents"`, `"Agents"`, 1)),
		refused("a misspelled field", "malformed", strings.Replace(compact.String(), `"agents"`, `"agent"`, 1)),
		refused("a later format", "newer_format", strings.Replace(compact.String(), `"version":1`, `"version":2`, 1)),
	)
}

func transactionFormat() format {
	id := newLedger().Network()
	text := func(k *identity.Key, step ledger.Step) string { return string(transaction(k, step).Bytes()) }
	found := ledger.Found{Federation: "optics"}
	consent := func(agent int) ledger.Delegate { return must(ledger.NewDelegate(id, key(agent).ID(), key(7))) }
	return define("transaction", `An envelope of type LEDGER, applied in round 1 at the time of the genesis. A key that takes over an account signs "valence/ledger/1/delegate", a zero byte, the network id and the agent.`,
		func(wire string) (any, error) {
			tx, err := ledger.OpenTransaction([]byte(wire))
			if err != nil {
				return nil, err
			}
			output := object{"id": tx.ID()}
			if strings.Contains(wire, `"kind":"delegate"`) {
				output["consent_signed"] = signedBy(func(k identity.Signer) (ledger.Delegate, error) { return ledger.NewDelegate(id, tx.From(), k) })
			}
			return output, must(newLedger().Apply(consensus.Block{Round: 1, Time: now, Payload: payload.Pack(tx)})).Receipts[0].Err
		},
		valid("a founding", text(key(6), found)),
		valid("a delegation to key 7", text(key(6), consent(6))),
		refused("consent to follow another agent", "signature", text(key(6), consent(1))),
		refused("a changed step", "malformed", strings.Replace(text(key(6), found), "optics", "ethics", 1)),
		refused("an envelope of another type", "malformed", string(must(envelope.Seal(key(6), "OTHER", now, object{})).Bytes())),
		refused("for another network", "network", string(must(ledger.NewTransaction(network, key(6), now, found)).Bytes())),
		refused("dated over two days ahead", "out_of_turn", string(must(ledger.NewTransaction(id, key(6), now.Add(ledger.TransactionLifetime+time.Millisecond), found)).Bytes())),
		refused("from a key with no account", "not_entitled", text(key(7), found)),
	)
}

type record struct {
	Key   string `json:"key"`
	Value string `json:"value_text"`
}

// trieRoot is the state hash in its plain form.
func trieRoot(records []record, depth int) [32]byte {
	switch len(records) {
	case 0:
		return [32]byte{}
	case 1:
		return sha256.Sum256(slices.Concat([]byte{0}, pack(records[0].Key), []byte(records[0].Value)))
	}
	var sides [2][]record
	for _, r := range records {
		bit := digest(r.Key)[depth/8] >> (7 - depth%8) & 1
		sides[bit] = append(sides[bit], r)
	}
	return sha256.Sum256(pack(uint8(1), trieRoot(sides[0], depth+1), trieRoot(sides[1], depth+1)))
}

func stateFormat() format {
	type round struct {
		Root    consensus.Root `json:"root"`
		Time    time.Time      `json:"time"`
		Payload octets         `json:"payload"`
	}
	carrying := func(n int, txs ...*ledger.Transaction) round {
		return round{digest(fmt.Sprint("round ", n)), now.Add(time.Duration(n) * time.Minute), payload.Pack(txs...)}
	}
	found := transaction(key(6), ledger.Found{Federation: "optics"})
	return define("state", "The input is the rounds from 1. A payload is the byte 1, then each transaction after 4 big-endian bytes of length; a snapshot has each key and value likewise. Records sit in a binary trie by the bits of SHA-256(key), highest first. An empty subtree is 32 zero bytes, a lone record is SHA-256(0, 8-byte key length, key, value), and any other subtree is SHA-256(1, left, right).",
		func(rounds []round) (any, error) {
			m := newLedger()
			for i, r := range rounds {
				must(m.Apply(consensus.Block{Round: uint64(i + 1), Root: r.Root, Time: r.Time, Payload: r.Payload}))
			}
			var records []record
			rest := m.Snapshot()[1:]
			next := func() string {
				end := 4 + binary.BigEndian.Uint32(rest)
				text := string(rest[4:end])
				rest = rest[end:]
				return text
			}
			for len(rest) > 0 {
				records = append(records, record{next(), next()})
			}
			if trieRoot(records, 0) != m.Hash() {
				panic("the state hash is not the trie's")
			}
			return object{"records": records, "state_hash": m.Hash(), "snapshot_sha256": ledger.Hash(sha256.Sum256(m.Snapshot()))}, nil
		},
		valid("the genesis", []round{}),
		valid("a founding, its repeat and a validator's finding", []round{
			carrying(1, found), carrying(2, found, transaction(key(1), ledger.Condemn{Beliefs: []federation.BeliefID{"light-speed"}})),
		}),
	)
}

func bundleFormat() format {
	m := newLedger()
	snapshot := m.Snapshot()
	by := func(endorsed []byte, signers ...int) octets {
		opening := object{"hash": m.Hash(), "length": len(endorsed), "digest": ledger.Hash(sha256.Sum256(endorsed))}
		var txs []*ledger.Transaction
		for _, n := range signers {
			txs = append(txs, transaction(key(n), must(ledger.ParseStep("endorse", encode(object{"opening": opening})))))
		}
		return m.Bundle(payload.Pack(txs...), snapshot)
	}
	return define("bundle", "The byte 1; each handoff since the genesis as JSON, and then a checkpoint, each after 4 big-endian bytes of length; and a snapshot. A checkpoint is a payload of endorse transactions, by a quorum of the last set, for that snapshot's state hash, length and SHA-256.",
		func(bundle octets) (any, error) {
			restored, err := m.NewReader().Open(ledgerGenesis(), bundle)
			if err != nil {
				return nil, err
			}
			return object{"state_hash": restored.Hash()}, nil
		},
		valid("three founders", by(snapshot, 1, 2, 3)),
		refused("two, one of them twice", "not_proven", by(snapshot, 1, 2, 2)),
		refused("two and an outsider", "not_proven", by(snapshot, 1, 2, 6)),
		refused("of another length", "not_proven", by(snapshot[1:], 1, 2, 3)),
		refused("of another state", "not_proven", by(bytes.ToUpper(snapshot), 1, 2, 3)),
	)
}

func exportedProofFormat() format {
	type approval struct {
		Claim       ledger.Claim           `json:"claim"`
		Certificate validators.Certificate `json:"certificate"`
	}
	type file struct {
		Version  int                     `json:"version"`
		Approval approval                `json:"approval"`
		Handoffs []validators.Transition `json:"handoffs"`
	}
	preimage := func(c ledger.Claim) []byte {
		b := slices.Concat([]byte("valence/ledger/1/claim\x00"), c.Content[:], part(c.Domain))
		for _, id := range c.Beliefs {
			b = append(b, part(id)...)
		}
		return b
	}
	claim := ledger.Claim{Content: digest("content"), Domain: "physics", Beliefs: []federation.BeliefID{"a-1", "b-1", "c-1"}}
	next, proposal := newLedger().Set(), elevation
	next.Epoch, next.Previous, next.Start, next.End = 1, next.Hash(), next.End, next.End.AddDate(0, 0, 7)
	proposal.Network, proposal.Belief = next.Network, ledger.Hash(sha256.Sum256(preimage(claim))).String()
	transition, certificate := validators.Transition{Handoff: validators.Handoff{Incoming: next}}, validators.Certificate{Proposal: proposal, Epoch: 1}
	for _, k := range seats()[:3] {
		vote := ballot(k, validators.Approve)
		vote.Network, vote.Proposal, vote.Epoch = next.Network, proposal.ID(), 1
		transition.Signatures, certificate.Votes = append(transition.Signatures, must(transition.Handoff.Sign(k))), append(certificate.Votes, must(vote.Sign(k)))
	}
	good := file{1, approval{claim, certificate}, []validators.Transition{transition}}
	return define("exported_proof", `Handoffs lead from the founders to the set that approved. The proposal's belief is the hex SHA-256 of "valence/ledger/1/claim", a zero byte, the content, and the domain and each belief after 4 big-endian bytes of length.`,
		func(text json.RawMessage) (any, error) {
			claim, set, err := ledgerGenesis().VerifyProof(bytes.NewReader(text))
			return object{"claim": hashed(sha256.Sum256(preimage(claim)), preimage(claim)), "set": set.Hash()}, err
		},
		valid("approved after one handoff", good),
		refused("another domain", "not_proven", with(good, func(f *file) { f.Approval.Claim.Domain = "alchemy" })),
		refused("no handoff", "not_proven", with(good, func(f *file) { f.Handoffs = nil })),
		refused("a handoff by two", "not_proven", with(good, func(f *file) { f.Handoffs[0].Signatures = f.Handoffs[0].Signatures[:2] })),
		refused("two approvals", "not_proven", with(good, func(f *file) { f.Approval.Certificate.Votes = f.Approval.Certificate.Votes[:2] })),
		refused("a later format", "newer_format", with(good, func(f *file) { f.Version++ })),
	)
}
