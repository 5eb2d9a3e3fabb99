package p2p

import (
	"context"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
)

const (
	// queueLength replaces GossipSub's 32, which loses most of a burst.
	queueLength = 1 << 14
	// maxRPC leaves room for GossipSub's own fields around the largest message.
	maxRPC = envelope.MaxSize + 64<<10

	// GossipSub's queues count messages, so their bytes are bounded on the way
	// in: by a burst for each peer, which refills in two seconds, and one for
	// all, which refills in one.
	peerIntakeBytes = 32 << 20
	intakeBytes     = 128 << 20

	verdictTimeout = time.Minute

	// maxBackoff bounds the seconds for which a peer can ask to be left out of the
	// mesh. GossipSub remembers it for that long, even once it has gone.
	maxBackoff = 600
)

type broadcast struct {
	topic gossip.Topic
	wire  []byte
}

// startPubSub keeps GossipSub's default signing and message id, as another
// implementation will. The id must not be the envelope's: GossipSub marks an id
// seen before it is checked, so a forged copy would block the real message.
func (s *session) startPubSub() error {
	var names []string
	for _, topic := range s.handler.Topics() {
		names = append(names, string(topic))
	}
	router, err := pubsub.NewGossipSub(s.ctx, rpcHost{s.host, s},
		pubsub.WithMaxMessageSize(maxRPC),
		pubsub.WithFloodPublish(true),
		pubsub.WithPeerOutboundQueueSize(queueLength),
		pubsub.WithValidateQueueSize(queueLength),
		pubsub.WithValidateThrottle(queueLength),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(names...)),
		pubsub.WithAppSpecificRpcInspector(s.inspect),
		pubsub.WithRawTracer(dropTracer{s}),
		s.meshPreference(),
		pubsub.WithLogger(s.cfg.Logger),
	)
	if err != nil {
		return err
	}
	s.onClose(func() {
		for _, name := range pubsub.GossipSubDefaultProtocols {
			s.host.RemoveStreamHandler(name)
		}
	})
	topics := map[gossip.Topic]*pubsub.Topic{}
	for _, name := range names {
		err := router.RegisterTopicValidator(name, s.validate,
			pubsub.WithValidatorConcurrency(queueLength), pubsub.WithValidatorTimeout(verdictTimeout))
		if err != nil {
			return err
		}
		topic, err := router.Join(name)
		if err != nil {
			return err
		}
		// The validator is the only reader, so there is no subscription to overflow.
		if _, err := topic.Relay(); err != nil {
			return err
		}
		topics[gossip.Topic(name)] = topic
	}
	s.spawn(func() { s.sendOutbox(topics) })
	return nil
}

func (s *session) publish(topic gossip.Topic, wire []byte) {
	select {
	case s.outbox <- broadcast{topic, wire}:
	default:
		s.dropped(gossip.DropOverload, 1)
	}
}

func (s *session) sendOutbox(topics map[gossip.Topic]*pubsub.Topic) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case b := <-s.outbox:
			topic := topics[b.topic]
			if topic == nil {
				s.dropped(gossip.DropTopic, 1)
			} else if err := topic.Publish(s.ctx, b.wire); err != nil && s.ctx.Err() == nil {
				s.cfg.Logger.Warn("cannot broadcast", "topic", b.topic, "error", err)
			}
		}
	}
}

// inspect takes messages out of an RPC before GossipSub marks them seen. It never
// fails one, since the peer's subscriptions would be lost with it.
func (s *session) inspect(from peer.ID, rpc *pubsub.RPC) error {
	for _, prune := range rpc.GetControl().GetPrune() {
		if prune.GetBackoff() > maxBackoff {
			*prune.Backoff = maxBackoff
		}
	}
	sent := len(rpc.Publish)
	l, admitted := s.find(from)
	if !admitted {
		rpc.Publish = nil
		if rpc.Control != nil {
			rpc.Control.Ihave = nil
		}
		s.dropped(gossip.DropUnauthenticated, sent)
		return nil
	}
	rpc.Publish = slices.DeleteFunc(rpc.Publish, padded)
	s.dropped(gossip.DropMalformed, sent-len(rpc.Publish))
	now, sent := time.Now(), len(rpc.Publish)
	rpc.Publish = slices.DeleteFunc(rpc.Publish, func(m *pb.Message) bool {
		size := len(m.Data) + len(m.From) + len(m.Seqno) + len(m.Signature) + len(m.Key)
		return !l.intake.AllowN(now, size) || !s.intake.AllowN(now, size)
	})
	s.dropped(gossip.DropOverload, sent-len(rpc.Publish))
	return nil
}

func (s *session) validate(ctx context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
	if from == s.host.ID() {
		return pubsub.ValidationAccept
	}
	l, admitted := s.find(from)
	if !admitted || !s.enter() {
		return pubsub.ValidationIgnore
	}
	verdicts := make(chan gossip.Verdict, 1)
	s.handler.Gossip(l.id, gossip.Topic(m.GetTopic()), m.Data, func(v gossip.Verdict) { verdicts <- v })
	s.work.Done()
	select {
	case verdict := <-verdicts:
		switch verdict {
		case gossip.Accept:
			return pubsub.ValidationAccept
		case gossip.Reject:
			return pubsub.ValidationReject
		case gossip.Ignore:
		}
	case <-ctx.Done():
	}
	return pubsub.ValidationIgnore
}
