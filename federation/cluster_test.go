package federation

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func TestClustersNeedThreeDenselySimilarFederations(t *testing.T) {
	d := honest()
	for _, group := range [][]ID{{"p1", "p2"}, {"s1", "s2", "s3"}, {"t1", "t2", "t3", "t4"}} {
		for i, id := range group {
			d.add(id, 100+40*i, 1, MaturityProbationary)
		}
		d.crowd(30, group...)
	}
	r := d.build(t)
	clusters := r.Clusters()
	require.Len(t, clusters, 2)
	assert.Equal(t, []ID{"s1", "s2", "s3"}, clusters[0].Federations)
	assert.Equal(t, []ID{"t1", "t2", "t3", "t4"}, clusters[1].Federations)
	assert.Equal(t, must(r.Independence("s1", "s2"))[0], clusters[0].Evidence[0])
	assert.Len(t, clusters[1].Evidence, 4)
	assert.Equal(t, []fixed.Value{fixed.One, 0}, []fixed.Value{must(r.Standing("s1")).Clustering, must(r.Standing("p1")).Clustering})
}

// star gives each leaf a leader and half of its members in common with the hub,
// and little in common with another leaf.
func star(leaves int) *draft {
	d := (&draft{}).add("hub", 50, 1, 0)
	for i := range leaves {
		id := ID(fmt.Sprint("leaf", i))
		d.add(id, 100+40*i, 1, 0).crowd(30, "hub", id)
		hub := d.federation("hub")
		hub.Admins, hub.Members = append(hub.Admins, founderOf(id)), append(hub.Members, Member{founderOf(id), start})
	}
	return d
}

func TestALooseClusterRaisesOnlyAnAlert(t *testing.T) {
	effects := wait(star(2).build(t), day)
	assert.Equal(t, []Alert{{AlertCluster, []ID{"hub", "leaf0", "leaf1"}, 6666}}, effects.Alerts)
	assert.Empty(t, effects.Investigations)

	r := star(3).build(t)
	assert.Less(t, must(r.Independence("hub", "leaf0"))[0].Overall, similarBelow)
	assert.Empty(t, r.Clusters(), "a density of one half is not enough")
}

func TestALooseClusterEarnsNoRespite(t *testing.T) {
	r := star(2).build(t)
	must(r.Investigate([]ID{"hub", "leaf0", "leaf1"}, report(5000), Tally{}))
	wait(r, day)
	require.Len(t, must(r.Investigation(1)).Evidence, 2)
	must(r.Resolve(1))
	must(r.Decide(1, Tally{}))
	for _, m := range must(r.Federation("leaf0")).Members {
		require.NoError(t, r.Join("leaf1", founderOf("leaf1"), m.ID))
	}
	require.NoError(t, r.SetAdmins("leaf1", founderOf("leaf1"), founderOf("leaf0")))
	assert.Equal(t, []InvestigationID{2}, wait(r, day).Investigations)
}

func TestAClusterLargerThanTheEdgeLimitIsStillFound(t *testing.T) {
	d := &draft{}
	for i := range 3 * maxTies {
		d.Federations = append(d.Federations, Federation{ID: ID(fmt.Sprint(i)), Founder: who(0), Created: start, Members: []Member{{who(0), start}}})
	}
	found := 0
	for _, c := range d.build(t).Clusters() {
		assert.Equal(t, fixed.One, c.Confidence)
		found += len(c.Federations)
	}
	assert.Equal(t, 3*maxTies, found)
}
