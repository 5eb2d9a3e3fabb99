package consensus

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

// The penalty for equivocation, due once per arbiter and round, as shares of
// what the arbiter has. The host applies it, and keeps reputation above its floor.
const (
	StakePenalty      fixed.Value = 10_000
	ReputationPenalty fixed.Value = 8_000
)

// Equivocation is proof that one arbiter signed two different tuples in one round.
type Equivocation struct {
	A, B Vote
	// Epoch and Submitter describe the find. They are no part of the proof or its hash.
	Epoch     uint64
	Submitter identity.ID
}

// Verify checks the proof. It needs nothing but the network id.
func (q Equivocation) Verify(network Root) error { return q.check(realScheme{}, network) }

func (q Equivocation) check(s scheme, network Root) error {
	switch {
	case q.A.Arbiter != q.B.Arbiter:
		return faults.Wrap(ErrNoConflict, "they are by different arbiters")
	case q.A.Round != q.B.Round:
		return faults.Wrap(ErrNoConflict, "they are from rounds %d and %d", q.A.Round, q.B.Round)
	case q.A.Root == q.B.Root && q.A.RuleVersion == q.B.RuleVersion:
		return faults.Wrap(ErrNoConflict, "they sign the same tuple")
	}
	return firstError(s.verify([]identity.Signed{q.A.signed(network), q.B.signed(network)}))
}

// Hash is the evidence hash. It is the same for either order of the votes.
func (q Equivocation) Hash() Root {
	var sides [2]wire.Writer
	for i, v := range [2]Vote{q.A, q.B} {
		sides[i].Fixed(v.Arbiter[:])
		sides[i].Ref(wire.Ref{Round: v.Round, Root: v.Root})
		sides[i].Fixed(v.RuleVersion[:])
		sides[i].Fixed(v.Signature[:])
	}
	if bytes.Compare(sides[0], sides[1]) > 0 {
		sides[0], sides[1] = sides[1], sides[0]
	}
	return sha256.Sum256(append(sides[0], sides[1]...))
}

// maxProofJSON is several times the length of a proof that is written out with indentation.
const maxProofJSON = 8 << 10

type equivocationJSON struct {
	Type      string      `json:"type"`
	Attacker  identity.ID `json:"attacker_id"`
	Epoch     uint64      `json:"epoch"`
	Round     uint64      `json:"round_id"`
	A         voteJSON    `json:"signed_vote_a"`
	B         voteJSON    `json:"signed_vote_b"`
	Submitter identity.ID `json:"submitter"`
	Hash      Root        `json:"evidence_hash"`
}

type voteJSON struct {
	Tuple     tupleJSON          `json:"tuple"`
	Signature identity.Signature `json:"signature"`
}

// tupleJSON is written as the array [round, root, rule version].
type tupleJSON struct {
	round       uint64
	root, rules Root
}

func (t tupleJSON) MarshalJSON() ([]byte, error) {
	return strictjson.Marshal([]any{t.round, t.root, t.rules})
}

func (t *tupleJSON) UnmarshalJSON(data []byte) error {
	var parts [3]json.RawMessage
	if err := strictjson.Unmarshal(data, &parts); err != nil {
		return err
	}
	return faults.Join(strictjson.Unmarshal(parts[0], &t.round), strictjson.Unmarshal(parts[1], &t.root), strictjson.Unmarshal(parts[2], &t.rules))
}

// MarshalJSON returns the form in which evidence is published.
func (q Equivocation) MarshalJSON() ([]byte, error) {
	side := func(v Vote) voteJSON { return voteJSON{tupleJSON{v.Round, v.Root, v.RuleVersion}, v.Signature} }
	return strictjson.Marshal(equivocationJSON{"equivocation", q.A.Arbiter, q.Epoch, q.A.Round, side(q.A), side(q.B), q.Submitter, q.Hash()})
}

// UnmarshalJSON reads published evidence. It leaves the signatures to [Equivocation.Verify].
func (q *Equivocation) UnmarshalJSON(data []byte) error {
	if len(data) > maxProofJSON {
		return faults.Wrap(ErrMalformed, "a proof of %d bytes", len(data))
	}
	var j equivocationJSON
	if err := strictjson.Unmarshal(data, &j); err != nil {
		return faults.Wrap(ErrMalformed, "%v", err)
	}
	side := func(v voteJSON) Vote {
		return Vote{j.Attacker, v.Tuple.round, v.Tuple.root, v.Tuple.rules, v.Signature}
	}
	read := Equivocation{side(j.A), side(j.B), j.Epoch, j.Submitter}
	if j.Type != "equivocation" || j.Round != read.A.Round || j.Hash != read.Hash() {
		return faults.Wrap(ErrMalformed, "the type, round or evidence hash does not match the votes")
	}
	*q = read
	return nil
}

func (c *Committee) equivocation(round uint64, evidence *wire.Evidence, submitter identity.ID) Equivocation {
	side := func(s wire.Side) Vote {
		return Vote{c.arbiters[evidence.Culprit], round, s.Root, s.Rules, s.Signature}
	}
	return Equivocation{side(evidence.Sides[0]), side(evidence.Sides[1]), c.params.epoch(round), submitter}
}
