// Package gossip describes how a node meets the network: the [Transport] that
// carries its bytes, the [Limits] on whom it admits, the peers it knows, and the
// [Reason] for each message it drops.
//
// A node authenticates every connection before it accepts anything else from
// it, relays a broadcast only once it has checked and stored it, and repairs
// whatever was lost by syncing with its peers. A Transport takes no part in
// those decisions. Package p2p has the one on libp2p, and package gossiptest
// checks any other.
package gossip
