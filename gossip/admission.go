package gossip

// Limits bounds a node's connections, and how fast strangers can join them.
// The zero value lifts the limits on strangers.
type Limits struct {
	// Outbound is how many peers the node dials. Zero means 6.
	Outbound int
	// Peers is the most that it stays connected to. Zero means 64.
	Peers int

	// The rest apply to handshakes with keys that are neither configured nor
	// verified before. Zero means no limit.

	// NewPeersPerHour bounds how many such peers are accepted.
	NewPeersPerHour int
	// ChecksPerDay bounds how many of their VDF proofs are checked.
	ChecksPerDay int
	// ChecksPerAddress is how many of those checks one IPv4 address, or one
	// IPv6 /48, may use.
	ChecksPerAddress int
}

// PublicLimits returns the specification's limits, for an open network.
func PublicLimits() Limits {
	return Limits{NewPeersPerHour: 5, ChecksPerDay: 50, ChecksPerAddress: 5}
}
