package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/identity"
)

const (
	// lossTimeout is how long a dial or request waits for an answer that was lost.
	lossTimeout = 5 * time.Second
	// deadAfter is how long a connection outlives a partition.
	deadAfter = 30 * time.Second
)

// Traffic is what has crossed the network.
type Traffic struct {
	// Broadcasts counts deliveries, each to one node.
	Broadcasts, BroadcastBytes int64
	// Requests counts exchanges between two peers. Their bytes are those of the
	// requests, the replies and any shards.
	Requests, RequestBytes int64
	// Frames counts deliveries of consensus frames.
	Frames, FrameBytes int64
}

// fabric is the wiring between the machines.
type fabric struct {
	machines map[netip.Addr]*Node
	asns     asnTable
	traffic  Traffic
}

func newFabric() fabric { return fabric{machines: map[netip.Addr]*Node{}, asns: asnTable{}} }

type asnTable map[netip.Addr]uint32

func (t asnTable) ASN(addr netip.Addr) uint32 { return t[addr] }

// Traffic returns the totals so far.
func (net *Network) Traffic() Traffic { return net.traffic }

// assignAddress gives a private address, or one from the range that is set aside
// for benchmarks. Nothing is ever sent to either.
func (net *Network) assignAddress(n *Node, asn uint32) netip.Addr {
	host := n.index + 1
	ip := netip.AddrFrom4([4]byte{10, byte(host >> 16), byte(host >> 8), byte(host)})
	if asn != 0 {
		ip = netip.AddrFrom4([4]byte{198, 18 + byte(host>>16), byte(host >> 8), byte(host)})
		net.asns[ip] = asn
	}
	net.machines[ip] = n
	return ip
}

func address(ip netip.Addr, id identity.ID) string { return fmt.Sprintf("/ip4/%s/sim/%s", ip, id) }

func parseAddress(addr string) (netip.Addr, identity.ID, error) {
	host, key, _ := strings.Cut(strings.TrimPrefix(addr, "/ip4/"), "/sim/")
	ip, err := netip.ParseAddr(host)
	if err != nil {
		return ip, identity.ID{}, fmt.Errorf("%.120q is not a simulated address", addr)
	}
	id, err := identity.ParseID(key)
	return ip, id, err
}

// Partition cuts each group off from the others. Nodes in no group, and nodes
// added later, form one more. Connections across a cut carry nothing, and close
// after 30 seconds.
func (net *Network) Partition(groups ...[]*Node) {
	for _, n := range net.nodes {
		n.side = 0
	}
	for i, group := range groups {
		for _, n := range group {
			n.side = i + 1
		}
	}
	net.clock.after(deadAfter, nil, func() {
		for _, n := range net.nodes {
			for _, c := range slices.Clone(n.port.conns) {
				if c.far.port.node.side != n.side {
					c.close()
				}
			}
		}
	})
}

// Heal ends any partition. The nodes find each other again by themselves.
func (net *Network) Heal() { net.Partition() }

// carries reports whether one packet gets from one machine to another.
func (net *Network) carries(from, to *Node) bool {
	return from.side == to.side && !net.happens(net.faults.Loss)
}

// send delivers a packet that was not lost, and perhaps a copy.
func (net *Network) send(deliver func()) {
	net.clock.after(net.latency(), nil, deliver)
	if net.happens(net.faults.Duplication) {
		net.clock.after(net.latency(), nil, deliver)
	}
}
