package core

import (
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/reputation"
)

const (
	assessedPerMessage = 10
	// maxPairs is as many challenge pairs as the activity multiplier counts.
	maxPairs = 10
)

// observe counts an applied message toward its author's standing.
func (n *Node) observe(a *arrival) {
	if a.From() == n.Rig.Key.ID() {
		n.own.stamp = max(n.own.stamp, a.Timestamp())
		if a.Governance != nil {
			n.own.decided = max(n.own.decided, a.Timestamp())
		}
	}
	if a.route != replayed {
		n.Reputation.Observe(a.author.Identity, a.Time())
	}
	if a.Type() == envelope.TypeVote {
		n.Reputation.Participated(a.author.Identity, a.Time())
	}
}

func (n *Node) applyAssessments(a *arrival) {
	for _, assessment := range a.Assessments.Assessments {
		assessment.Subject = n.Authors.Lineage.First(assessment.Subject)
		n.Reputation.Assess(a.author.Identity, assessment)
	}
}

// assess tells the network what this node has observed of some others.
func (n *Node) assess() {
	var gossip reputation.Gossip
	all, self := n.Authors.Sample(), n.Self()
	for _, i := range n.Rig.Rand.Perm(len(all)) {
		assessment, observed := n.Reputation.AssessmentOf(all[i].Identity)
		if !observed || all[i].Retired || all[i].Identity == self {
			continue
		}
		assessment.Subject = all[i].Key
		if gossip.Assessments = append(gossip.Assessments, assessment); len(gossip.Assessments) == assessedPerMessage {
			break
		}
	}
	if len(gossip.Assessments) > 0 {
		n.Publish(envelope.TypeReputationGossip, Fixed(gossip), func(envelope.ID, error) {})
	}
}

func workOf(state governance.State) reputation.Work {
	return reputation.Work{Proposal: state.ID, Author: state.Identity, Domains: state.Domains}
}

// adopted runs on replay too, which makes up a reward that a crash lost.
func (n *Node) adopted(e governance.AdoptionReported) {
	if state, held := n.Book.Proposal(e.Proposal); held && e.Success {
		n.Reputation.Adopted(workOf(state), n.Authors.Lineage.First(e.Adopter), n.Rig.Now())
	}
}

func (n *Node) ratified(id envelope.ID) {
	if state, held := n.Book.Proposal(id); held {
		n.Reputation.Participated(state.Identity, time.UnixMilli(min(n.Rig.Now().UnixMilli(), state.Closes.UnixMilli())))
	}
}

func (n *Node) removed(r governance.Removal) {
	n.Reputation.Release(reputation.Work{Proposal: r.Proposal, Author: r.Author})
}

func (n *Node) challenged(keeper identity.ID, shard erasure.Hash, passed bool) {
	n.Reputation.Challenged(n.Authors.Lineage.First(keeper), shard, passed, n.Rig.Now())
	n.paired(keeper)
	n.carryOut()
}

func (n *Node) paired(peer identity.ID) {
	if peer = n.Authors.Lineage.First(peer); len(n.record.Pairs) < maxPairs && !slices.Contains(n.record.Pairs, peer) {
		n.record.Pairs = append(n.record.Pairs, peer)
		n.saveRecord()
	}
}

// Judge applies a verdict on a claim, and reports when that is durable.
func (n *Node) Judge(proposal envelope.ID, v reputation.Verdict, done func(error)) {
	state, held := n.Book.Proposal(proposal)
	if !held {
		done(governance.ErrUnknownProposal)
		return
	}
	if v.Verifier.IsZero() {
		v.Verifier = n.Self()
	}
	v.Verifier = n.Authors.Lineage.First(v.Verifier)
	if err := n.Reputation.Judge(workOf(state), v, n.Rig.Now()); err != nil {
		done(err)
		return
	}
	n.carryOut()
	n.Rig.Journal.Flush(done)
}
