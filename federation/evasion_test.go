package federation

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestACondemnedClaimIsNotElevatedAgain(t *testing.T) {
	d, ids := &draft{}, []ID{"a", "b", "c"}
	for i, id := range ids {
		d.add(id, 400+40*i, 20, MaturityProvisional).fill(id, 60, 20, 0)
	}
	claim := d.agree("lie", L3, ids...)
	r := d.build(t)
	elevate(t, r, claim, L3)
	must(r.Condemn(claim.Beliefs...))
	wait(r, 90*day)
	for _, id := range ids {
		require.NoError(t, r.Share(Belief{ID: BeliefID("new-" + id), Federation: id, Author: founderOf(id), Domain: string(id), Content: hashOf("new", id)}))
	}
	wait(r, day)
	verdict, _, err := r.Elevate(claim)
	require.NoError(t, err)
	require.ErrorContains(t, verdict.Err(), "contradict")
}

func TestAnAdminCannotLeaveAnInvestigation(t *testing.T) {
	r, admin := (&draft{}).add("f", 100, 10, MaturityProvisional).build(t), who("f", 1)
	require.NoError(t, r.SetAdmins("f", founderOf("f"), admin))
	must(r.Investigate([]ID{"f"}, report(10000), Tally{}))
	require.ErrorIs(t, r.Leave("f", admin), ErrFrozen)
}

func TestAnAdminsPuppetDoesNotSlashTheFounder(t *testing.T) {
	r, admin := founded(t, 10), who("f", 1)
	require.NoError(t, r.SetAdmins("f", founderOf("f"), admin))
	for range 20 {
		require.NoError(t, r.Join("f", admin, who("puppet")))
		assert.Empty(t, must(r.Expel("f", admin, who("puppet"), true)).Penalties)
	}
}
