package sim_test

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/storage/bolt"
)

var keepData = flag.String("keep-data", "", "write the data of today's formats to this new `directory`")

// recordKinds matches the key of each kind of record that a node writes.
var recordKinds = strings.Fields(`node$ restored$ author/ note/ reputation/ shunned/ peers/admission$ peers/blocked$
	message/\x00 message/\x01 message/\x02 message/\x03 message/\x04 message/\x05 message/\x06 message/\x07
	ledger/network$ ledger/snapshot$ ledger/votes$ consensus/\w+/owner$ consensus/\w+/safety$ consensus/\w+/tip$ consensus/\w+/seals$
	consensus/\w+/docket$ consensus/\w+/block/ consensus/\w+/certificate/ consensus/\w+/proof/ consensus/\w+/hard/`)

// The committed files never change: they are what a release stored.
func TestDataOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	opensWhole(t, filepath.Join("..", "testdata", "format1"))
}

func TestDataOfTodaysFormatsOpensWhole(t *testing.T) {
	weeksLong(t)
	t.Parallel()
	dir := *keepData
	if dir == "" {
		dir = filepath.Join(t.TempDir(), "today")
	}
	writeData(t, dir)
	opensWhole(t, dir)
}

func opensWhole(t *testing.T, dir string) {
	read := func(name string) []byte { return must(os.ReadFile(filepath.Join(dir, name))) }
	want := string(read("contents.txt"))
	first, _, _ := strings.Cut(want, "\n")
	config := valence.Config{
		Clock: stoppedClock(must(time.Parse(time.RFC3339Nano, first))), Difficulty: sim.DefaultDifficulty,
		Ledger: &valence.Ledger{Genesis: must(ledger.ReadGenesis(bytes.NewReader(read("genesis.json")))), Key: ledgertest.Key("candidate", 0)},
	}
	copied, restored := t.TempDir(), t.TempDir()
	require.NoError(t, os.CopyFS(copied, os.DirFS(filepath.Join(dir, "data"))))
	require.NoError(t, os.Chmod(filepath.Join(copied, "identity.key"), 0o600))
	require.NoError(t, valence.Restore(ctx, valence.Config{Dir: restored}, bytes.NewReader(read("backup.tgz"))))
	requireEveryKind(t, copied)

	for _, config.Dir = range []string{copied, restored, copied} {
		node, err := valence.Open(ctx, config)
		require.NoError(t, err)
		assert.Equal(t, want, describe(node, config.Clock.Now()))
		assert.True(t, must(node.Rounds(ctx)).Silent, "the data came from a backup")
		require.NoError(t, node.Close())
	}
	_, _, err := config.Ledger.Genesis.VerifyProof(bytes.NewReader(read("proof.json")))
	require.NoError(t, err)
}

func requireEveryKind(t *testing.T, dir string) {
	store := must(bolt.Open(dir))
	defer store.Close()
	missing, known := slices.Clone(recordKinds), regexp.MustCompile("^(?:"+strings.Join(recordKinds, "|")+")")
	require.NoError(t, store.Scan("", func(key string, _ []byte) error {
		assert.Regexp(t, known, key, "a new kind of record")
		missing = slices.DeleteFunc(missing, func(kind string) bool { return regexp.MustCompile("^" + kind).MatchString(key) })
		return nil
	}))
	require.Empty(t, missing)
}

type stoppedClock time.Time

func (c stoppedClock) Now() time.Time { return time.Time(c) }

func (stoppedClock) AfterFunc(time.Duration, func()) func() bool { return func() bool { return true } }

// describe gives what a node holds, in words that no release has a reason to change.
func describe(n *valence.Node, now time.Time) string {
	var text strings.Builder
	line := func(words ...any) { fmt.Fprintln(&text, words...) }
	status, rounds := must(n.Status(ctx)), must(n.Rounds(ctx))
	line(now.Format(time.RFC3339Nano))
	line("node", status.ID, status.Identity, "messages", status.Messages, "shards", status.Shards, "root", status.Checkpoint)
	line("blocked", must(n.Blocked(ctx)))
	for _, r := range must(n.Requests(ctx)) {
		line("request", r.ID, r.Title)
	}
	for _, p := range must(n.Proposals(ctx)) {
		content := sha256.New()
		err := n.Fetch(ctx, p.ID, content, nil)
		line("proposal", p.ID, p.Title, string(p.Status), "adopters", p.Adopters, fmt.Sprintf("content %x", content.Sum(nil)), err)
		for _, v := range must(n.Votes(ctx, p.ID)) {
			line("  vote", v.Identity, string(v.Stance), int64(v.Weight))
		}
	}
	for _, peer := range must(n.Peers(ctx)) {
		e := must(n.Reputation(ctx, peer.ID))
		line("peer", peer.ID, e.Identity, "direct", int64(e.Direct), "score", int64(e.Score), "observed", e.Observations)
	}
	line("hard", rounds.Hard.Round, rounds.Hard.Root, "voted", rounds.Voted.Round, rounds.Voted.Root, "culprits", rounds.Culprits)
	line("error", n.Ledger(ctx, func(s *ledger.State) error {
		line("ledger epoch", s.Epoch(), "round", s.Round(), s.Hash())
		return nil
	}))
	return text.String()
}

// writeData lets a validator see one of everything, and saves what it then holds.
func writeData(t *testing.T, dir string) {
	r := newRealm(t, 4, 4, time.Hour)
	w, key := world{r.net, t}, r.net.NewKey()
	n := must(r.net.Add(sim.NodeConfig{Config: valence.Config{
		Key: key, Limits: new(gossip.PublicLimits()), Ledger: &valence.Ledger{Genesis: r.Genesis, Key: r.Candidates[0]},
	}}))
	peer, twin := r.add(r.Candidates[1], ""), r.add(r.Candidates[2], "")
	r.add(r.Candidates[3], "")
	w.Run(time.Minute)
	r.untilEpoch(n, 1)
	content := r.propose(n, 0)
	r.until(n, "L4", atL4(content))

	twin.Crash()
	r.add(r.Candidates[2], sim.DoubleVoter)
	cheat := w.grow(1, sim.NodeConfig{Behaviour: sim.Discarder()})[0]
	need := must(peer.Request(ctx, valence.Request{Title: "A need"}))
	poll := w.propose(n, valence.Proposal{Title: "Small", Request: need, Content: strings.NewReader("inline"), Deadline: w.Now().Add(time.Hour)})
	w.vote(poll, governance.Endorse, n, peer, cheat)
	require.NoError(t, peer.Adopt(ctx, poll, true, ""))
	require.NoError(t, peer.Withdraw(ctx, w.propose(peer, valence.Proposal{Title: "Taken back"}), ""))
	w.propose(n, valence.Proposal{Title: "Sharded", Content: strings.NewReader(strings.Repeat("same", governance.MaxInline/4+1))}) // all of its shards are alike
	require.NoError(t, peer.Rotate(ctx, nil))
	require.NoError(t, n.Block(ctx, identity.ID{1}))
	w.eventually(day, "a proven equivocation", func() bool { return len(must(n.Rounds(ctx)).Culprits) > 0 })
	w.eventually(day, "a failed challenge", func() bool { return standing(n, cheat.ID()).Totals[reputation.CauseChallengeFailed] < 0 })
	w.Run(2 * time.Hour)
	w.Partition([]*sim.Node{n})
	w.Run(time.Second)
	require.NoError(t, n.Backup(ctx, io.Discard)) // this saves the observations, which a restart would lose
	require.NoError(t, n.Restart())

	var backup, genesis bytes.Buffer
	contents, data := describe(n.Node, w.Now()), filepath.Join(dir, "data")
	proof := ledgerOf(r, n, func(s *ledger.State) []byte { return must(s.Prove(content)) })
	require.NoError(t, n.Backup(ctx, &backup))
	require.NoError(t, r.Genesis.Write(&genesis))
	require.NoError(t, os.Mkdir(dir, 0o755))
	require.NoError(t, valence.Restore(ctx, valence.Config{Dir: data}, &backup))
	require.NoError(t, key.Save(filepath.Join(data, "identity.key")))

	// Only a node with a directory puts its key in a backup.
	onDisk := must(valence.Open(ctx, valence.Config{Dir: data, Clock: stoppedClock(w.Now()), Difficulty: sim.DefaultDifficulty, Ledger: &valence.Ledger{Genesis: r.Genesis, Key: r.Candidates[0]}}))
	require.NoError(t, onDisk.Backup(ctx, &backup))
	require.NoError(t, onDisk.Close())
	for name, file := range map[string][]byte{"contents.txt": []byte(contents), "genesis.json": genesis.Bytes(), "backup.tgz": backup.Bytes(), "proof.json": proof} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), file, 0o644))
	}
}
