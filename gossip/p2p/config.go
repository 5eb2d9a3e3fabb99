// Package p2p is the [gossip.Transport] on libp2p: TCP with Noise and yamux,
// GossipSub for broadcasts, and circuit relay v2 for nodes behind a NAT.
//
// It has three presets. [Local] stays on loopback, [LAN] finds its peers by
// mDNS, and [Public] bootstraps from DNS and uses and offers relays.
//
// The libraries below libp2p log their own errors to standard error. That is a
// setting of the whole process, which this package leaves to the host: see
// libp2p's gologshim package.
package p2p

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"strings"

	"github.com/libp2p/go-libp2p/core/host"

	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/validators"
)

// BootstrapName is the DNS name that the specification gives for bootstrap peers.
const BootstrapName = "_valence-bootstrap._tcp.valence.network"

// Preset is a set of defaults for one kind of network.
type Preset string

// The presets. The empty one is Local.
const (
	Local  Preset = "local"
	LAN    Preset = "lan"
	Public Preset = "public"
)

// ParsePreset reads a preset's name in any case, with any space around it.
func ParsePreset(name string) (Preset, error) {
	switch preset := Preset(hextext.Tidy(name)); preset {
	case "":
		return Local, nil
	case Local, LAN, Public:
		return preset, nil
	}
	return "", fmt.Errorf("unknown preset %.40q, needs %s, %s or %s", name, Local, LAN, Public)
}

// Resolver looks up DNS TXT records, as a *net.Resolver does.
type Resolver interface {
	LookupTXT(ctx context.Context, name string) ([]string, error)
}

// Config sets up a Transport. Its zero value listens on a free loopback port.
type Config struct {
	Preset Preset

	// Listen holds multiaddrs, or IP addresses with ports. If it is empty the
	// node takes a free port: on loopback for Local, and otherwise on every
	// interface.
	Listen []string
	// NoListen makes a node that others can reach only through a relay.
	NoListen bool

	// RelayClient reserves a place at up to two of the peers that it has dialled,
	// if they offer one. Public does so when it has no public address.
	RelayClient bool
	// RelayService relays for authenticated peers, with no limit on time or
	// bytes. Public always does.
	RelayService bool

	// DNSName is where a node with no peers looks for TXT records that each hold
	// a multiaddr. Empty means [BootstrapName] for Public, and otherwise none.
	DNSName string
	// Resolver answers for DNSName. Nil means the system's.
	Resolver Resolver
	// NoDiscovery turns off DNS and mDNS, whatever the preset.
	NoDiscovery bool

	// Host is a libp2p host of the application's own, to use in place of a new
	// one. It has the node's key and runs no other GossipSub. The Transport
	// leaves its listeners and connections to the application, and ignores peers
	// that do not speak this protocol.
	Host host.Host

	// ProofProtocol names the stream of Proof-of-Validator. Empty means
	// [validators.PeerProofProtocol].
	ProofProtocol string

	// Logger may be nil, for silence.
	Logger *slog.Logger
}

// withDefaults applies the preset.
func (c Config) withDefaults() (_ Config, err error) {
	if c.Preset, err = ParsePreset(string(c.Preset)); err != nil {
		return c, err
	}
	if (c.NoListen || c.Host != nil) && len(c.Listen) > 0 {
		return c, fmt.Errorf("listening on %.80q contradicts NoListen or Host", c.Listen)
	}
	if len(c.Listen) == 0 && !c.NoListen && c.Host == nil {
		c.Listen = []string{"/ip4/0.0.0.0/tcp/0", "/ip6/::/tcp/0"}
		if c.Preset == Local {
			c.Listen = []string{"/ip4/127.0.0.1/tcp/0"}
		}
	}
	if c.DNSName = strings.TrimSpace(c.DNSName); c.Preset == Public && c.DNSName == "" {
		c.DNSName = BootstrapName
	}
	c.RelayService = c.RelayService || c.Preset == Public
	c.ProofProtocol = cmp.Or(c.ProofProtocol, validators.PeerProofProtocol)
	if c.Resolver == nil {
		c.Resolver = net.DefaultResolver
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	return c, nil
}

// loopbackOnly reports whether the Transport must not leave this machine.
func (c *Config) loopbackOnly() bool { return c.Preset == Local && c.Host == nil }
