package ordeal

import (
	"encoding/binary"
	"slices"

	pubsub "github.com/libp2p/go-libp2p-pubsub"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
)

// A rogue writes GossipSub's protobuf itself, so that it can sign a flood ahead of
// time and send what GossipSub never would.
const protocolGossip = gossip.Protocol(pubsub.GossipSubID_v11)

// publication returns the RPC that publishes data.
func (r *rogue) publication(topic gossip.Topic, seqno, data []byte) []byte {
	message := slices.Concat(field(1, []byte(r.ID())), field(2, data), field(3, seqno), field(4, []byte(topic)))
	signature := must(p2p.PrivateKey(r.key).Sign(append([]byte(pubsub.SignPrefix), message...)))
	return delimited(field(2, append(message, field(5, signature)...)))
}

// subscription returns the RPC that subscribes to a topic.
func subscription(topic gossip.Topic) []byte {
	return delimited(field(1, append([]byte{1 << 3, 1}, field(2, []byte(topic))...)))
}

func seqno(n int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

func delimited(data []byte) []byte {
	return append(binary.AppendUvarint(nil, uint64(len(data))), data...)
}

func field(number byte, data []byte) []byte { return append([]byte{number<<3 | 2}, delimited(data)...) }
