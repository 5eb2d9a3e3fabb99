package core

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/arbiter"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/replica"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/reputation"
)

// These keep a node's view within the size of one transaction.
const (
	viewBytes     = 200 << 10
	opinionBytes  = 128
	viewedDomains = 8
	domainLength  = 64
	viewedSources = 8
	sourceBytes   = 72
)

func (n *Node) assembleArbiter() (err error) {
	var key *identity.Key
	switch {
	case n.cfg.Consensus != nil:
		key = n.cfg.Consensus.Key
	case n.cfg.Ledger != nil:
		key = n.cfg.Ledger.Key
	default:
		return nil
	}
	if key != nil && n.Authors.Lineage.First(key.ID()) == n.Self() {
		return faults.Wrap(consensus.ErrConfig, "the consensus key must not be the node's own")
	}
	n.Arbiter = arbiter.New(n.Rig, arbiter.Config{
		Key: key, Transport: n.cfg.Transport.(gossip.ConsensusTransport), Peers: n.Peers, Authors: n.Authors,
	})
	silentUntil, err := n.loadRestoration()
	if err != nil {
		return err
	}
	if n.cfg.Consensus != nil {
		n.cfg.Consensus.SilentUntil = silentUntil
		_, err = n.Arbiter.Add(*n.cfg.Consensus, n.unmarkOnResuming)
		return err
	}
	cfg := *n.cfg.Ledger
	if cfg.SilentUntil = silentUntil; cfg.Counsel.Opinions == nil {
		cfg.Counsel.Opinions = n.opinions
	}
	n.Ledger, err = replica.New(n.Rig, n.Arbiter, cfg)
	return err
}

// opinions gives the node's own scores of the active identities, highest first.
func (n *Node) opinions() (opinions []ledger.Opinion) {
	now := n.Rig.Now()
	for _, author := range n.Authors.All() {
		if author.Retired || !author.Active(now) {
			continue
		}
		if e, err := n.Reputation.Explain(author.Identity, now); err == nil {
			opinions = append(opinions, ledger.Opinion{ID: author.Identity, Reputation: e.Score, Expertise: expertise(e.ByDomain), TrustSources: trustSources(e)})
		}
	}
	slices.SortFunc(opinions, func(a, b ledger.Opinion) int {
		return cmp.Or(cmp.Compare(b.Reputation, a.Reputation), a.ID.Compare(b.ID))
	})
	size := 0
	for i, o := range opinions {
		if size += opinionBytes + len(o.TrustSources)*sourceBytes + len(o.Expertise)*(domainLength+16); size > viewBytes {
			return opinions[:i]
		}
	}
	return opinions
}

// trustSources picks the few assessors that do most to lift an identity above a newcomer.
func trustSources(e reputation.Explanation) (sources []identity.ID) {
	lift := func(o reputation.Opinion) fixed.Value { return o.Trust * (o.Overall - reputation.Initial) }
	for _, o := range slices.SortedFunc(slices.Values(e.Opinions), func(a, b reputation.Opinion) int {
		return cmp.Or(cmp.Compare(lift(b), lift(a)), a.Assessor.Compare(b.Assessor))
	}) {
		if len(sources) < viewedSources && lift(o) > 0 && o.Assessor != e.Identity && !slices.Contains(sources, o.Assessor) {
			sources = append(sources, o.Assessor)
		}
	}
	return sources
}

// expertise picks the best few domains among those that a belief could name.
func expertise(byDomain map[string]fixed.Value) map[string]fixed.Value {
	best := map[string]fixed.Value{}
	for _, domain := range slices.SortedFunc(maps.Keys(byDomain), func(a, b string) int { return cmp.Or(cmp.Compare(byDomain[b], byDomain[a]), cmp.Compare(a, b)) }) {
		if len(best) < viewedDomains && len(domain) <= domainLength && strings.Trim(domain, "abcdefghijklmnopqrstuvwxyz0123456789._:-") == "" {
			best[domain] = min(max(byDomain[domain], 0), fixed.One)
		}
	}
	return best
}
