package p2p

import (
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
)

const (
	// maxInbound bounds the streams that one peer has open, whatever their
	// protocol and before they name one. It leaves room for a relay's circuits.
	maxInbound = 128
	// maxStreams is how many of them the node serves at once, and maxEarlyStreams
	// how many before the peer is admitted.
	maxStreams      = 40
	maxEarlyStreams = 8
)

// newResourceManager limits streams by the peer alone. libp2p's defaults also limit
// them in total, and one peer can use up the total and shut out all others.
func newResourceManager() (network.ResourceManager, error) {
	defaults := rcmgr.DefaultLimits
	libp2p.SetDefaultServiceLimits(&defaults)
	anyStreams := rcmgr.ResourceLimits{Streams: rcmgr.Unlimited, StreamsInbound: rcmgr.Unlimited, StreamsOutbound: rcmgr.Unlimited}
	limits := rcmgr.PartialLimitConfig{
		System: anyStreams, Transient: anyStreams, ProtocolDefault: anyStreams,
		PeerDefault: rcmgr.ResourceLimits{StreamsInbound: maxInbound},
	}
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits.Build(defaults.AutoScale())), rcmgr.WithMetricsDisabled())
}
