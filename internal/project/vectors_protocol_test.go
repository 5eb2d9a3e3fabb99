package project

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rangeset"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/vdf"
)

func protocolFormats() []format {
	proof := must(vdf.Compute(context.Background(), key(1).ID().PublicKey(), vdf.Difficulty))
	return []format{
		keyFormat(), signatureFormat(), canonicalFormat(), envelopeFormat(proof), frameFormat(), rotationFormat(),
		delayFormat(proof), handshakeFormat(proof), shardFormat(), manifestFormat(), keeperFormat(), challengeFormat(), merkleFormat(), rangeFormat(),
	}
}

// dropped names an error as a node counts it.
func dropped(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", named(message.ReasonFor(err)), err)
}

func keyFormat() format {
	var vectors []vector
	for n := 1; n <= 7; n++ {
		vectors = append(vectors, valid(fmt.Sprint("key ", n), octets(key(n).Seed())))
	}
	return define("key", "The input is an RFC 8032 seed. These are the keys of all the files.", func(seed octets) (any, error) {
		id := must(identity.FromSeed(seed)).ID()
		return object{"id": id, "did": id.DID()}, nil
	}, vectors...)
}

func signatureFormat() format {
	type input struct {
		ID        identity.ID        `json:"id"`
		Message   octets             `json:"message"`
		Signature identity.Signature `json:"signature"`
	}
	good := input{key(1).ID(), []byte("valence"), must(key(1).Sign([]byte("valence")))}
	return define("signature", "Ed25519 with the cofactored equation. Keys of small order and encodings that are not canonical are refused.",
		func(in input) (any, error) { return true, identity.Verify(in.ID, in.Message, in.Signature) },
		valid("by key 1", good),
		refused("another message", "signature", with(good, func(in *input) { in.Message[0]++ })),
		refused("a scalar above the group's order", "signature", with(good, func(in *input) { in.Signature[63] |= 0xf0 })),
		refused("the neutral point as key, which would sign anything", "signature", input{identity.ID{1}, good.Message, identity.Signature{1}}),
	)
}

func canonicalFormat() format {
	return define("canonical_json", "The input is JSON text as hex. Strings and keys go to NFC, then RFC 8785 applies.",
		func(text octets) (any, error) {
			output, err := envelope.Canonicalize(text)
			return string(output), dropped(err)
		},
		valid("order, space and numbers", octets(`{"b": [1.0, -0, 1e2], "a": null}`)),
		valid("NFC", octets(`{"e\u0301":"\u212b"}`)),
		valid("UTF-16 order", octets(`{"\uff5e":1,"\ud83d\ude02":2}`)),
		valid("escapes", octets(`"\/\u000A\u001F<\u2028"`)),
		refused("keys equal after NFC", "malformed", octets(`{"\u00e9":1,"e\u0301":2}`)),
		refused("a lone surrogate", "malformed", octets(`"\ud800"`)),
		refused("invalid UTF-8", "malformed", octets("\"\xff\"")),
		refused("an integer beyond 2^53-1", "malformed", octets(`9007199254740992`)),
		refused("the same once canonical", "malformed", octets(`1e20`)),
		refused("65 deep", "too_large", octets(strings.Repeat("[", 65)+strings.Repeat("]", 65))),
	)
}

func envelopeFormat(proof vdf.Proof) format {
	seal := func(typ envelope.Type, payload any) *envelope.Envelope {
		return must(envelope.Seal(key(1), typ, now, payload))
	}
	text := func(typ envelope.Type, payload any) string { return string(seal(typ, payload).Bytes()) }
	manifest, content, _ := shard(erasure.Standard, sample)
	proposal := seal(envelope.TypePropose, governance.Proposal{
		Title: "Retry policy", ContentHash: content, ContentSize: int64(len(sample)), ContentShards: &manifest,
		ContentType: "text/plain", Tier: governance.TierStandard, Deadline: now.Add(time.Hour).UnixMilli(),
	})
	id := proposal.ID()
	vote := seal(envelope.TypeVote, governance.Vote{Proposal: id, Stance: governance.Endorse})
	changed := func(from, to string) string { return strings.Replace(string(vote.Bytes()), from, to, 1) }
	return define("envelope", "The signed bytes are the canonical JSON of from, payload, timestamp and type. The id is their SHA-256.",
		func(wire string) (any, error) {
			m, err := message.OpenOne(message.Checker{}, []byte(wire))
			if err != nil {
				return nil, dropped(err)
			}
			signed := must(envelope.Canonicalize(encode(object{
				"from": m.From(), "payload": json.RawMessage(m.Payload()), "timestamp": m.Timestamp(), "type": m.Type(),
			})))
			return object{"signed_text": string(signed), "id": hashed(m.ID(), signed)["hash"]}, identity.Verify(m.From(), signed, m.Signature())
		},
		valid("a sharded proposal", string(proposal.Bytes())),
		valid("a vote", string(vote.Bytes())),
		valid("the same vote under another version, which is not signed", string(vote.WithVersion(1).Bytes())),
		valid("the same vote with space in it", changed(`,"payload":{`, ` , "payload": { `)),
		valid("a withdrawal", text(envelope.TypeWithdraw, governance.Withdrawal{Proposal: id})),
		valid("an adoption", text(envelope.TypeAdopt, governance.Adoption{Proposal: id, Success: true})),
		valid("a request", text(envelope.TypeRequest, governance.Request{Title: "A retry policy"})),
		valid("an announcement", text(envelope.TypePeerAnnounce, message.Announce{Capabilities: []string{"propose", "vote"}, Proof: proof})),
		valid("an assessment", text(envelope.TypeReputationGossip, reputation.Gossip{Assessments: []reputation.Assessment{{Subject: key(2).ID(), Overall: 2050}}})),
		valid("a rotation to key 2", text(envelope.TypeKeyRotate, must(identity.NewRotation(key(1).ID(), key(2))))),
		valid("a type outside the protocol", text("WEATHER", object{"degrees": 21})),
		refused("an unknown stance", "payload", text(envelope.TypeVote, governance.Vote{Proposal: id, Stance: "maybe"})),
		refused("a rotation of another's key", "payload", text(envelope.TypeKeyRotate, must(identity.NewRotation(key(3).ID(), key(2))))),
		refused("an announcement with no proof", "bad_proof", text(envelope.TypePeerAnnounce, message.Announce{})),
		refused("a changed payload", "forged", changed("endorse", "abstain")),
		refused("another message's signature", "forged", changed(vote.Signature().String(), proposal.Signature().String())),
		refused("upper-case hex", "malformed", changed(vote.From().String(), strings.ToUpper(vote.From().String()))),
		refused("a field in the wrong case", "malformed", changed(`"type"`, `"Type"`)),
	)
}

func frameFormat() format {
	return define("stream_frame", "Four big-endian bytes of length, then the message.",
		func(stream octets) (any, error) {
			frame, err := envelope.ReadFrame(bytes.NewReader(stream), envelope.MaxSize)
			return string(frame), dropped(err)
		},
		valid("an empty object", octets("\x00\x00\x00\x02{}")),
		refused("a length of 2^31", "too_large", octets("\x80\x00\x00\x00")),
	)
}

func rotationFormat() format {
	good := must(identity.NewRotation(key(1).ID(), key(2)))
	return define("rotation", "The new key signs the canonical JSON of new_key and old_key.",
		func(r identity.Rotation) (any, error) {
			signed := must(envelope.Canonicalize(encode(object{"new_key": r.New, "old_key": r.Old})))
			if err := r.Verify(); err != nil {
				return nil, err
			}
			return object{"signed_text": string(signed)}, identity.Verify(r.New, signed, r.Signature)
		},
		valid("key 1 to key 2", good),
		refused("consent to follow another key", "signature", with(good, func(r *identity.Rotation) { r.Old = key(3).ID() })),
		refused("a key to itself", "bad_key", with(good, func(r *identity.Rotation) { r.Old = r.New })),
	)
}

func delayFormat(full vdf.Proof) format {
	type input struct {
		Key        identity.ID `json:"key"`
		Difficulty int         `json:"difficulty"`
		Proof      vdf.Proof   `json:"proof"`
	}
	short := input{key(1).ID(), 100, must(vdf.Compute(context.Background(), key(1).ID().PublicKey(), 100))}
	return define("vdf", "The chain starts at SHA-256(key), and each iteration hashes the link before. The verifier sets the key and the difficulty.",
		func(in input) (any, error) { return in.Proof.Output, vdf.Verify(in.Key[:], in.Difficulty, in.Proof) },
		valid("the protocol's difficulty", input{short.Key, vdf.Difficulty, full}),
		valid("a short chain", short),
		refused("another key's", "bad_proof", with(short, func(in *input) { in.Key = key(2).ID() })),
		refused("too little work", "bad_proof", with(short, func(in *input) { in.Difficulty = vdf.Difficulty })),
		refused("one false checkpoint", "bad_proof", with(short, func(in *input) { in.Proof.Checkpoints[4].Hash[0]++ })),
	)
}

func handshakeFormat(proof vdf.Proof) format {
	type input struct {
		Seed      octets      `json:"responder_seed"`
		Peer      identity.ID `json:"connected_peer"`
		Challenge string      `json:"challenge"`
	}
	good := input{key(1).Seed(), key(2).ID(),
		`{"type":"AUTH_CHALLENGE","payload":{"nonce":"` + strings.Repeat("07", 32) + `","initiator_key":"` + key(2).ID().String() + `"}}`}
	return define("handshake", "The responder signs the raw nonce and then the raw key of the initiator, which must be the connected peer.",
		func(in input) (any, error) {
			signer := &witness{Key: must(identity.FromSeed(in.Seed))}
			response, err := peering.Answer(signer, proof, in.Peer, []byte(in.Challenge))
			if err != nil {
				return nil, fmt.Errorf("%w: %w", named("handshake"), err)
			}
			return object{"signed": signer.message, "response": string(response)}, nil
		},
		valid("key 1 answers key 2", good),
		refused("a third node's challenge, passed on", "handshake", with(good, func(in *input) { in.Peer = key(3).ID() })),
		refused("a short nonce", "handshake", with(good, func(in *input) { in.Challenge = strings.Replace(in.Challenge, "0707", "", 1) })),
	)
}

const sample = "Any five of eight shards give this text back."

func shard(level erasure.Coding, text string) (erasure.Manifest, erasure.Hash, []octets) {
	data, parity := level.Shards()
	buffers, writers, shards := make([]bytes.Buffer, data+parity), []io.Writer{}, []octets{}
	for i := range buffers {
		writers = append(writers, &buffers[i])
	}
	manifest, hash, err := erasure.Encode(context.Background(), level, strings.NewReader(text), int64(len(text)), writers, nil)
	ok(err)
	for i := range buffers {
		shards = append(shards, buffers[i].Bytes())
	}
	return manifest, hash, shards
}

func shardFormat() format {
	type input struct {
		Coding erasure.Coding `json:"coding"`
		Text   string         `json:"text"`
	}
	return define("shards", "Data shards are slices of the content, padded with zeros. Parity is systematic Reed-Solomon over GF(2^8), from a Vandermonde matrix.",
		func(in input) (any, error) {
			manifest, content, shards := shard(in.Coding, in.Text)
			return object{"content_hash": content, "manifest": manifest, "shards": shards}, nil
		},
		valid("3 of 5", input{erasure.Minimal, sample}), valid("5 of 8", input{erasure.Standard, sample}), valid("8 of 12", input{erasure.Resilient, sample}),
	)
}

func manifestFormat() format {
	type input struct {
		Content  erasure.Hash     `json:"content_hash"`
		Size     int64            `json:"content_size"`
		Manifest erasure.Manifest `json:"manifest"`
	}
	manifest, content, _ := shard(erasure.Minimal, sample)
	good := input{content, int64(len(sample)), manifest}
	return define("manifest", "The hash is over text: the sorted hex hashes of the shards, then the hex hash of the content.",
		func(in input) (any, error) {
			if err := in.Manifest.Validate(in.Content, in.Size); err != nil {
				return nil, err
			}
			var texts []string
			for _, hash := range in.Manifest.ShardHashes {
				texts = append(texts, hash.String())
			}
			slices.Sort(texts)
			return hashed(in.Manifest.ManifestHash, []byte(strings.Join(texts, "")+in.Content.String())), nil
		},
		valid("3 of 5", good),
		refused("for other content", "invalid", with(good, func(in *input) { in.Content[0]++ })),
		refused("for another size", "invalid", with(good, func(in *input) { in.Size *= 2 })),
		refused("counts that are not its coding's", "invalid", with(good, func(in *input) { in.Manifest.Coding = erasure.Standard })),
	)
}

func keeperFormat() format {
	type input struct {
		Content erasure.Hash  `json:"content_hash"`
		Keepers []identity.ID `json:"keepers"`
	}
	return define("keeper_order", "Keepers go in ascending order of SHA-256 of the raw content hash and the raw key.",
		func(in input) (any, error) { return content.Rank(in.Content, in.Keepers), nil },
		valid("keys 1 to 5", input{digest(sample), []identity.ID{key(1).ID(), key(2).ID(), key(3).ID(), key(4).ID(), key(5).ID()}}),
	)
}

func challengeFormat() format {
	type input struct {
		Shard     octets            `json:"shard"`
		Challenge storage.Challenge `json:"challenge"`
	}
	manifest, _, shards := shard(erasure.Standard, sample)
	good := input{shards[6], storage.Challenge{Shard: manifest.ShardHashes[6], Offset: 7, Direction: storage.Before, Window: 4, Nonce: strings.Repeat("ab", 32)}}
	return define("storage_challenge", "SHA-256 of the raw nonce, then the window, which ends at the offset (before) or starts there (after).",
		func(in input) (any, error) {
			return in.Challenge.Prove(bytes.NewReader(in.Shard), int64(len(in.Shard)))
		},
		valid("before the offset", good),
		valid("after it, with no nonce", with(good, func(in *input) {
			in.Challenge.Direction, in.Challenge.Offset, in.Challenge.Nonce = storage.After, 2, ""
		})),
		refused("past the end", "invalid", with(good, func(in *input) { in.Challenge.Direction = storage.After })),
		refused("an empty window", "invalid", with(good, func(in *input) { in.Challenge.Window = 0 })),
	)
}

func merkleFormat() format {
	var vectors []vector
	for _, count := range []int{0, 1, 2, 3, 5} {
		ids := []envelope.ID{}
		for i := range count {
			ids = append(ids, digest(fmt.Sprint("proposal ", i)))
		}
		vectors = append(vectors, valid(fmt.Sprint(count, " proposals"), ids))
	}
	return define("merkle_root", "Ids are sorted. A leaf hashes an id's hex text, a parent its children's bytes, and an odd node moves up unchanged. With no leaf the root is the hash of nothing.",
		func(ids []string) (any, error) { return governance.MerkleRoot(ids), nil }, vectors...)
}

func rangeFormat() format {
	return define("range_digest", "The first 16 bytes of SHA-256 of the sum of the ids, as big-endian numbers modulo 2^256, then their count as 8 big-endian bytes.",
		func(ids []envelope.ID) (any, error) {
			var set rangeset.Set
			for _, id := range ids {
				set.Insert(rangeset.Key{Timestamp: 1, ID: id})
			}
			sum := set.Sum(rangeset.Key{}, rangeset.Last()).Digest()
			return octets(sum[:]), nil
		},
		valid("no message", []envelope.ID{}),
		valid("three messages", []envelope.ID{digest("a"), digest("b"), digest("c")}),
		valid("a sum that wraps", []envelope.ID{envelope.ID(bytes.Repeat([]byte{0xff}, 32)), {31: 2}}),
	)
}
