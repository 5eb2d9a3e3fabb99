package ledger

import (
	"fmt"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

// Step is what a transaction asks for: a value of one of this package's types.
// Its kind, on the wire, is the type's name in snake case.
type Step interface {
	// apply changes nothing if it fails.
	apply(s *State, tx *Transaction) error
}

type kind struct {
	name  string
	is    func(Step) bool
	parse func(data []byte, exact bool) (Step, error)
}

func kindFor[T Step](name string) kind {
	return kind{
		name: name,
		is:   func(step Step) bool { _, is := step.(T); return is },
		parse: func(data []byte, exact bool) (Step, error) {
			var step T
			read := strictjson.Unmarshal
			if exact {
				read = strictjson.UnmarshalExactly
			}
			err := read(data, &step)
			return step, err
		},
	}
}

var kinds = []kind{
	kindFor[Delegate]("delegate"), kindFor[view]("view"),
	kindFor[Stake]("stake"), kindFor[Unbond]("unbond"), kindFor[Withdraw]("withdraw"),
	kindFor[Attest]("attest"), kindFor[Revoke]("revoke"),
	kindFor[attend]("attend"), kindFor[publish]("publish"), kindFor[handOff]("hand_off"),
	kindFor[acknowledge]("acknowledge"), kindFor[endorse]("endorse"), kindFor[Approve]("approve"),
	kindFor[Report]("report"), kindFor[Judge]("judge"), kindFor[Appeal]("appeal"),
	kindFor[ProveEquivocation]("prove_equivocation"), kindFor[ProveDoubleVote]("prove_double_vote"),
	kindFor[ProveDoubleHandoff]("prove_double_handoff"),
	kindFor[Found]("found"), kindFor[Join]("join"), kindFor[Admit]("admit"), kindFor[Leave]("leave"),
	kindFor[Expel]("expel"), kindFor[Appoint]("appoint"), kindFor[Vouch]("vouch"), kindFor[Dissolve]("dissolve"),
	kindFor[Share]("share"), kindFor[Verify]("verify"), kindFor[CheckSource]("check_source"),
	kindFor[Elevate]("elevate"), kindFor[Propose]("propose"), kindFor[Vote]("vote"),
	kindFor[Investigate]("investigate"), kindFor[Testify]("testify"), kindFor[Resolve]("resolve"),
	kindFor[Decide]("decide"), kindFor[Condemn]("condemn"),
}

func kindOf(step Step) string {
	for _, k := range kinds {
		if k.is(step) {
			return k.name
		}
	}
	return ""
}

// ParseStep reads the JSON of a step of some kind, such as "stake". An unknown
// field is an error.
func ParseStep(kind string, json []byte) (Step, error) { return parseStep(kind, json, true) }

func parseStep(kind string, json []byte, exact bool) (Step, error) {
	for _, k := range kinds {
		if k.name != kind {
			continue
		}
		step, err := k.parse(json, exact)
		if err != nil {
			return nil, fmt.Errorf("%w: %s: %w", ErrMalformed, kind, err)
		}
		return step, nil
	}
	return nil, faults.Wrap(ErrMalformed, "there is no step %.40q", kind)
}
