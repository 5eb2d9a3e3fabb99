package project

import (
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/validators"
	"github.com/valence-go/valence/vdf"
	"github.com/valence-go/valence/vrf"
)

// reasons names the errors in the files. An error that wraps several takes the first name.
var reasons = []struct {
	name string
	errs []error
}{
	{"proposal", []error{consensus.ErrProposal}},
	{"not_proven", []error{ledger.ErrProof}},
	{"newer_format", []error{ledger.ErrNewerFormat}},
	{"ticket", []error{validators.ErrTicket}},
	{"signature", []error{identity.ErrSignature}},
	{"malformed", []error{consensus.ErrMalformed, validators.ErrPeerProof, ledger.ErrMalformed}},
	{"invalid", []error{validators.ErrInvalid, consensus.ErrConfig, erasure.ErrManifest, storage.ErrBadChallenge}},
	{"bad_proof", []error{vdf.ErrInvalid, vrf.ErrProof, federation.ErrWork}},
	{"bad_key", []error{vrf.ErrKey, identity.ErrKeyInUse}},
	{"network", []error{ledger.ErrNetwork}},
	{"rule_version", []error{consensus.ErrRuleVersion}},
	{"not_entitled", []error{consensus.ErrNotMember, validators.ErrForbidden, ledger.ErrUnknown}},
	{"not_leader", []error{consensus.ErrNotLeader}},
	{"no_quorum", []error{consensus.ErrNoQuorum, validators.ErrNoQuorum}},
	{"no_conflict", []error{consensus.ErrNoConflict}},
	{"commitment", []error{consensus.ErrCommitment}},
	{"duplicate", []error{consensus.ErrDuplicate, validators.ErrDuplicate}},
	{"out_of_turn", []error{consensus.ErrAhead, validators.ErrStep, ledger.ErrExpired}},
	{"selection", []error{validators.ErrSelection}},
	{"not_a_source", []error{federation.ErrSource}},
}
