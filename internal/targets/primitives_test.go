package targets

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/gowebpki/jcs"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/vdf"
	"github.com/valence-go/valence/vrf"
)

// plainOpen is the baseline: encoding/json, jcs and crypto/ed25519.
func plainOpen(wire []byte) {
	type body struct {
		From      string          `json:"from"`
		Payload   json.RawMessage `json:"payload"`
		Timestamp int64           `json:"timestamp"`
		Type      string          `json:"type"`
	}
	var e struct {
		body
		ID        string `json:"id"`
		Signature string `json:"signature"`
		Version   int    `json:"version"`
	}
	check(json.Unmarshal(wire, &e))
	signed := must(jcs.Transform(must(json.Marshal(e.body))))
	if id := sha256.Sum256(signed); hex.EncodeToString(id[:]) != e.ID || !ed25519.Verify(must(hex.DecodeString(e.From)), signed, must(hex.DecodeString(e.Signature))) {
		panic("the baseline refused a message")
	}
}

func plainOpenAll(wires [][]byte) {
	for _, wire := range wires {
		plainOpen(wire)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

func votes(count, voters int) (wires [][]byte) {
	keys := make([]*identity.Key, voters)
	for i := range keys {
		keys[i] = identity.Generate()
	}
	for i := range count {
		vote := governance.Vote{Proposal: envelope.ID{byte(i), byte(i >> 8), 1}, Stance: governance.Endorse}
		wires = append(wires, must(envelope.Seal(keys[i%voters], envelope.TypeVote, time.Now(), vote)).Bytes())
	}
	return wires
}

func BenchmarkTargetOpenVote(b *testing.B) {
	wire := votes(1, 1)[0]
	open := func() { must(envelope.Open(wire)) }
	faster(b, 1.6, timed(50, func() { plainOpen(wire) }), timed(50, open))
	b.ReportMetric(testing.AllocsPerRun(100, open), "allocations-of-10")
}

// More keys than the cache holds, so each is met as if for the first time.
func BenchmarkTargetOpenVoteOfNewKey(b *testing.B) {
	wires, next := votes(8192, 8192), 0
	faster(b, 1.6, timed(50, func() { plainOpen(wires[0]) }), timed(50, func() {
		next++
		must(envelope.Open(wires[next%len(wires)]))
	}))
}

func openBatch(wires [][]byte) func() {
	return func() {
		_, errs := envelope.OpenBatch(wires)
		check(errors.Join(errs...))
	}
}

func BenchmarkTargetOpenBatchOneCore(b *testing.B) {
	cores(b, 1)
	wires := votes(512, 64)
	faster(b, 3, timed(1, func() { plainOpenAll(wires) }), timed(1, openBatch(wires)))
}

func BenchmarkTargetOpenBatchAllCores(b *testing.B) {
	wires := votes(512, 64)
	faster(b, 3*float64(runtime.GOMAXPROCS(0)), timed(1, func() { plainOpenAll(wires) }), timed(1, openBatch(wires)))
}

// The baseline here is our own Open of each.
func BenchmarkTargetOpenBatchWithForgeries(b *testing.B) {
	cores(b, 1)
	wires := votes(512, 64)
	for i := 0; i < len(wires); i += 16 {
		signature := func(wire []byte) []byte { return []byte(must(envelope.Open(wire)).Signature().String()) }
		wires[i] = bytes.Replace(wires[i], signature(wires[i]), signature(wires[i+1]), 1)
	}
	dearer(b, 2, timed(1, func() {
		for _, wire := range wires {
			_, _ = envelope.Open(wire)
		}
	}), timed(1, func() { envelope.OpenBatch(wires) }))
}

func BenchmarkTargetOpenInlineMiB(b *testing.B) {
	content := noise(governance.MaxInline)
	wire := must(envelope.Seal(identity.Generate(), envelope.TypePropose, time.Now(), governance.Proposal{Title: "Large", ContentInline: content})).Bytes()
	faster(b, 5, timed(1, func() { plainOpen(wire) }), timed(1, func() { must(envelope.Open(wire)) }))
}

var sink [sha256.Size]byte

func plainChain() {
	link := sha256.Sum256(nil)
	for range vdf.Difficulty {
		link = sha256.Sum256(link[:])
	}
	sink = link
}

func BenchmarkTargetComputeVDF(b *testing.B) {
	faster(b, 1.7, timed(1, plainChain), timed(1, func() { must(vdf.Compute(b.Context(), nil, vdf.Difficulty)) }))
}

func BenchmarkTargetCheckVDFOneCore(b *testing.B) {
	cores(b, 1)
	proof := must(vdf.Compute(b.Context(), nil, vdf.Difficulty))
	faster(b, 3, timed(1, plainChain), timed(1, func() { check(vdf.Verify(nil, vdf.Difficulty, proof)) }))
}

func BenchmarkTargetCheckECVRF(b *testing.B) {
	key := ed25519.NewKeyFromSeed(noise(ed25519.SeedSize))
	public, alpha := key.Public().(ed25519.PublicKey), noise(64)
	signature := ed25519.Sign(key, alpha)
	proof, _, err := vrf.Prove(key, alpha)
	check(err)
	dearer(b, 2.5, timed(50, func() { ed25519.Verify(public, alpha, signature) }), timed(50, func() { must(vrf.Verify(public, alpha, proof)) }))
}

const shardedSize = 256 << 20

func encode(b *testing.B, content []byte, shards []io.Writer) (erasure.Manifest, erasure.Hash) {
	m, hash, err := erasure.Encode(b.Context(), erasure.Standard, bytes.NewReader(content), shardedSize, shards, nil)
	check(err)
	return m, hash
}

func BenchmarkTargetShardTwoCores(b *testing.B) {
	cores(b, 2)
	content := noise(shardedSize)
	dearer(b, 2, timed(1, func() { sink = sha256.Sum256(content) }), timed(1, func() { encode(b, content, slices.Repeat([]io.Writer{io.Discard}, 8)) }))
}

// Three of the five data shards are lost, which is the most work.
func BenchmarkTargetRebuildTwoCores(b *testing.B) {
	cores(b, 2)
	content, buffers := noise(shardedSize), make([]bytes.Buffer, 8)
	writers, shards := make([]io.Writer, 8), make([]io.ReaderAt, 8)
	for i := range writers {
		writers[i] = &buffers[i]
	}
	m, hash := encode(b, content, writers)
	for i := 3; i < len(shards); i++ {
		shards[i] = bytes.NewReader(buffers[i].Bytes())
	}
	dearer(b, 2, timed(1, func() { sink = sha256.Sum256(content) }), timed(1, func() {
		check(erasure.Rebuild(b.Context(), io.Discard, m, hash, shardedSize, shards, nil))
	}))
}
