package valence

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/asn"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/plain"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/vdf"
)

const (
	defaultMessageQuota = 2 << 30
	defaultShardQuota   = 8 << 30
	defaultEventBuffer  = 16_384
)

// Preset is a set of defaults for one kind of network.
type Preset = p2p.Preset

const (
	// Local uses loopback only, discovers nobody and admits any number of peers.
	Local = p2p.Local
	// LAN is Local on every interface, with mDNS.
	LAN = p2p.LAN
	// Public has the specification's admission limits, DNS bootstrap and relays,
	// and caps the reputation of nodes that it has never observed.
	Public = p2p.Public
)

// Clock is a node's source of time. It must be safe for concurrent use.
type Clock interface {
	Now() time.Time
	// AfterFunc calls f once d has passed, on any goroutine, unless stop is
	// called first.
	AfterFunc(d time.Duration, f func()) (stop func() bool)
}

// Config sets up a node. Its zero value is a node on loopback that keeps nothing.
type Config struct {
	// Dir holds the node's key and data, and is made if it is missing. If it is
	// empty, both live in memory and end with the node.
	Dir string
	// Bootstrap holds addresses of peers, as [Node.Addrs] gives them. The node
	// keeps trying them. Blank entries are passed over.
	Bootstrap []string
	// Preset is [Local] if empty.
	Preset Preset
	// Listen holds multiaddrs, or IP addresses with ports. If it is empty the
	// node takes a free port.
	Listen []string

	// Key signs for the node. Nil means the key in Dir, which is made on first use.
	Key identity.Signer
	// Store keeps the data in place of Dir. The host closes it, after the node.
	Store storage.Store
	// Transport replaces the libp2p one that Preset and Listen describe. The node
	// starts and closes it. Give one from [p2p.New] to set up relays or DNS, or
	// to share a libp2p host.
	Transport gossip.Transport
	// Clock is the system's if nil.
	Clock Clock
	// Logger is silent if nil.
	Logger *slog.Logger
	// ASN finds the network that an address is in. Nil means [asn.IPv6Table],
	// with IPv4 grouped by /16.
	ASN gossip.ASNResolver
	// HTTP fetches a proposal's content_url when its shards cannot be had. That
	// address is a stranger's choice, so if HTTP is nil none is ever fetched.
	HTTP *http.Client

	// Consensus has the node take part in Byzantine consensus. Nil means not.
	Consensus *Consensus
	// Ledger has the node keep the ledger of a genesis, whose validators then run
	// consensus. Nil means not. It cannot be set beside Consensus.
	Ledger *Ledger
	// SignAfterRestore lets the consensus key sign at once on data from [Restore].
	// That is safe only if the key signed nothing after the backup was made. A
	// committee that has no quorum without this node cannot go on otherwise.
	SignAfterRestore bool

	// Limits bounds the node's peers. Nil means the preset's.
	Limits *gossip.Limits
	// MessageQuota bounds the bytes of stored messages, of which one identity
	// may use an eighth. Zero means 2 GiB.
	MessageQuota int64
	// ShardQuota bounds the bytes of shards kept for others. Zero means 8 GiB,
	// and a negative value means none.
	ShardQuota int64
	// EventBuffer is how far a reader of events may fall behind before it misses
	// some. Zero means 16,384.
	EventBuffer int

	// Threshold is the share of endorsing weight that ratifies, above 0.5. Zero
	// means 0.67. A protocol change needs at least 0.80 whatever this is.
	Threshold fixed.Value
	// DiversityBonus raises, by up to this share, the weight of votes from
	// networks with few nodes. Zero means none.
	DiversityBonus fixed.Value
	// Version is the protocol version that a new node starts at. Set it to join
	// a network on which version 0 has ended.
	Version int
	// Difficulty is the length of the VDF chain, which all nodes of a network
	// must share. Zero means [vdf.Difficulty].
	Difficulty int
	// SampleSegments has the node check only so many of a VDF proof's ten
	// segments, five or more. Zero means all, which is safer and nearly as quick.
	SampleSegments int
}

// ConfigError is a field of a [Config] that cannot be used.
type ConfigError struct {
	Field string
	Err   error
}

func (e *ConfigError) Error() string { return "Config." + e.Field + ": " + e.Err.Error() }

// Unwrap returns the cause.
func (e *ConfigError) Unwrap() error { return e.Err }

// check names every field at fault.
func (c *Config) check() error {
	var errs []error
	require := func(ok bool, field string, value any, needs string) {
		if !ok {
			errs = append(errs, &ConfigError{field, fmt.Errorf("is %v, needs %s", value, needs)})
		}
	}
	require(c.Threshold == 0 || c.Threshold > fixed.One/2 && c.Threshold <= fixed.One, "Threshold", c.Threshold, "more than 0.5 and at most 1")
	require(c.DiversityBonus >= 0 && c.DiversityBonus <= fixed.One, "DiversityBonus", c.DiversityBonus, "0 to 1")
	require(c.Difficulty == 0 || c.Difficulty >= vdf.Segments && c.Difficulty <= vdf.MaxDifficulty, "Difficulty", c.Difficulty, "10 to 2147483647")
	require(c.SampleSegments == 0 || c.SampleSegments >= vdf.Segments/2 && c.SampleSegments <= vdf.Segments, "SampleSegments", c.SampleSegments, "5 to 10")
	require(c.Version >= 0 && c.Version < 1<<16, "Version", c.Version, "0 to 65535")
	require(c.MessageQuota >= 0, "MessageQuota", c.MessageQuota, "0 or more")
	require(c.EventBuffer >= 0, "EventBuffer", c.EventBuffer, "0 or more")
	require(c.Transport == nil || len(c.Listen) == 0, "Listen", "set", "to be empty beside a Transport")
	require(c.Ledger == nil || c.Consensus == nil, "Consensus", "set", "to be nil beside a Ledger")
	require(c.Key == nil || !c.Key.ID().IsZero(), "Key", "empty", "a key or nil")
	if l := c.Limits; l != nil {
		require(min(l.Outbound, l.Peers, l.NewPeersPerHour, l.ChecksPerDay, l.ChecksPerAddress) >= 0, "Limits", *l, "no negative field")
		require(l.Peers == 0 || l.Outbound <= l.Peers, "Limits.Outbound", l.Outbound, "at most Limits.Peers")
	}
	return faults.Join(errs...)
}

// resolve applies the defaults. It touches neither the disk nor the network.
func (c *Config) resolve() (cfg core.Config, err error) {
	preset, err := p2p.ParsePreset(string(c.Preset))
	if err != nil {
		err = &ConfigError{"Preset", err}
	}
	if err = faults.Join(err, c.check()); err != nil {
		return cfg, err
	}
	cfg = core.Config{
		Transport: c.Transport, Log: c.Logger, ASN: c.ASN, SignAfterRestore: c.SignAfterRestore,
		Difficulty: cmp.Or(c.Difficulty, vdf.Difficulty), Segments: c.SampleSegments, Threshold: c.Threshold, Version: c.Version,
		MessageQuota: cmp.Or(c.MessageQuota, defaultMessageQuota), ShardQuota: max(0, cmp.Or(c.ShardQuota, defaultShardQuota)),
		Reputation: reputation.Policy{CapStrangers: preset == Public, DiversityBonus: c.DiversityBonus},
	}
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	if cfg.ASN == nil {
		cfg.ASN = asn.IPv6Table{}
	}
	if c.Limits != nil {
		cfg.Limits = *c.Limits
	} else if preset == Public {
		cfg.Limits = gossip.PublicLimits()
	}
	if cfg.Transport == nil {
		if cfg.Transport, err = p2p.New(p2p.Config{Preset: preset, Listen: c.Listen, Logger: c.Logger}); err != nil {
			return cfg, &ConfigError{"Listen", err}
		}
	}
	if cfg.Consensus, err = c.Consensus.resolve(cfg.Transport); err != nil {
		return cfg, err
	}
	if cfg.Ledger, err = c.Ledger.resolve(cfg.Transport); err != nil {
		return cfg, err
	}
	cfg.Bootstrap, err = identifyAll(cfg.Transport, c.Bootstrap)
	return cfg, err
}

func identifyAll(transport gossip.Transport, addrs []string) (map[identity.ID][]string, error) {
	peers := map[identity.ID][]string{}
	for i, addr := range addrs {
		if addr = plain.Trim(addr); addr == "" {
			continue
		}
		id, err := transport.Identify(addr)
		if err != nil {
			return nil, &ConfigError{fmt.Sprintf("Bootstrap[%d]", i), err}
		}
		peers[id] = append(peers[id], addr)
	}
	return peers, nil
}
