package project

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rangeset"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/vdf"
)

var update = flag.Bool("update", false, "write the vectors again")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// example is one input with what it must give. Texts are hex where a name says so.
type example struct {
	Name     string `json:"name"`
	Input    string `json:"input,omitempty"`
	InputHex string `json:"input_hex,omitempty"`
	Output   string `json:"output,omitempty"`
	Refusal  string `json:"refusal,omitempty"`
}

type v0Vectors struct {
	Seeds      []string         `json:"seeds"`
	Canonical  []example        `json:"canonical"`
	Envelopes  []example        `json:"envelopes"`
	Handshake  example          `json:"handshake"`
	Content    string           `json:"content"`
	Manifest   erasure.Manifest `json:"manifest"`
	Shards     []string         `json:"shards_hex"`
	Challenge  example          `json:"challenge"`
	MerkleRoot governance.Root  `json:"merkle_root_of_the_proposal"`
	Digest     string           `json:"range_digest_of_the_valid_envelopes"`
}

func canonicalExamples() (all []example) {
	for _, c := range [][2]string{
		{"order, space and numbers", `{"b": [1.0, -0, 1e2], "a": null}`},
		{"NFC", `{"e\u0301":"\u212b"}`},
		{"UTF-16 order", `{"\uff5e":1,"\ud83d\ude02":2}`},
		{"escapes", `"\/\u000A\u001F<\u2028"`},
		{"keys equal after NFC", `{"\u00e9":1,"e\u0301":2}`},
		{"a lone surrogate", `"\ud800"`},
		{"invalid UTF-8", "\"\xff\""},
		{"an integer beyond 2^53-1", `9007199254740992`},
		{"the same once canonical", `1e20`},
		{"65 deep", strings.Repeat("[", 65) + strings.Repeat("]", 65)},
	} {
		e := example{Name: c[0], InputHex: hex.EncodeToString([]byte(c[1]))}
		output, err := envelope.Canonicalize([]byte(c[1]))
		if e.Output = string(output); err != nil {
			e.Refusal = string(message.ReasonFor(err))
		}
		all = append(all, e)
	}
	return all
}

func (v *v0Vectors) addContent(t *testing.T) erasure.Hash {
	v.Content = "Any five of eight shards give this text back."
	shards, writers := make([]bytes.Buffer, 8), make([]io.Writer, 8)
	for i := range shards {
		writers[i] = &shards[i]
	}
	manifest, hash, err := erasure.Encode(t.Context(), erasure.Standard, strings.NewReader(v.Content), int64(len(v.Content)), writers, nil)
	require.NoError(t, err)
	for _, shard := range shards {
		v.Shards = append(v.Shards, hex.EncodeToString(shard.Bytes()))
	}
	challenge := storage.Challenge{Shard: manifest.ShardHashes[6], Offset: 7, Direction: storage.Before, Window: 4, Nonce: strings.Repeat("ab", 32)}
	proof := must(challenge.Prove(bytes.NewReader(shards[6].Bytes()), manifest.ShardSize))
	v.Manifest, v.Challenge = manifest, example{Name: "shard 6", Input: string(must(json.Marshal(challenge))), Output: proof.Hash.String()}
	return hash
}

func buildV0(t *testing.T) (v v0Vectors) {
	var keys [2]*identity.Key
	for i := range keys {
		keys[i] = must(identity.FromSeed(bytes.Repeat([]byte{byte(i + 1)}, identity.SeedSize)))
		v.Seeds = append(v.Seeds, hex.EncodeToString(keys[i].Seed()))
	}
	at, key, content := time.UnixMilli(1_800_000_000_000), keys[0], v.addContent(t)
	var set rangeset.Set
	add := func(name string, wire []byte) (id envelope.ID) {
		e := example{Name: name, Input: string(wire)}
		if m, err := message.OpenOne(message.Checker{}, wire); err != nil {
			e.Refusal = string(message.ReasonFor(err))
		} else {
			id, e.Output = m.ID(), m.ID().String()
			set.Insert(rangeset.Key{Timestamp: m.Timestamp(), ID: id})
		}
		v.Envelopes = append(v.Envelopes, e)
		return id
	}
	seal := func(typ envelope.Type, payload any) []byte { return must(envelope.Seal(key, typ, at, payload)).Bytes() }
	proof := must(vdf.Compute(t.Context(), key.ID().PublicKey(), vdf.Difficulty))
	id := add("a sharded proposal", seal(envelope.TypePropose, governance.Proposal{
		Title: "Retry policy", ContentHash: content, ContentSize: int64(len(v.Content)), ContentShards: &v.Manifest,
		ContentType: "text/plain", Tier: governance.TierStandard, Deadline: at.Add(time.Hour).UnixMilli(),
	}))
	vote := seal(envelope.TypeVote, governance.Vote{Proposal: id, Stance: governance.Endorse})
	withdrawal := seal(envelope.TypeWithdraw, governance.Withdrawal{Proposal: id})
	add("a vote", vote)
	add("a withdrawal", withdrawal)
	add("an adoption", seal(envelope.TypeAdopt, governance.Adoption{Proposal: id, Success: true}))
	add("a request", seal(envelope.TypeRequest, governance.Request{Title: "A retry policy"}))
	add("an announcement", seal(envelope.TypePeerAnnounce, message.Announce{Capabilities: []string{"propose", "vote"}, Proof: proof}))
	add("an assessment", seal(envelope.TypeReputationGossip, reputation.Gossip{Assessments: []reputation.Assessment{{Subject: keys[1].ID(), Overall: 2050}}}))
	add("a rotation to the second seed", seal(envelope.TypeKeyRotate, must(identity.NewRotation(key.ID(), keys[1]))))
	add("an unknown stance", seal(envelope.TypeVote, governance.Vote{Proposal: id, Stance: "maybe"}))
	signature := func(wire []byte) string { return must(envelope.Open(wire)).Signature().String() }
	for _, c := range [][3]string{
		{"a changed payload", "endorse", "abstain"},
		{"another message's signature", signature(vote), signature(withdrawal)},
		{"upper-case hex", key.ID().String(), strings.ToUpper(key.ID().String())},
		{"a field in the wrong case", `"type"`, `"Type"`},
	} {
		add(c[0], bytes.Replace(vote, []byte(c[1]), []byte(c[2]), 1))
	}

	challenge := `{"type":"AUTH_CHALLENGE","payload":{"nonce":"` + strings.Repeat("07", 32) + `","initiator_key":"` + keys[1].ID().String() + `"}}`
	v.Handshake = example{Name: "the first seed answers the second", Input: challenge, Output: string(must(peering.Answer(key, proof, keys[1].ID(), []byte(challenge))))}
	digest := set.Sum(rangeset.Key{}, rangeset.Last()).Digest()
	v.Canonical, v.MerkleRoot, v.Digest = canonicalExamples(), governance.MerkleRoot([]string{id.String()}), hex.EncodeToString(digest[:])
	return v
}

func TestOurVectorsHaveNotChanged(t *testing.T) {
	const path = "../../testdata/vectors/protocol_v0.json"
	built := append(must(json.MarshalIndent(buildV0(t), "", "  ")), '\n')
	if *update {
		require.NoError(t, os.WriteFile(path, built, 0o644))
	}
	stored, err := os.ReadFile(path)
	require.NoError(t, err)
	require.JSONEq(t, string(stored), string(built))
}
