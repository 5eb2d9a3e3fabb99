package content

import (
	"encoding/hex"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/storage"
)

const (
	challengeInterval = 24 * time.Hour
	challengeWindow   = 1024
	// Silence may be the network's fault. It counts as failure once a keeper has
	// claimed the shard, and then not answered, in this many audits in a row.
	maxSilences = 3
)

// trial is one keeper's holding of one shard.
type trial struct {
	keeper identity.ID
	index  int
}

type record struct {
	at       time.Time
	silences int
}

func (s *Service) answerChallenge(peer identity.ID, c *storage.Challenge, respond peering.Respond) {
	if !s.shelf.has(c.Shard) {
		respond(nil)
		return
	}
	s.prove(*c, func(proof storage.Proof, err error) {
		if errors.Is(err, storage.ErrBadChallenge) {
			s.rig.Drop(gossip.DropPayload, peer, err)
		}
		if err != nil {
			respond(nil)
			return
		}
		s.Answered(peer)
		respond.With(envelope.TypeStorageProof, proof)
	})
}

func (s *Service) prove(c storage.Challenge, done func(storage.Proof, error)) {
	var (
		proof storage.Proof
		err   error
	)
	s.rig.Go(func() {
		var blob storage.Blob
		if blob, err = s.rig.Store.OpenBlob(blobName(c.Shard)); err == nil {
			defer discard(blob)
			proof, err = c.Prove(blob, blob.Size())
		}
	}, func() {
		if errors.Is(err, storage.ErrNotFound) {
			s.shelf.erase(c.Shard)
		}
		done(proof, err)
	})
}

// challengeAll challenges, once a day, every other holder of a shard held here.
func (a *audit) challengeAll(done func()) {
	now, trials := a.rig.Loop.Now(), a.care.trials
	maps.DeleteFunc(trials, func(_ trial, r *record) bool { return now.Sub(r.at).Abs() > shunFor })
	a.judgeEvasions()
	var due []trial
	for index, holders := range a.holders {
		for _, keeper := range holders {
			t := trial{keeper, index}
			r := trials[t]
			waited := r == nil || now.Sub(r.at).Abs() >= challengeInterval || r.silences > 0 && now.Sub(r.at).Abs() >= firstAudit
			if waited && a.ShardSize > 0 && a.shelf.has(a.ShardHashes[index]) {
				due = append(due, t)
			}
		}
	}
	a.challengeEach(due, done)
}

// judgeEvasions fails each keeper that met a challenge with silence, and has since
// stopped claiming the shard.
func (a *audit) judgeEvasions() {
	for _, keeper := range a.ranked {
		for index, holders := range a.holders {
			t := trial{keeper, index}
			if r := a.care.trials[t]; r != nil && r.silences > 0 && a.answered[keeper] && !slices.Contains(holders, keeper) {
				delete(a.care.trials, t)
				a.judge(t, false)
				break
			}
		}
	}
}

func (a *audit) challengeEach(due []trial, done func()) {
	due = slices.DeleteFunc(due, func(t trial) bool { return !slices.Contains(a.holders[t.index], t.keeper) })
	if len(due) == 0 {
		done()
		return
	}
	t, next := due[0], func() { a.challengeEach(due[1:], done) }
	r := a.care.trials[t]
	if r == nil {
		r = &record{}
		a.care.trials[t] = r
	}
	r.at = a.rig.Loop.Now()
	c := a.newChallenge(t.index)
	a.prove(c, func(want storage.Proof, err error) {
		if err != nil {
			next()
			return
		}
		a.challenge(t.keeper, c, queryAttempts, func(got *storage.Proof) {
			switch {
			case got != nil && *got == want:
				r.silences = 0
				a.judge(t, true)
			case got != nil:
				a.confirmFailure(t, next)
				return
			case a.Peers.Authenticated(t.keeper):
				if r.silences++; r.silences >= maxSilences {
					a.judge(t, false)
				}
			}
			next()
		})
	})
}

func (a *audit) newChallenge(index int) storage.Challenge {
	nonce, window := a.rig.Nonce(), min(challengeWindow, a.ShardSize)
	c := storage.Challenge{
		Shard: a.ShardHashes[index], Direction: storage.After, Window: window,
		Offset: a.rig.Rand.Int64N(a.ShardSize - window + 1), Nonce: hex.EncodeToString(nonce[:]),
	}
	if a.rig.Rand.IntN(2) == 0 {
		c.Direction, c.Offset = storage.Before, c.Offset+window
	}
	return c
}

// challenge gives the keeper's proof, or nil if none came.
func (a *audit) challenge(keeper identity.ID, c storage.Challenge, attempts int, done func(*storage.Proof)) {
	query := peering.Query{Protocol: gossip.ProtocolSync, Type: envelope.TypeStorageChallenge, Payload: c}
	peering.Call(a.Peers, keeper, query, envelope.TypeStorageProof, func(proof *storage.Proof, _ io.ReadCloser, err error) {
		if err != nil && attempts > 1 {
			a.challenge(keeper, c, attempts-1, done)
			return
		}
		done(proof)
	})
}

// confirmFailure blames the keeper only if this node's own copy is sound.
func (a *audit) confirmFailure(t trial, done func()) {
	a.shelf.open(a.ShardHashes[t.index], func(own storage.Blob) {
		if own != nil {
			discard(own)
			a.judge(t, false)
		}
		done()
	})
}

func (a *audit) judge(t trial, passed bool) {
	a.Judged(t.keeper, a.ShardHashes[t.index], passed)
	a.rig.Emit(storage.Challenged{Proposal: a.proposal, Shard: t.index, Keeper: t.keeper, Passed: passed})
	if passed {
		return
	}
	a.shun(a.item, t.keeper)
	a.declined[t.keeper] = true
	for index := range a.holders {
		a.strike(t.keeper, index)
	}
}
