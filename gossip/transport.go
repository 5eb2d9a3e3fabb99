package gossip

import (
	"io"
	"net/netip"

	"github.com/valence-go/valence/identity"
)

// Transport moves bytes between nodes. It proves which key is at the far end
// of each connection and knows nothing else of the protocol.
//
// Its methods are safe for concurrent use, and none but Start and Close waits
// for the network. A callback runs exactly once, on any goroutine, and within
// a bounded time even if the peer stalls. Neither side changes a byte slice
// after handing it over.
type Transport interface {
	// Start listens as self, joins the topics of h, and reports to h
	// until Close. A node that rotates its key calls Close and then Start again.
	Start(self identity.Signer, h Handler) error

	// Addrs returns the addresses at which others can reach this node, in a
	// form that Identify and Dial accept.
	Addrs() []string

	// Identify returns the node that an address names. It works before Start.
	Identify(addr string) (identity.ID, error)

	// Dial connects to peer at any of addrs, unless it is connected already.
	// Handler.Connected is called before done reports success.
	Dial(peer identity.ID, addrs []string, done func(error))

	// Admit records that peer has authenticated, until it disconnects. Gossip
	// from any other peer is neither handed to the Handler nor relayed.
	Admit(peer identity.ID)

	// Disconnect closes every connection to peer.
	Disconnect(peer identity.ID)

	// Publish broadcasts wire on topic, with no promise of delivery. The
	// publisher's own Handler does not receive it. Each call is a new broadcast,
	// even of the same bytes.
	Publish(topic Topic, wire []byte)

	// Request sends one frame to a connected peer on a new stream, and hands
	// the answer to done. It never dials.
	Request(peer identity.ID, protocol Protocol, frame []byte, done func(Reply, error))

	// Close drops every connection. Once it returns, the Handler is not called
	// again and pending callbacks have run. It may be called twice.
	Close() error
}

// Discoverer is a Transport that can find nodes without a peer's help.
type Discoverer interface {
	// Discover starts a search and reports to Handler.Discovered. A node calls
	// it from time to time while it has no peers.
	Discover()
}

// KeyBound is a Transport that cannot start under every key. A node asks it
// before it rotates its key, since a rotation cannot be taken back.
type KeyBound interface {
	// CheckKey reports why Start would refuse the key.
	CheckKey(id identity.ID) error
}

// Handler receives what a Transport hears. Its methods are safe for concurrent
// use and return at once.
type Handler interface {
	// Topics returns the topics to join. A Transport neither hears nor relays any
	// other. The answer never changes.
	Topics() []Topic

	// Connected reports the first connection to peer, before anything else
	// that the peer sends. For one peer, it alternates with Disconnected.
	Connected(peer identity.ID, link Link)

	// Disconnected reports that the last connection to peer has closed.
	Disconnected(peer identity.ID)

	// Discovered reports a node found by local or DNS discovery.
	Discovered(peer identity.ID, addrs []string)

	// Gossip hands over a broadcast that an admitted peer forwarded. It is
	// relayed only if the verdict is Accept.
	Gossip(peer identity.ID, topic Topic, wire []byte, verdict func(Verdict))

	// Request hands over the frame that opened a stream. The Handler calls
	// reply once; a Reply with no Frame resets the stream.
	Request(peer identity.ID, protocol Protocol, frame []byte, reply func(Reply))

	// Dropped reports messages that the Transport itself discarded.
	Dropped(reason Reason, count int)
}

// Link describes a connection.
type Link struct {
	// Remote is the IP address at the far end, or the relay's if the
	// connection is relayed. It is zero on a network that has none.
	Remote netip.Addr
	// Inbound is true if the peer dialled.
	Inbound bool
}

// Reply answers a request.
type Reply struct {
	// Frame is the answer.
	Frame []byte
	// Body is the raw bytes that follow the frame on ProtocolShard, and nil on
	// other protocols. Whoever is handed a Body closes it, and may do so to
	// interrupt a Read. A Read from a stalled peer fails in bounded time.
	Body io.ReadCloser
}

// Verdict tells a Transport what to do with a broadcast.
type Verdict uint8

const (
	// Ignore drops a message that an honest peer could have forwarded.
	Ignore Verdict = iota
	// Accept relays the message.
	Accept
	// Reject drops a message that no honest peer would have forwarded.
	Reject
)

// Protocol names a kind of stream.
type Protocol string

// The stream protocols.
const (
	ProtocolAuth  Protocol = "/valence/auth/1.0.0"
	ProtocolSync  Protocol = "/valence/sync/1.0.0"
	ProtocolShard Protocol = "/valence/shard/1.0.0"
)

// Protocols returns the protocols that a Transport serves. A peer that has not
// been admitted may send at most MaxEarlyFrame bytes in a request.
func Protocols() []Protocol {
	return []Protocol{ProtocolAuth, ProtocolSync, ProtocolShard}
}

// MaxEarlyFrame bounds both frames of the handshake, and any request from a
// peer that is still authenticating.
const MaxEarlyFrame = 16 << 10

// MaxRequest bounds a request from an admitted peer. It is far above any that
// the protocol needs. An answer may be as large as any envelope.
const MaxRequest = 256 << 10
