package core

import (
	"errors"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/message"
)

// route is how a message came to the node.
type route uint8

const (
	gossiped route = iota
	synced
	authored // by this node
	replayed // from its store
)

// arrival is a message on its way through the node.
type arrival struct {
	*message.Message // nil until it is opened
	wire             []byte
	route            route
	peer             identity.ID
	topic            gossip.Topic
	author           *authors.Author
	receipt          governance.Receipt
	// size is what it holds of the inbox's budget.
	size int
	// relayed is true once it has been passed on.
	relayed bool

	// One of these, until it has been called, waits for the outcome.
	verdict func(gossip.Verdict)
	done    func(a *arrival, err error)
}

// errWaiting is the outcome of a message that is put aside for now.
var errWaiting = errors.New("it waits for another message")

// refusal is why a message is dropped.
type refusal struct {
	reason gossip.Reason
	cause  error
}

func refuse(reason gossip.Reason, cause error) error { return &refusal{reason, cause} }

func (r *refusal) Unwrap() error { return r.cause }

func (r *refusal) Error() string {
	if r.cause != nil {
		return r.cause.Error()
	}
	return "refused: " + string(r.reason)
}

var (
	errDuplicate  = refuse(gossip.DropDuplicate, governance.ErrDuplicate)
	errSuperseded = refuse(gossip.DropSuperseded, governance.ErrSuperseded)
)

// reasonFor returns the reason under which a drop is counted.
func reasonFor(err error) gossip.Reason {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.reason
	}
	switch {
	case errors.Is(err, governance.ErrDuplicate):
		return gossip.DropDuplicate
	case errors.Is(err, governance.ErrSuperseded):
		return gossip.DropSuperseded
	case errors.Is(err, governance.ErrArchived):
		return gossip.DropArchived
	case errors.Is(err, governance.ErrNotAuthor):
		return gossip.DropNotAuthor
	case errors.As(err, new(*governance.RateLimitError)):
		return gossip.DropRateLimit
	case errors.As(err, new(*governance.DeadlineError)):
		return gossip.DropLate
	}
	return message.ReasonFor(err)
}

// drop counts a message that goes no further.
func (n *Node) drop(a *arrival, err error) {
	verdict := gossip.Ignore
	if a.route != authored && !n.replaying {
		reason := reasonFor(err)
		n.Rig.Drop(reason, a.peer, err)
		switch reason {
		case gossip.DropMalformed, gossip.DropForged, gossip.DropTooLarge, gossip.DropPayload, gossip.DropTopic, gossip.DropBadProof:
			verdict = gossip.Reject
		default:
		}
	}
	n.settle(a, verdict, err)
}

// settle tells whoever brought a message what came of it, once.
func (n *Node) settle(a *arrival, verdict gossip.Verdict, err error) {
	n.inbox.bytes -= a.size
	tellTransport, done := a.verdict, a.done
	a.size, a.verdict, a.done = 0, nil, nil
	if tellTransport != nil {
		a.relayed = verdict == gossip.Accept
		tellTransport(verdict)
	}
	if done != nil {
		done(a, err)
	}
}

// accept ends the way of a message that the node has taken, and passes it on.
func (n *Node) accept(a *arrival, relay bool) {
	if !relay {
		n.settle(a, gossip.Ignore, nil)
		return
	}
	// What the Transport did not bring, or was told to ignore while it waited,
	// is broadcast anew. That includes a peer's own message that gossip missed.
	missed := a.route == gossiped && a.verdict == nil || a.route == synced && a.From() == a.peer
	if a.route == authored || missed && !a.relayed && n.mayRepeat(a) {
		n.cfg.Transport.Publish(message.Topic(a.Type()), message.Wire(a.Envelope))
	}
	n.settle(a, gossip.Accept, nil)
}

// mayRepeat keeps a sync of many recent messages from becoming as many broadcasts.
// The node's other peers get the rest by their own sync.
func (n *Node) mayRepeat(a *arrival) bool {
	return n.Peers.Count() > 1 && a.CheckLive(n.Rig.Now()) == nil && n.seen.repeats.AllowN(n.Rig.Loop.Now(), 1)
}
