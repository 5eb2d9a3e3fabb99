package peering

import (
	"io"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const (
	defaultPeerPage = 50
	maxPeerPage     = 200
	maxPeerPages    = 4
)

// PeerListRequest is the payload of PEER_LIST_REQUEST.
type PeerListRequest struct {
	After *identity.ID `json:"after"`
	Limit int          `json:"limit"`
}

// PeerList is the payload of PEER_LIST_RESPONSE.
type PeerList struct {
	HasMore bool         `json:"has_more"`
	Peers   []ListedPeer `json:"peers"`
}

// ListedPeer is one entry of a PeerList.
type ListedPeer struct {
	Addrs []string    `json:"addresses"`
	ID    identity.ID `json:"node_id"`
}

func (p *Peers) listPeers(_ identity.ID, request *PeerListRequest, respond Respond) {
	limit := min(request.Limit, maxPeerPage)
	if limit <= 0 {
		limit = defaultPeerPage
	}
	// Only the page is kept in order, since any peer can ask and the table may be large.
	page, now := make([]ListedPeer, 0, limit+2), p.rig.Now()
	for _, a := range p.Authors.All() {
		outside := request.After != nil && a.Key.Compare(*request.After) <= 0 || len(page) > limit && a.Key.Compare(page[limit].ID) > 0
		if outside || len(a.Addrs) == 0 || !p.listed(a, now) {
			continue
		}
		at, _ := slices.BinarySearchFunc(page, a.Key, func(l ListedPeer, id identity.ID) int { return l.ID.Compare(id) })
		page = slices.Insert(page, at, ListedPeer{ID: a.Key, Addrs: a.Addrs})
		page = page[:min(len(page), limit+1)]
	}
	list := PeerList{Peers: page[:min(len(page), limit)], HasMore: len(page) > limit}
	respond.With(envelope.TypePeerListResponse, list)
}

func (p *Peers) askForPeers(peer identity.ID, after *identity.ID, pages int) {
	query := Query{gossip.ProtocolSync, envelope.TypePeerListRequest, PeerListRequest{After: after, Limit: defaultPeerPage}}
	Call(p, peer, query, envelope.TypePeerListResponse, func(list *PeerList, _ io.ReadCloser, err error) {
		if err != nil || len(list.Peers) == 0 {
			return
		}
		page := slices.Clip(list.Peers[:min(len(list.Peers), defaultPeerPage)])
		for _, listed := range page {
			// A node's own announcement is better than hearsay.
			if a := p.Authors.Get(listed.ID); a == nil || !a.Active(p.rig.Now()) {
				p.Discovered(listed.ID, listed.Addrs)
			}
		}
		if list.HasMore && pages > 1 && p.outbound() < p.Limits.Outbound {
			p.askForPeers(peer, &page[len(page)-1].ID, pages-1)
		}
	})
}
