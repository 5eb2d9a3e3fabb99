package identity_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/edwards25519"
	"github.com/hdevalence/ed25519consensus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

func Example() {
	key, _ := identity.FromSeed(make([]byte, identity.SeedSize))
	signature, _ := key.Sign([]byte("hello"))
	fmt.Println(key.ID().DID())
	fmt.Println(identity.Verify(key.ID(), []byte("hello"), signature))
	fmt.Println(identity.Verify(key.ID(), []byte("jello"), signature))
	// Output:
	// did:valence:3b6a27bcceb6a42d62a3a8d02a6f0d73653215771de243a63ac048a18b59da29
	// <nil>
	// signature does not verify
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keyOf(n byte) *identity.Key { return must(identity.FromSeed(bytes.Repeat([]byte{n}, 32))) }

func unhex(text string) []byte { return must(hex.DecodeString(text)) }

func TestVectors(t *testing.T) {
	for _, v := range vectors.V0[[]struct{ Seed, ID string }](t, "keys") {
		assert.Equal(t, v.ID, must(identity.FromSeed(unhex(v.Seed))).ID().String())
	}
	rfc := vectors.Read[struct {
		Vectors []struct{ SK, PK, Message, Signature string }
	}](t, "rfc8032.json").Vectors
	require.NotEmpty(t, rfc)
	for _, v := range rfc {
		key := must(identity.FromSeed(unhex(v.SK)))
		signature := must(key.Sign(unhex(v.Message)))
		assert.Equal(t, v.PK, key.ID().String())
		assert.Equal(t, v.Signature, signature.String())
		assert.NoError(t, identity.Verify(key.ID(), unhex(v.Message), signature))
	}
}

func TestIDsAreLenientForPeopleAndStrictOnTheWire(t *testing.T) {
	id := keyOf(1).ID()
	for _, text := range []string{id.String(), id.DID(), strings.ToUpper(id.DID()), "\ufeff " + id.String() + "\u00a0\r\n"} {
		assert.Equal(t, id, must(identity.ParseID(text)))
	}
	for _, text := range []string{"", "did:key:" + id.String(), id.String()[1:], id.String() + "00", "g" + id.String()[1:]} {
		_, err := identity.ParseID(text)
		require.ErrorIs(t, err, identity.ErrBadID, text)
	}
	require.ErrorIs(t, new(identity.ID).UnmarshalText([]byte(strings.ToUpper(id.String()))), identity.ErrBadID)
	_, err := identity.FromSeed(make([]byte, 31))
	require.ErrorContains(t, err, "31 bytes, needs 32")
}

func TestAKeyNeverPrintsItsSecret(t *testing.T) {
	key, out := keyOf(0xab), &bytes.Buffer{}
	for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%d"} {
		fmt.Fprintf(out, verb+verb+verb, key, *key, struct{ k identity.Key }{*key})
	}
	slog.New(slog.NewJSONHandler(out, nil)).Info("", "key", key)
	assert.NotRegexp(t, `abab|171 171|0xab, 0xab`, out.String())
	_, err := new(identity.Key).Sign(nil)
	require.ErrorIs(t, err, identity.ErrNoKey)
}

// torsioned signs with a point of order 8 added to R, which only the cofactored
// equation accepts.
func torsioned(message []byte) identity.Signed {
	scalar := func(data ...[]byte) *edwards25519.Scalar {
		sum := sha512.Sum512(slices.Concat(data...))
		return must(edwards25519.NewScalar().SetUniformBytes(sum[:]))
	}
	a, r := scalar([]byte("a")), scalar(message)
	public := new(edwards25519.Point).ScalarBaseMult(a).Bytes()
	commitment := new(edwards25519.Point).ScalarBaseMult(r)
	commitment.Add(commitment, must(new(edwards25519.Point).SetBytes(unhex("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05"))))
	s := edwards25519.NewScalar().MultiplyAdd(scalar(commitment.Bytes(), public, message), a, r)
	return identity.Signed{ID: identity.ID(public), Message: message, Signature: identity.Signature(append(commitment.Bytes(), s.Bytes()...))}
}

func TestPrivateKeyIsACopyThatTheStandardLibrarySignsWith(t *testing.T) {
	key := identity.Generate()
	private := key.PrivateKey()
	theirs := ed25519.Sign(private, []byte("text"))
	clear(private)
	ours, err := key.Sign([]byte("text"))
	require.NoError(t, err)
	assert.Equal(t, theirs, ours[:])
	assert.Nil(t, new(identity.Key).PrivateKey())
}

func TestEdgeCasesOfVerification(t *testing.T) {
	message := []byte("any message")
	odd := torsioned(message)
	require.False(t, ed25519.Verify(odd.ID[:], message, odd.Signature[:]))

	// S plus the group order is the same scalar, written another way.
	malleated, carry := must(keyOf(1).Sign(message)), 0
	for i, b := range unhex("edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010") {
		carry += int(malleated[32+i]) + int(b)
		malleated[32+i], carry = byte(carry), carry>>8
	}
	batch := []identity.Signed{
		odd,
		{ID: keyOf(1).ID(), Message: message, Signature: malleated},
		{ID: identity.ID{1}, Message: message, Signature: identity.Signature{1}},
		{ID: identity.ID(unhex("ee" + strings.Repeat("ff", 30) + "7f")), Message: message, Signature: identity.Signature{1}},
		{ID: identity.ID{2}, Message: message},
	}
	for i, err := range identity.VerifyBatch(batch) {
		assert.Equal(t, i == 0, err == nil, "case %d", i)
		assert.Equal(t, err, identity.Verify(batch[i].ID, message, batch[i].Signature))
	}
	assert.Empty(t, identity.VerifyBatch(nil))
}

func TestBatchSingleAndAnotherLibraryAgree(t *testing.T) {
	var pool []identity.Signed
	for i := range byte(8) {
		pool = append(pool, torsioned([]byte{i}), identity.Signed{ID: keyOf(i).ID(), Message: []byte{i}, Signature: must(keyOf(i).Sign([]byte{i}))})
	}
	property.Check(t, func(t *rapid.T) {
		batch := rapid.SliceOfN(rapid.SampledFrom(pool), 1, 140).Draw(t, "batch")
		for range rapid.IntRange(0, 3).Draw(t, "faults") {
			s, bit := &batch[rapid.IntRange(0, len(batch)-1).Draw(t, "entry")], rapid.IntRange(0, 511).Draw(t, "bit")
			s.Signature[bit/8] ^= 1 << (bit % 8)
		}
		for i, err := range identity.VerifyBatch(batch) {
			s := batch[i]
			require.Equal(t, err, identity.Verify(s.ID, s.Message, s.Signature))
			require.Equal(t, err == nil, ed25519consensus.Verify(s.ID[:], s.Message, s.Signature[:]))
		}
	})
}

func TestKeyFile(t *testing.T) {
	key, path := keyOf(7), filepath.Join(t.TempDir(), "key")
	_, err := identity.Load(path)
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.NoError(t, key.Save(path))
	require.ErrorIs(t, keyOf(8).Save(path), fs.ErrExist)
	assert.EqualValues(t, 0o600, must(os.Stat(path)).Mode().Perm())
	assert.Len(t, must(os.ReadDir(filepath.Dir(path))), 1)

	text := string(must(os.ReadFile(path)))
	for variant, want := range map[string]error{
		text: nil,
		"\ufeff" + strings.ToUpper(strings.ReplaceAll(text, "\n", " \r\n")):                 nil,
		must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)): nil,
		"":                 identity.ErrKeyFile,
		text[:len(text)-5]: identity.ErrKeyFile,
		strings.Replace(text, "0707070", "0707071", 1): identity.ErrKeyFile,
		strings.Replace(text, "key 1", "key 2", 1):     identity.ErrNewerFormat,
	} {
		require.NoError(t, os.WriteFile(path, []byte(variant), 0o600))
		loaded, err := identity.Load(path)
		if require.ErrorIs(t, err, want); want == nil {
			assert.Equal(t, key.Seed(), loaded.Seed())
		} else {
			assert.NotContains(t, err.Error(), "070707")
		}
	}
	require.NoError(t, os.Chmod(path, 0o640))
	_, err = identity.Load(path)
	require.ErrorIs(t, err, identity.ErrKeyFileExposed)
}

func TestALineageIsAlwaysAChain(t *testing.T) {
	ids := rapid.Map(rapid.ByteRange(1, 8), func(b byte) identity.ID { return identity.ID{b} })
	property.Check(t, func(t *rapid.T) {
		var lineage identity.Lineage
		next := map[identity.ID]identity.ID{}
		for range 20 {
			r := identity.Rotation{Old: ids.Draw(t, "old"), New: ids.Draw(t, "new")}
			_, rotated := next[r.Old]
			err := lineage.Add(r, time.Unix(0, 0))
			if rotated {
				require.ErrorIs(t, err, identity.ErrRotated)
			} else if err == nil {
				next[r.Old] = r.New
				end, _ := lineage.GraceEnd(r.Old)
				require.Equal(t, time.Unix(3600, 0), end)
			}
			keys := lineage.Keys(r.Old)
			require.Contains(t, keys, r.Old)
			require.Equal(t, [2]identity.ID{keys[0], keys[len(keys)-1]}, [2]identity.ID{lineage.First(r.Old), lineage.Current(r.Old)})
			for i := 1; i < len(keys); i++ {
				require.Equal(t, keys[i], next[keys[i-1]])
			}
		}
	})
}
