package ledger

import (
	"bytes"
	"fmt"
	"io"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

type approval struct {
	Claim       Claim                  `json:"claim"`
	Certificate validators.Certificate `json:"certificate"`
}

type proofFile struct {
	Version  int                     `json:"version"`
	Approval approval                `json:"approval"`
	Handoffs []validators.Transition `json:"handoffs"`
}

// Prove exports an L4 elevation that stands, as JSON for [Genesis.VerifyProof].
func (s *State) Prove(content federation.Hash) ([]byte, error) {
	a := s.proofs[Hash(content)]
	if a == nil || !s.stands(content) {
		return nil, faults.Wrap(ErrUnknown, "%v is not at L4", content)
	}
	var file bytes.Buffer
	err := writeFile(&file, proofFile{format, *a, s.transitions[:a.Certificate.Epoch]})
	return file.Bytes(), err
}

// VerifyProof checks, offline, that a quorum of a set that descends from this
// genesis approved a claim for L4. It returns the claim and that set. It cannot
// show what happened after the votes, such as a reversal.
func (g *Genesis) VerifyProof(proof io.Reader) (Claim, validators.Set, error) {
	s, err := g.found()
	if err != nil {
		return Claim{}, validators.Set{}, err
	}
	var file proofFile
	if err := readFile(proof, &file, checkFilled); err != nil {
		return Claim{}, validators.Set{}, fmt.Errorf("proof: %w", err)
	}
	set, err := follow(s.founders, file.Handoffs...)
	if err == nil {
		err = file.Approval.verify(set)
	}
	if err != nil {
		return Claim{}, validators.Set{}, err
	}
	return file.Approval.Claim, set, nil
}

func (a approval) verify(set validators.Set) error {
	if err := a.Certificate.Verify(set); err != nil {
		return fmt.Errorf("%w: the certificate: %w", ErrProof, err)
	}
	if a.Certificate.Proposal.Belief != a.Claim.digest() {
		return faults.Wrap(ErrProof, "the votes are on another claim")
	}
	return nil
}

// checkFilled refuses JSON with more objects and nulls than true handoffs or votes of its
// length could have. Each takes a few bytes to send, and hundreds once it is decoded.
func checkFilled(data []byte) error {
	const leastEntry, spare = 64, 64 // a true entry holds an id, at the least
	entries, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && (c == '{' || c == 'n'):
			entries++
		}
	}
	if entries > len(data)/leastEntry+spare {
		return faults.Wrap(ErrMalformed, "%d objects and nulls in %d bytes", entries, len(data))
	}
	return nil
}

// follow returns the set that a chain of handoffs leads to.
func follow(set validators.Set, transitions ...validators.Transition) (validators.Set, error) {
	for _, t := range transitions {
		if err := t.Verify(set); err != nil {
			return set, fmt.Errorf("%w: handoff %d: %w", ErrProof, set.Epoch, err)
		}
		set = t.Handoff.Incoming
	}
	return set, nil
}
