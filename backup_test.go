package valence_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

func TestABackupOfABusyNodeHoldsAllThatWasAcknowledged(t *testing.T) {
	ctx, content := bounded(t), noise(2<<20)
	node := open(t, valence.Config{Dir: t.TempDir()})
	require.NoError(t, node.Rotate(ctx, nil))
	proposal := must(node.Propose(ctx, valence.Proposal{Title: "Sharded", Content: bytes.NewReader(content)}))
	var (
		file   bytes.Buffer
		before []envelope.ID
		backup sync.WaitGroup
	)
	for i := range 100 {
		if id := must(node.Request(ctx, valence.Request{Title: fmt.Sprint("Need ", i)})); i <= 20 {
			before = append(before, id)
		}
		if i == 20 {
			backup.Go(func() { assert.NoError(t, node.Backup(ctx, &file)) })
		}
	}
	backup.Wait()
	require.NoError(t, node.Close())
	require.ErrorIs(t, node.Backup(ctx, io.Discard), valence.ErrClosed)

	config := valence.Config{Dir: filepath.Join(t.TempDir(), "new")}
	require.ErrorIs(t, valence.Restore(ctx, config, bytes.NewReader(file.Bytes()[:file.Len()-1])), storage.ErrDamaged)
	require.NoError(t, valence.Restore(ctx, config, bytes.NewReader(file.Bytes())), "a failure leaves the directory fit for another try")
	require.ErrorIs(t, valence.Restore(ctx, config, bytes.NewReader(file.Bytes())), valence.ErrNotEmpty)
	restored := open(t, config)
	assert.Equal(t, node.ID(), restored.ID())
	for _, id := range before {
		assert.Equal(t, id, must(restored.Message(ctx, id)).ID())
	}
	var fetched bytes.Buffer
	require.NoError(t, restored.Fetch(ctx, proposal, &fetched, nil))
	assert.True(t, bytes.Equal(content, fetched.Bytes()))
}

func TestALoneRestoredArbiterSignsOnlyWhenTold(t *testing.T) {
	ctx, key := bounded(t), identity.Generate()
	committee := must(consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{Round: 10 * time.Millisecond}))
	config := valence.Config{Key: identity.Generate(), Consensus: &valence.Consensus{Committee: committee, Key: key}}
	node := open(t, config)
	must(node.Finality(ctx, 2, consensus.LevelHard))
	var file bytes.Buffer
	require.NoError(t, node.Backup(ctx, &file))
	require.NoError(t, node.Close())

	config.Store = storage.NewMemory()
	require.NoError(t, valence.Restore(ctx, config, &file))
	for range 2 {
		node = open(t, config)
		assert.True(t, must(node.Rounds(ctx)).Silent)
		require.NoError(t, node.Close())
	}
	for _, config.SignAfterRestore = range []bool{true, false} {
		node = open(t, config)
		must(node.Finality(ctx, must(node.Rounds(ctx)).Round+2, consensus.LevelHard))
		require.NoError(t, node.Close())
	}
}

// refusing is a Store that fails each write to one key.
type refusing struct {
	storage.Store
	key string
}

var errRefused = errors.New("the disk is full")

func (r *refusing) Write(changes []storage.Change) error {
	if slices.ContainsFunc(changes, func(c storage.Change) bool { return c.Key == r.key }) {
		return errRefused
	}
	return r.Store.Write(changes)
}

func backupWithKey(ctx context.Context, t *testing.T) []byte {
	var file bytes.Buffer
	require.NoError(t, open(t, valence.Config{Dir: t.TempDir()}).Backup(ctx, &file))
	return file.Bytes()
}

func TestARestoreThatFailsAtItsLastWriteLeavesNoKey(t *testing.T) {
	ctx := bounded(t)
	file := backupWithKey(ctx, t)
	store := &refusing{storage.NewMemory(), "restored"}
	config := valence.Config{Dir: t.TempDir(), Store: store}
	require.ErrorIs(t, valence.Restore(ctx, config, bytes.NewReader(file)), errRefused)
	assert.Empty(t, must(os.ReadDir(config.Dir)))
	store.key = ""
	require.NoError(t, valence.Restore(ctx, config, bytes.NewReader(file)))
}

func TestARestoreDoesNotDropTheKeyForWantOfADirectory(t *testing.T) {
	ctx := bounded(t)
	file := backupWithKey(ctx, t)
	config := valence.Config{Store: storage.NewMemory()}
	var refusal *valence.ConfigError
	require.ErrorAs(t, valence.Restore(ctx, config, bytes.NewReader(file)), &refusal)
	assert.Equal(t, "Dir", refusal.Field)
	config.Dir = t.TempDir()
	require.NoError(t, valence.Restore(ctx, config, bytes.NewReader(file)))
	open(t, config)
}

func TestBackupAndRestoreRefuseANilStream(t *testing.T) {
	ctx, dir := bounded(t), filepath.Join(t.TempDir(), "new")
	require.ErrorContains(t, open(t, valence.Config{}).Backup(ctx, nil), "the writer is nil")
	require.ErrorContains(t, valence.Restore(ctx, valence.Config{Dir: dir}, nil), "the reader is nil")
	assert.NoDirExists(t, dir)
}
