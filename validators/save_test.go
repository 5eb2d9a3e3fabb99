package validators

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

// busyWorld has something in every part of the state.
func busyWorld(t require.TestingT) (*world, *Elevation) {
	w := newWorld(t, 4)
	w.ok(w.social(w.attestation(AttestationSocialValidator, 0))())
	w.ok(w.external(w.attestation(AttestationGovernmentID, provider))())
	w.ok(w.approval(Motion{Action: ActionPause}, 0)())
	w.openDraw(0, 4)
	w.judge(w.report(0, OffenceCensorship), true, 1, 2)
	el := w.propose()
	w.vote(el, Approve, 0, 2)
	return w, el
}

func TestSavedStateIsVersionedAndChecked(t *testing.T) {
	w, el := busyWorld(t)
	require.Equal(t, "77b2fd4cfdaad360f3a94a676b448182305ab3ff3819f8529b532864d91361b1", hashOf(w.saved(), string(must(el.MarshalJSON()))).String())
	for _, c := range []struct {
		state interface {
			json.Marshaler
			json.Unmarshaler
		}
		from, to string
	}{
		{w.epoch, `"phase":"drawing"`, `"phase":"handing_off"`},
		{w.stakes, `"amount":2000`, `"amount":2001`},
		{w.attestations, `"kind":"social_validator"`, `"kind":"rumour"`},
		{el, `"outcome":"voting"`, `"outcome":"elevated"`},
	} {
		data := must(c.state.MarshalJSON())
		with := func(from, to string) []byte { return bytes.Replace(data, []byte(from), []byte(to), 1) }
		require.ErrorIs(t, c.state.UnmarshalJSON(with(`"version":1`, `"version":2`)), ErrNewerFormat)
		for _, damaged := range [][]byte{with(c.from, c.to), with(`"kind":"`, `"kind":"x`), with(`"state"`, `"other"`), data[:len(data)/2], nil} {
			require.ErrorIs(t, c.state.UnmarshalJSON(damaged), ErrDamaged)
		}
		require.Equal(t, data, must(c.state.MarshalJSON()))
		require.NoError(t, c.state.UnmarshalJSON(data))
		require.Equal(t, data, must(c.state.MarshalJSON()))
	}
}

func TestZeroValuesRefuseEveryStep(t *testing.T) {
	w, el := busyWorld(t)
	var (
		epoch        Epoch
		stakes       Stakes
		attestations Attestations
		elevation    Elevation
	)
	for i, err := range []error{
		epoch.CloseRegistration(w.stakes, nil, 31, Hash{}, w.now),
		epoch.AddTicket(Ticket{}, w.now),
		errOf(epoch.Select(w.stakes, nil, w.now)),
		errOf(epoch.Advance(w.stakes, w.now)),
		errOf(epoch.Approve(Motion{Action: ActionPause}, Endorsement{})),
		errOf(Propose(&epoch, Proposal{}, w.now)),
		stakes.Register(w.epoch, agent(9), 1000, w.now),
		errOf(stakes.Report(report(0, OffenceCensorship), Set{}, w.now)),
		attestations.AddSocial(w.attestation(AttestationSocialValidator, 0), w.epoch.Set(), w.now),
		elevation.AddVote(w.epoch, w.ballot(el, Approve, 3), w.now),
		Certificate{}.Verify(Set{}),
		Transition{}.Verify(Set{}),
		Selection{}.Verify(),
		errOf(Motion{}.Sign(nil)),
	} {
		require.Error(t, err, i)
	}
}

func TestSignedMessagesAreApartLongAndBoundToTheNetwork(t *testing.T) {
	prefixes := map[string]bool{}
	handoff := Handoff{Incoming: Set{Network: network}}
	for _, m := range []message{
		Attestation{Network: network}.message(), Judgement{Network: network}.message(), Motion{Network: network}.message(),
		Vote{Network: network}.message(), handoff.message(toHandOver), handoff.message(toAcknowledge),
	} {
		prefix, rest, _ := bytes.Cut(m, []byte{0})
		require.False(t, prefixes[string(prefix)])
		prefixes[string(prefix)] = true
		require.Equal(t, network, Hash(rest))
		require.Greater(t, len(m), 64)
	}
}

// FuzzRestore also drives whatever is restored, since no state that passes may cause a panic.
func FuzzRestore(f *testing.F) {
	w, el := busyWorld(f)
	for _, state := range []json.Marshaler{w.epoch, w.stakes, w.attestations, el} {
		f.Add(must(state.MarshalJSON()))
	}
	w.selectSet()
	f.Add(must(w.epoch.MarshalJSON()))
	f.Fuzz(func(t *testing.T, data []byte) {
		w, el := busyWorld(t)
		for _, state := range []json.Unmarshaler{w.epoch, w.stakes, w.attestations, el} {
			if state.UnmarshalJSON(data) == nil {
				w.restart()
				el = reloaded(t, el)
			}
		}
		_ = w.social(w.attestation(AttestationSocialValidator, 1))()
		_ = el.AddVote(w.epoch, w.ballot(el, Approve, 2), w.now)
		_ = w.epoch.RecordRound([]identity.ID{id(0)}, nil)
		_ = w.approval(Motion{Action: ActionRemove, Validator: id(0)}, 1)()
		for _, c := range w.stakes.Cases() {
			_, _ = w.stakes.Judge(judgement(c, true, 2), w.epoch.Set(), w.now)
		}
		w.pass(year)
		w.attestations.Prune(w.now)
		_, _ = w.stakes.Advance(w.epoch.Set(), w.now)
		_, _ = w.epoch.Select(w.stakes, nil, w.now)
		_, _ = w.epoch.Advance(w.stakes, w.now)
		_, _ = el.Advance(w.epoch, w.now)
	})
}

// FuzzProofs checks that nothing verifies but what was really drawn or signed.
func FuzzProofs(f *testing.F) {
	w, el := busyWorld(f)
	w.vote(el, Approve, 2, 3)
	set := w.epoch.Set()
	type proofs struct {
		Certificate Certificate
		Selection   Selection
		Transition  Transition
	}
	var genuine proofs
	genuine.Certificate, _ = el.Certificate()
	genuine.Selection = w.selectSet()
	genuine.Transition = w.handOff()
	f.Add(must(json.Marshal(genuine)))
	f.Fuzz(func(t *testing.T, data []byte) {
		var p proofs
		if json.Unmarshal(data, &p) != nil {
			return
		}
		if p.Certificate.Verify(set) == nil {
			require.Equal(t, genuine.Certificate.Proposal.ID(), p.Certificate.Proposal.ID())
		}
		if p.Transition.Verify(set) == nil {
			require.Equal(t, genuine.Transition.Handoff.Hash(), p.Transition.Handoff.Hash())
		}
		if p.Selection.Verify() == nil {
			require.Equal(t, seatedIDs(genuine.Selection), seatedIDs(p.Selection))
		}
	})
}
