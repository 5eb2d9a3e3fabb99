package consensus

import (
	"errors"
	"slices"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// The reasons to refuse a frame, a vote, a certificate or a proof.
// None of them is evidence against the arbiter that the input names.
var (
	ErrMalformed   = wire.ErrMalformed
	ErrNetwork     = wire.ErrNetwork
	ErrRuleVersion = wire.ErrRuleVersion
	ErrSignature   = identity.ErrSignature
	ErrNotMember   = errors.New("not an arbiter of this committee")
	ErrStale       = errors.New("older than the retention horizon")
	ErrAhead       = errors.New("too far ahead")
	ErrDuplicate   = errors.New("held already")
	ErrNoQuorum    = errors.New("fewer signers than a quorum")
	ErrCommitment  = errors.New("the reveal opens no commitment")
	ErrNoConflict  = errors.New("the votes do not conflict")
	ErrNotLeader   = errors.New("not from the leader of that view")
	ErrProposal    = errors.New("the proposal breaks the rules")
	ErrFork        = errors.New("from another fork")
	ErrStateRoot   = errors.New("the prior state root is unknown or too old")
	ErrNeighbour   = errors.New("not from a connected neighbour")
	ErrLimit       = errors.New("over the sender's limit")
)

// reasons starts with ErrProposal, which may wrap any error of the application's.
var reasons = [...]error{
	ErrProposal, ErrMalformed, ErrNetwork, ErrRuleVersion, ErrSignature, ErrNotMember, ErrStale,
	ErrAhead, ErrDuplicate, ErrNoQuorum, ErrNoConflict, ErrNotLeader, ErrFork,
	ErrStateRoot, ErrNeighbour, ErrLimit,
}

var duplicate, forgery = slices.Index(reasons[:], ErrDuplicate), slices.Index(reasons[:], ErrSignature)

// Refusal counts the frames that an engine has dropped for one reason.
type Refusal struct {
	Reason error
	Count  uint64
}

// refuse counts a dropped frame and tells the host, unless it was merely a repeat.
func (e *Engine) refuse(from identity.ID, err error) {
	i := slices.IndexFunc(reasons[:], func(reason error) bool { return errors.Is(err, reason) })
	if i >= 0 {
		e.refused[i]++
	}
	if i == duplicate {
		return
	}
	if n := e.gossip.byID[from]; n != nil && i == forgery {
		n.forgeries++
	}
	e.emit(Refused{from, err})
}
