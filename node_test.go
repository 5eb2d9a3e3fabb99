package valence_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

func TestARestartKeepsIdentityMessagesAndContent(t *testing.T) {
	ctx, dir, content := bounded(t), t.TempDir(), noise(3<<20)
	node := open(t, valence.Config{Dir: dir})
	need := must(node.Request(ctx, valence.Request{Title: "A need", Tags: []string{"retry"}}))
	first := must(node.Propose(ctx, valence.Proposal{Title: "First", Request: need}))
	second := must(node.Propose(ctx, valence.Proposal{Title: "Second", Body: "Better", Supersedes: first, Content: bytes.NewReader(content)}))
	require.NoError(t, node.Withdraw(ctx, first, "see the second"))
	require.NoError(t, node.Vote(ctx, second, governance.Reject, ""))
	require.NoError(t, node.Vote(ctx, second, governance.Endorse, "on reflection"))
	id, before := node.ID(), must(node.Proposals(ctx))
	require.NoError(t, node.Close())

	node = open(t, valence.Config{Dir: dir})
	assert.Equal(t, id, node.ID())
	assert.Equal(t, before, must(node.Proposals(ctx)))
	assert.Equal(t, [2]envelope.ID{need, first}, [2]envelope.ID{before[0].Request, before[1].Supersedes})
	assert.Equal(t, governance.Withdrawn, before[0].Status)
	assert.Equal(t, governance.Endorse, must(node.Votes(ctx, second))[0].Stance)
	assert.Equal(t, "Better", must(node.Details(ctx, second)).Body)
	assert.Len(t, must(node.Requests(ctx)), 1)
	var fetched bytes.Buffer
	require.NoError(t, node.Fetch(ctx, second, &fetched, nil))
	assert.True(t, bytes.Equal(content, fetched.Bytes()))
}

func TestADirectoryThatCannotBeUsedIsLeftAsItWas(t *testing.T) {
	ctx, dir := bounded(t), t.TempDir()
	keyFile, dbFile := filepath.Join(dir, "identity.key"), filepath.Join(dir, "valence.db")
	refused := func(config valence.Config, want error) {
		t.Helper()
		data, names := must(os.ReadFile(dbFile)), fmt.Sprint(must(os.ReadDir(dir)))
		config.Dir, config.Difficulty = dir, max(config.Difficulty, difficulty)
		_, err := valence.Open(ctx, config)
		require.ErrorIs(t, err, want)
		assert.True(t, bytes.Equal(data, must(os.ReadFile(dbFile))), "the data was changed")
		assert.Equal(t, names, fmt.Sprint(must(os.ReadDir(dir))))
	}
	node := open(t, valence.Config{Dir: dir})
	must(node.Propose(ctx, valence.Proposal{Title: "Mine"}))
	refused(valence.Config{}, storage.ErrLocked)
	require.NoError(t, node.Close())

	refused(valence.Config{Key: identity.Generate()}, valence.ErrWrongKey)
	refused(valence.Config{Difficulty: 2 * difficulty}, valence.ErrDifficulty)
	require.NoError(t, os.Rename(keyFile, keyFile+".aside"))
	refused(valence.Config{}, valence.ErrKeyMissing)
	require.NoError(t, os.WriteFile(keyFile, nil, 0o600))
	refused(valence.Config{}, identity.ErrKeyFile)
	require.NoError(t, os.Rename(keyFile+".aside", keyFile))
	require.NoError(t, os.WriteFile(dbFile, bytes.ReplaceAll(must(os.ReadFile(dbFile)), []byte("Mine"), []byte("Mind")), 0o600))
	refused(valence.Config{}, storage.ErrDamaged)
}

func TestRecordsAreVersionedInAnyStore(t *testing.T) {
	ctx := bounded(t)
	for record, want := range map[[2]string]error{
		{"node", `{"format":2,"identity":[]}`}: storage.ErrNewerFormat,
		{"node", `{`}:                          storage.ErrDamaged,
		{"someone else's", `data`}:             storage.ErrDamaged,
	} {
		store := storage.NewMemory()
		require.NoError(t, store.Write([]storage.Change{{Key: record[0], Value: []byte(record[1])}}))
		_, err := valence.Open(ctx, valence.Config{Store: store, Key: identity.Generate()})
		require.ErrorIs(t, err, want)
	}
}

func TestABadConfigNamesEveryFieldAndMakesNoDirectory(t *testing.T) {
	ctx, dir := bounded(t), filepath.Join(t.TempDir(), "data")
	for want, config := range map[string]valence.Config{
		"Config.Threshold: is 0.0067, needs more than 0.5 and at most 1; Config.Difficulty": {Threshold: 67, Difficulty: 1},
		"Config.Preset":       {Preset: "galaxy"},
		"Config.Listen":       {Listen: []string{"nowhere"}},
		"Config.Bootstrap[1]": {Bootstrap: []string{" ", "127.0.0.1:4001"}},
		"Config.Limits":       {Limits: &gossip.Limits{Peers: -1}},
		"Config.Key":          {Key: (*identity.Key)(nil)},
	} {
		config.Dir = dir
		_, err := valence.Open(ctx, config)
		require.ErrorAs(t, err, new(*valence.ConfigError))
		require.ErrorContains(t, err, want)
		assert.NoDirExists(t, dir)
	}
	taken, _, _ := strings.Cut(open(t, valence.Config{}).Addrs()[0], "/p2p/")
	_, err := valence.Open(ctx, valence.Config{Listen: []string{taken}, Difficulty: difficulty})
	require.ErrorContains(t, err, "address already in use")
}

func TestARefusedCallPublishesNothing(t *testing.T) {
	ctx := bounded(t)
	node, other := open(t, valence.Config{}), open(t, valence.Config{})
	theirs := must(other.Propose(ctx, valence.Proposal{Title: "Theirs"}))
	gone := must(node.Propose(ctx, valence.Proposal{Title: "Gone"}))
	require.NoError(t, node.Withdraw(ctx, gone, ""))
	require.NoError(t, node.Connect(ctx, other.Addrs()[0]))
	require.NoError(t, node.Sync(ctx))
	before := must(node.Status(ctx))

	propose := func(p valence.Proposal) error {
		_, err := node.Propose(ctx, p)
		return err
	}
	broken := errors.New("the disk is on fire")
	require.ErrorIs(t, node.Vote(ctx, envelope.ID{1}, governance.Endorse, ""), governance.ErrUnknownProposal)
	require.ErrorIs(t, node.Vote(ctx, gone, governance.Endorse, ""), governance.ErrWithdrawn)
	require.ErrorAs(t, node.Vote(ctx, theirs, "maybe", ""), new(*governance.FieldError))
	require.ErrorIs(t, node.Withdraw(ctx, theirs, ""), governance.ErrNotAuthor)
	require.ErrorIs(t, node.Adopt(ctx, theirs, true, "\xff"), envelope.ErrMalformed)
	require.ErrorIs(t, node.Fetch(ctx, envelope.ID{1}, io.Discard, nil), governance.ErrUnknownProposal)
	require.ErrorIs(t, propose(valence.Proposal{Title: "A", Supersedes: envelope.ID{1}}), governance.ErrUnknownProposal)
	require.ErrorIs(t, propose(valence.Proposal{Title: "A", Content: io.MultiReader(bytes.NewReader(noise(2<<20)), iotest.ErrReader(broken))}), broken)
	require.ErrorIs(t, propose(valence.Proposal{Title: "A", Body: strings.Repeat("x", envelope.MaxSize), Content: bytes.NewReader(noise(2 << 20))}), envelope.ErrTooLarge)
	require.ErrorContains(t, propose(valence.Proposal{Deadline: time.Now().Add(91 * 24 * time.Hour)}), "title is empty; voting_deadline is 9")
	require.ErrorContains(t, propose(valence.Proposal{Title: "A", Tier: governance.TierConstitutional, Coding: erasure.Minimal}), "needs standard or resilient")

	after := must(node.Status(ctx))
	assert.Equal(t, [2]int{before.Messages, 0}, [2]int{after.Messages, after.Shards})
}

func TestConcurrentProposalsKeepToTheRateLimit(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	var calls sync.WaitGroup
	accepted := make(chan envelope.ID, 10)
	for range cap(accepted) {
		calls.Go(func() {
			id, err := node.Propose(ctx, valence.Proposal{Title: "A race"})
			if err == nil {
				accepted <- id
			} else {
				assert.ErrorAs(t, err, new(*governance.RateLimitError))
			}
		})
	}
	calls.Wait()
	require.Len(t, accepted, 3)
	for range 3 {
		must(node.Proposal(ctx, <-accepted))
	}
}

func TestASlowReaderIsToldWhatItMissed(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{EventBuffer: 4})
	events := node.Events(ctx)
	for i := range 10 {
		must(node.Request(ctx, valence.Request{Title: fmt.Sprint("Need\n\x1b", i)}))
	}
	require.NoError(t, node.Close())
	var seen []valence.Event
	for event := range events {
		seen = append(seen, event)
	}
	require.Len(t, seen, 5)
	assert.Equal(t, valence.Missed{Count: 6}, seen[0])
	assert.Contains(t, seen[4].String(), `"Need\n\x1b9"`)
}

func TestCallsEndWithTheirContextOrTheNode(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_, err := node.Propose(ended, valence.Proposal{Title: "Never"})
	require.ErrorIs(t, err, context.Canceled)
	_, err = valence.Open(ended, valence.Config{})
	require.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, must(node.Proposals(ctx)))

	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			var err error
			for err == nil {
				_, err = node.Request(ctx, valence.Request{Title: "Until the end"})
			}
			assert.ErrorIs(t, err, valence.ErrClosed)
		})
	}
	callers.Go(func() {
		_, err := node.Await(ctx, envelope.ID{1})
		assert.ErrorIs(t, err, valence.ErrClosed)
	})
	next[governance.Requested](t, node.Events(ctx))
	require.NoError(t, node.Close())
	callers.Wait()
}

func TestARotationChangesTheKeyFileAndReconnects(t *testing.T) {
	ctx, dir := bounded(t), t.TempDir()
	keyFile, nextFile := filepath.Join(dir, "identity.key"), filepath.Join(dir, "identity.next.key")
	node := open(t, valence.Config{Dir: dir})
	peer := open(t, valence.Config{Bootstrap: node.Addrs()})
	id := must(node.Propose(ctx, valence.Proposal{Title: "Mine"}))
	must(peer.Await(ctx, id))
	old := must(identity.Load(keyFile))

	require.NoError(t, node.Rotate(ctx, nil))
	require.NoError(t, node.Withdraw(ctx, id, "by the new key"))
	must(peer.Await(ctx, id, governance.Withdrawn))
	current := must(identity.Load(keyFile))
	assert.Equal(t, node.ID(), current.ID())
	assert.NotEqual(t, old.ID(), current.ID())
	require.NoError(t, node.Close())
	_, err := valence.Open(ctx, valence.Config{Dir: dir, Key: old, Difficulty: difficulty})
	require.ErrorContains(t, err, "has been rotated to")

	// A crash can leave two key files, before or after the rotation is stored.
	for _, files := range [][2]*identity.Key{{old, current}, {current, identity.Generate()}} {
		require.NoError(t, os.Remove(keyFile))
		require.NoError(t, errors.Join(files[0].Save(keyFile), files[1].Save(nextFile)))
		require.NoError(t, open(t, valence.Config{Dir: dir}).Close())
		assert.Equal(t, current.ID(), must(identity.Load(keyFile)).ID())
		assert.NoFileExists(t, nextFile)
	}
}
