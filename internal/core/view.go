package core

import (
	"cmp"
	"time"

	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/authors"
)

const (
	// syncedFor is how long a finished sync lets a node trust its view.
	syncedFor = 25 * time.Minute
	// A gap of sleepGap between two censuses means that the machine slept, or its clock jumped.
	sleepGap = 5 * tickInterval
)

// view is the state behind the node's picture of the network.
type view struct {
	// stale is set when nodes or scores have changed since the Book was told.
	stale bool
	// provisional is what the Book was last told.
	provisional bool
	syncedAt    time.Time
	// countedAt is the time of the last census, and wokeAt that of the first after a gap.
	countedAt, wokeAt time.Time
}

func (n *Node) provisional() bool {
	return n.view.syncedAt.IsZero() || n.Rig.Loop.Now().Sub(n.view.syncedAt).Abs() > syncedFor
}

// SyncLag returns the time since the node last caught up with a peer, or opened.
func (n *Node) SyncLag() time.Duration {
	return max(0, n.Rig.Loop.Now().Sub(cmp.Or(n.view.syncedAt, n.own.started)))
}

func (n *Node) caughtUp() {
	wasProvisional := n.provisional()
	if n.view.syncedAt = n.Rig.Loop.Now(); wasProvisional {
		n.refreshView()
	}
}

func (v *view) slept(now time.Time) bool { return now.Sub(v.countedAt).Abs() > sleepGap }

// activeNodes does not let a node that has just restarted or woken take the network
// for empty, which would lower every quorum.
func (n *Node) activeNodes(active int) int {
	if now := n.Rig.Loop.Now(); n.provisional() && (n.view.slept(now) || now.Sub(n.view.wokeAt).Abs() < authors.ActiveFor) {
		return max(active, n.record.Active)
	}
	return active
}

// Network returns the node's view of the network.
func (n *Node) Network() governance.Network {
	census := n.record.Census
	return governance.Network{
		ActiveNodes: n.activeNodes(n.Authors.Active()), TotalReputation: n.Reputation.Totals().Total,
		Phase: census.Phase, ColdFrom: census.ColdFrom, ColdUntil: census.ColdUntil, Provisional: n.provisional(),
	}
}

// refreshView has the Book judge its proposals against the network as it is now.
func (n *Node) refreshView() {
	network := n.Network()
	n.view.stale, n.view.provisional = false, network.Provisional
	n.Book.SetNetwork(network, n.Rig.Now())
	n.Book.ReviewAuthors(n.Reputation.Score)
	n.carryOut()
}

// freshenView is refreshView if anything is known to have changed. After the
// machine has slept, the Book must hear that its view is old before it sees the time.
func (n *Node) freshenView() {
	if n.view.stale || n.view.provisional != n.provisional() {
		n.refreshView()
	}
}

// Update brings the Book up to the present, before a host reads it.
func (n *Node) Update() {
	n.freshenView()
	n.Book.Advance(n.Rig.Now())
	n.carryOut()
}

// takeCensus samples the size of the network, every few minutes.
func (n *Node) takeCensus() {
	local := n.Rig.Loop.Now()
	if n.view.slept(local) {
		n.view.wokeAt = local
	}
	n.view.countedAt = local
	now, census := n.Rig.Now(), &n.record.Census
	counted, before := n.Authors.Active(), *census
	active, hourEnded := n.activeNodes(counted), census.Observe(now, counted)
	if hourEnded {
		if !n.provisional() && !n.doubtsClock() {
			n.Reputation.Advance(now)
		}
		totals := n.Reputation.Totals()
		census.Review(now, governance.Activity{
			Adopted: n.Book.WidelyAdopted(), Earned: totals.Earned, Highest: totals.Highest, ChallengePairs: len(n.record.Pairs),
		})
	}
	since, reunited := n.record.Absence.Observe(now, counted)
	if reunited {
		n.refreshView()
		n.Book.Reunite(since)
		n.carryOut()
	}
	if hourEnded || reunited || active != n.record.Active {
		n.record.Active = active
		n.saveRecord()
	}
	cold := func(c governance.Census, at time.Time) bool { return at.Before(c.ColdUntil) }
	if census.Phase != before.Phase || cold(*census, now) != cold(before, time.UnixMilli(before.Last)) {
		n.Rig.Log.Info("phase changed", "phase", census.Phase.String(), "cold_start", cold(*census, now))
		n.emit(governance.PhaseChanged{Phase: census.Phase, ColdStart: cold(*census, now)})
	}
	// With no open proposal, the view can wait until one comes.
	if n.view.stale = true; n.Book.Unsettled() {
		n.refreshView()
	} else {
		n.Book.Advance(now)
		n.carryOut()
	}
}
