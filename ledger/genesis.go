package ledger

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/internal/strictjson"
	"github.com/valence-go/valence/internal/textfile"
	"github.com/valence-go/valence/validators"
)

// format is the version of the genesis, transactions, snapshots and proofs.
const format = 1

const maxFile = 64 << 20

// Hash is a network id, a state hash or the id of a proposal or case.
type Hash = validators.Hash

// Genesis founds a network. Do not change one that is in use.
type Genesis struct {
	// Validators holds the start time, the parameters and the founding set. A
	// founder that is not among the Agents gets an account of its own.
	Validators validators.Genesis `json:"validators"`
	Pace       Pace               `json:"pace"`
	// WorkBits is the difficulty of a founding work proof. Zero means 20.
	WorkBits int `json:"work_bits,omitempty"`
	// Checkers may state that a source exists.
	Checkers []identity.ID `json:"checkers,omitempty"`

	// The rest is what the network knows at its start, and may be empty.
	Agents      []Agent                  `json:"agents,omitempty"`
	Federations []federation.Federation  `json:"federations,omitempty"`
	Beliefs     []federation.Belief      `json:"beliefs,omitempty"`
	Sources     []federation.SourceCheck `json:"sources,omitempty"`
}

// Pace sets the fields of [consensus.Params] of the same names. Zero is the default.
type Pace struct {
	RoundMillis   uint32 `json:"round_ms,omitempty"`
	TimeoutMillis uint32 `json:"timeout_ms,omitempty"`
	// EpochRounds is also how many rounds pass between steps of the ledger's time.
	EpochRounds int `json:"epoch_rounds,omitempty"`
}

func (p Pace) params() consensus.Params {
	return consensus.Params{
		Round: time.Duration(p.RoundMillis) * time.Millisecond, Timeout: time.Duration(p.TimeoutMillis) * time.Millisecond,
		EpochRounds: p.EpochRounds, MaxPayload: payload.MaxSize, Application: sha256.Sum256([]byte("valence/ledger/1/rules")),
	}
}

type genesisFile struct {
	Version int `json:"version"`
	Genesis
}

// ReadGenesis reads and checks a genesis file, in UTF-8 or UTF-16. A parameter
// that it leaves out has its default.
func ReadGenesis(r io.Reader) (*Genesis, error) {
	file := genesisFile{Genesis: Genesis{Validators: validators.Genesis{Params: validators.DefaultParams()}}}
	if err := readFile(r, &file); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrGenesis, err)
	}
	if _, err := newState(&file.Genesis); err != nil {
		return nil, err
	}
	return &file.Genesis, nil
}

// readFile reads versioned JSON that a person may have edited. The checks come before it is decoded.
func readFile[T any](r io.Reader, into *T, checks ...func([]byte) error) error {
	data, err := io.ReadAll(io.LimitReader(textfile.Reader(r), maxFile+1))
	if err != nil {
		return err
	}
	if len(data) > maxFile {
		return faults.Wrap(ErrLimit, "the file is over %d MiB", maxFile>>20)
	}
	var file struct {
		Version int `json:"version"`
	}
	if err = strictjson.Unmarshal(data, &file); err == nil {
		if err := checkFormat(file.Version); err != nil {
			return err
		}
		for _, check := range checks {
			if err := check(data); err != nil {
				return err
			}
		}
		err = strictjson.UnmarshalExactly(data, into)
	}
	if err != nil {
		return fmt.Errorf("%w: line %d: %w", ErrMalformed, strictjson.Line(data, err), err)
	}
	return nil
}

func checkFormat(version int) error {
	switch {
	case version > format:
		return faults.Wrap(ErrNewerFormat, "version is %d, this release reads %d", version, format)
	case version < format:
		return faults.Wrap(ErrMalformed, "version is %d, needs %d", version, format)
	}
	return nil
}

// Write checks the genesis and writes the file that [ReadGenesis] reads.
func (g *Genesis) Write(w io.Writer) error {
	if _, err := newState(g); err != nil {
		return err
	}
	return writeFile(w, genesisFile{format, *g})
}

func writeFile[T any](w io.Writer, file T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(file)
}

// Network returns the network id: the hash of the contents, whatever their layout
// in a file and the zones of their times.
func (g *Genesis) Network() (Hash, error) {
	if g == nil {
		return Hash{}, faults.Wrap(ErrGenesis, "there is none")
	}
	data, err := strictjson.MarshalUTC(genesisFile{format, *g})
	if err != nil {
		return Hash{}, fmt.Errorf("%w: %w", ErrGenesis, err)
	}
	return sha256.Sum256(append([]byte("valence/ledger/1/genesis\x00"), data...)), nil
}

func badField(name string, err error) error { return fmt.Errorf("%w: %s: %w", ErrGenesis, name, err) }

// found returns a state that has only what concerns the founding validators.
func (g *Genesis) found() (*State, error) {
	network, err := g.Network()
	if err != nil {
		return nil, err
	}
	s := emptyState(network)
	if s.epoch, s.stakes, s.attestations, err = g.Validators.Start(network); err != nil {
		return nil, badField("validators", err)
	}
	s.founders, s.pace, s.checkers = s.epoch.Set(), g.Pace, slices.Clone(g.Checkers)
	s.head.Time = s.founders.Start
	if _, _, err := (machine{s}).Committee(); err != nil {
		return nil, badField("pace", err)
	}
	return s, nil
}

// newState returns the ledger as it is before its first round.
func newState(g *Genesis) (*State, error) {
	s, err := g.found()
	if err != nil {
		return nil, err
	}
	if err := s.openAccounts(g); err != nil {
		return nil, err
	}
	network := federation.Network{Federations: g.Federations, Beliefs: g.Beliefs, Checks: g.Sources}
	for _, id := range sortedIDs(s.accounts) {
		network.Agents = append(network.Agents, s.federationAgent(id))
	}
	if s.registry, err = federation.NewRegistry(federation.Config{Start: s.head.Time, WorkBits: g.WorkBits}, network); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrGenesis, err)
	}
	s.registry.Changes()
	for _, r := range s.registry.Records() {
		s.records.Set(registryPrefix+r.Key, r.Value)
	}
	s.touch(epochKey, stakesKey, attestationsKey)
	return s, s.commit()
}

func (s *State) openAccounts(g *Genesis) error {
	for i, a := range g.Agents {
		err := a.check(s.head.Time)
		if s.accounts[a.ID] != nil {
			err = faults.Wrap(ErrRepeated, "id is listed twice")
		}
		if err != nil {
			return badField(fmt.Sprintf("agents[%d]", i), err)
		}
		s.open(a)
	}
	for i, c := range g.Validators.Founders {
		if a := s.open(Agent{Opinion: Opinion{ID: c.ID, Reputation: c.Reputation}}); a.Reputation != c.Reputation {
			return faults.Wrap(ErrGenesis, "validators: founders[%d]: reputation is %v, but %v among the agents", i, c.Reputation, a.Reputation)
		}
	}
	for _, p := range g.Validators.Providers {
		s.open(Agent{Opinion: Opinion{ID: p.Key}})
	}
	for i, id := range g.Checkers {
		if id.IsZero() {
			return faults.Wrap(ErrGenesis, "checkers[%d] is zero", i)
		}
		s.open(Agent{Opinion: Opinion{ID: id}})
	}
	return nil
}
