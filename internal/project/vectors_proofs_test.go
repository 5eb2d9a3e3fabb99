package project

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"slices"
	"time"

	"golang.org/x/crypto/scrypt"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
	"github.com/valence-go/valence/vrf"
)

func prove(k *identity.Key, alpha []byte) octets {
	proof, _, err := vrf.Prove(ed25519.NewKeyFromSeed(k.Seed()), alpha)
	return must(proof, err)
}

func vrfFormats() []format {
	type input struct {
		Key   identity.ID `json:"key"`
		Alpha octets      `json:"alpha"`
		Proof octets      `json:"proof"`
	}
	by := func(n int, alpha string) input {
		return input{key(n).ID(), octets(alpha), prove(key(n), []byte(alpha))}
	}
	good := by(1, "valence")
	return []format{define("ecvrf", "ECVRF-EDWARDS25519-SHA512-TAI of RFC 9381, with the key always validated. Proving is deterministic.",
		func(in input) (any, error) {
			output, err := vrf.Verify(in.Key.PublicKey(), in.Alpha, in.Proof)
			return octets(output), err
		},
		valid("key 1", good), valid("key 2, with an empty input", by(2, "")),
		valid("the MCP tool vrf_eval, given the text lottery", by(1, "valence/mcp/vrf_eval/lottery")),
		refused("another input", "bad_proof", with(good, func(in *input) { in.Alpha[0]++ })),
		refused("another key", "bad_proof", with(good, func(in *input) { in.Key = key(2).ID() })),
		refused("a changed challenge", "bad_proof", with(good, func(in *input) { in.Proof[32]++ })),
		refused("a scalar above the group's order", "bad_proof", with(good, func(in *input) { in.Proof[79] |= 0xf0 })),
		refused("79 bytes", "bad_proof", with(good, func(in *input) { in.Proof = in.Proof[:79] })),
		refused("a key of small order", "bad_key", with(good, func(in *input) { in.Key = identity.ID{1} })),
	)}
}

func peerProofFormats() []format {
	// The libp2p peer id of an Ed25519 key is an identity multihash of its protobuf form.
	peer := "\x00\x24\x08\x01\x12\x20" + string(key(2).ID().PublicKey())
	frame := must(validators.NewPeerProof(key(1), peer)).Frame()
	_, header := binary.Uvarint(frame)
	framed := func(payload ...[]byte) octets {
		whole := slices.Concat(payload...)
		return append(binary.AppendUvarint(nil, uint64(len(whole))), whole...)
	}
	return []format{define("frame", `A varint length, then protobuf: 1 key, 2 peer id, 3 {1 signature}. The key signs "PoV", then the key and the peer id, each after 4 big-endian bytes of length.`,
		func(frame octets) (any, error) {
			proof, err := validators.ReadPeerProof(bytes.NewReader(frame))
			if err != nil {
				return nil, err
			}
			signer := &witness{Key: key(1)}
			_, err = validators.NewPeerProof(signer, proof.Peer())
			return object{"key": proof.Key(), "peer_id": octets(proof.Peer()), "signed": signer.message}, err
		},
		valid("key 1 for the peer of key 2", octets(frame)),
		valid("with a field that is not known", framed(frame[header:], []byte{4 << 3, 1})),
		refused("another peer id", "signature", flip(frame, header+50)),
		refused("a changed signature", "signature", flip(frame, -40)),
		refused("no signature", "malformed", framed(frame[header:len(frame)-68])),
		refused("a padded length", "malformed", octets{0x80, 0}),
		refused("a length of 1025", "malformed", octets{0x81, 8}),
	)}
}

func federationFormats() []format { return []format{workFormat(), sourceFormat()} }

func workFormat() format {
	type input struct {
		Work federation.Work `json:"work"`
		Bits int             `json:"zero_bits"`
		Now  time.Time       `json:"now"`
	}
	const prefix = "valence/federation/work/v1\x00"
	work := must(federation.Work{Founder: key(1).ID(), Federation: "physics", At: now}.Solve(context.Background(), 6, nil))
	good := input{work, 6, now.Add(24 * time.Hour)}
	return define("work", "scrypt with N=2048, r=1 and p=1 gives 32 bytes, which need the leading zero bits. The password is the salt, the founder, the time, the nonce and the federation's id. It holds for 24 hours.",
		func(in input) (any, error) {
			w := in.Work
			password := slices.Concat([]byte(prefix), pack(w.Founder, w.At, w.Nonce), []byte(w.Federation))
			sum := must(scrypt.Key(password, []byte(prefix), 2048, 1, 1, 32))
			err := w.Verify(in.Bits, in.Now)
			if err == nil && binary.BigEndian.Uint64(sum)>>(64-in.Bits) != 0 {
				panic("the password is not the one that was checked")
			}
			return object{"password": octets(password), "salt": octets(prefix), "digest": octets(sum)}, err
		},
		valid("the lowest nonce for 6 bits, at its last moment", good),
		refused("a millisecond later", "bad_proof", with(good, func(in *input) { in.Now = in.Now.Add(time.Millisecond) })),
		refused("before its time", "bad_proof", with(good, func(in *input) { in.Now = now.Add(-time.Millisecond) })),
		refused("too weak", "bad_proof", with(good, func(in *input) { in.Bits = 20 })),
		refused("for another federation", "bad_proof", with(good, func(in *input) { in.Work.Federation = "optics" })),
		refused("an id with a space", "invalid", with(good, func(in *input) { in.Work.Federation = "high energy" })),
	)
}

func sourceFormat() format {
	return define("source", "The one name of a cited work, by the rules in docs/federation.md. A name is its own canonical form.",
		func(text string) (any, error) { return federation.CanonicalSource(text) },
		valid("a DOI", "DOI: 10.1000/ABC.123"),
		valid("a DOI as an address", "https://doi.org/10.1000%2Fabc.123"),
		valid("an arXiv id with a version", "arXiv:1706.03762v5"),
		valid("an arXiv address", "https://arxiv.org/pdf/1706.03762v2.pdf"),
		valid("an arXiv DOI", "10.48550/arXiv.1706.03762"),
		valid("an old arXiv id", "hep-th/9711200"),
		valid("an ISBN-10", "ISBN 0-306-40615-2"),
		valid("the same as ISBN-13", "978-0-306-40615-7"),
		valid("a page", "HTTPS://www.Example.org:443/a/../Paper/?utm_source=x&b=2&a=1#top"),
		valid("a host that is not ASCII", "http://bücher.example/"),
		valid("pasted with brackets and invisible marks", "\ufeff <doi:10.1000/abc.123>\u200b "),
		valid("any other work", "other:  Lab  notebook 7"),
		refused("nothing", "not_a_source", " "),
		refused("a wrong check digit", "not_a_source", "ISBN 978-0-306-40615-8"),
		refused("an ISBN that a spreadsheet rounded", "not_a_source", "9.78031E+12"),
		refused("two lines", "not_a_source", "10.1000/a\n10.1000/b"),
		refused("prose", "not_a_source", "a paper that I once read"),
	)
}
