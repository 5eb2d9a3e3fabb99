package project

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

var update = flag.Bool("update", false, "write the vectors again")

const vectorDir = "testdata/vectors/"

var vectorFiles = map[string]func() []format{
	"protocol_v0.json":        protocolFormats,
	"vrf.json":                vrfFormats,
	"consensus.json":          consensusFormats,
	"proof_of_validator.json": peerProofFormats,
	"validators.json":         validatorFormats,
	"federation.json":         federationFormats,
	"ledger.json":             ledgerFormats,
}

// format is the vectors of one signed or hashed form, with the code that judges them.
type format struct {
	Name    string   `json:"format"`
	Rule    string   `json:"rule"`
	Vectors []vector `json:"vectors"`

	check func(input json.RawMessage) (any, error)
}

// vector is an input with its output, or with the reason to refuse it.
type vector struct {
	Name    string          `json:"name"`
	Input   json.RawMessage `json:"input"`
	Output  json.RawMessage `json:"output,omitempty"`
	Refusal string          `json:"refusal,omitempty"`
}

// object is an output.
type object = map[string]any

// define makes a format. The check sees nothing but what the file holds.
func define[In any](name, rule string, check func(In) (any, error), vectors ...vector) format {
	return format{name, rule, vectors, func(raw json.RawMessage) (any, error) {
		var in In
		if err := json.Unmarshal(raw, &in); err != nil {
			return nil, err
		}
		return check(in)
	}}
}

func valid(name string, input any) vector { return vector{Name: name, Input: encode(input)} }

// refused states its reason beforehand, so that -update cannot bless a wrong one.
func refused(name, reason string, input any) vector {
	return vector{Name: name, Input: encode(input), Refusal: reason}
}

func encode(value any) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	ok(encoder.Encode(value))
	return text.Bytes()
}

// judge runs a vector through the real code, and returns its output if it is not to be refused.
func (f format) judge(t *testing.T, v vector) json.RawMessage {
	output, err := f.check(v.Input)
	if v.Refusal != "" {
		assert.Equal(t, v.Refusal, reasonFor(err), "%s: %s: %v", f.Name, v.Name, err)
		return nil
	}
	assert.NoError(t, err, "%s: %s", f.Name, v.Name)
	return encode(output)
}

func TestOurVectorsHaveNotChanged(t *testing.T) {
	for name, build := range vectorFiles {
		t.Run(name, func(t *testing.T) {
			formats := build()
			for _, f := range formats {
				for i, v := range f.Vectors {
					f.Vectors[i].Output = f.judge(t, v)
				}
			}
			if *update && !t.Failed() {
				require.NoError(t, os.WriteFile("../../"+vectorDir+name, encode(formats), 0o644))
			}
			require.JSONEq(t, string(must(fs.ReadFile(root, vectorDir+name))), string(encode(formats)))
		})
	}
}

func TestStoredVectorsGetTheirAnswers(t *testing.T) {
	stored := files(t, ".json")
	for name, build := range vectorFiles {
		t.Run(name, func(t *testing.T) {
			var read []format
			require.NoError(t, json.Unmarshal([]byte(stored[vectorDir+name]), &read))
			formats := build()
			require.Len(t, read, len(formats))
			for i, f := range formats {
				for _, v := range read[i].Vectors {
					if output := f.judge(t, v); output != nil {
						assert.JSONEq(t, string(v.Output), string(output), "%s: %s", f.Name, v.Name)
					}
				}
			}
		})
	}
}

func TestTheVectorsReadmeNamesEveryFileAndReason(t *testing.T) {
	readme := string(must(fs.ReadFile(root, vectorDir+"README.md")))
	names := slices.Collect(maps.Keys(vectorFiles))
	for _, r := range reasons {
		names = append(names, r.name)
	}
	for _, name := range names {
		assert.Contains(t, readme, "`"+name+"`")
	}
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	ok(err)
	return value
}

// with returns a changed copy.
func with[T any](value T, change func(*T)) T {
	var copied T
	ok(json.Unmarshal(encode(value), &copied))
	change(&copied)
	return copied
}

// octets is bytes, as hex in a file.
type octets []byte

func (o octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

func (o *octets) UnmarshalText(text []byte) (err error) {
	*o, err = hex.AppendDecode(nil, text)
	return err
}

// flip returns a copy with one bit changed. A negative place counts from the end.
func flip(data []byte, place int) octets {
	data = slices.Clone(data)
	data[(place+len(data))%len(data)] ^= 1
	return data
}

var now = time.UnixMilli(1_800_000_000_000).UTC()

// key returns the key whose seed is 32 bytes of n.
func key(n int) *identity.Key {
	return must(identity.FromSeed(bytes.Repeat([]byte{byte(n)}, identity.SeedSize)))
}

// seats returns the first four keys in the order of their ids.
func seats() []*identity.Key {
	return slices.SortedFunc(slices.Values([]*identity.Key{key(1), key(2), key(3), key(4)}),
		func(a, b *identity.Key) int { return a.ID().Compare(b.ID()) })
}

func digest(label string) [32]byte { return sha256.Sum256([]byte(label)) }

// witness is a signer that keeps what it was last asked to sign.
type witness struct {
	*identity.Key
	message octets
}

func (w *witness) Sign(message []byte) (identity.Signature, error) {
	w.message = slices.Clone(message)
	return w.Key.Sign(message)
}

// hashed pairs a hash from the real code with its preimage, which the vectors spell out on their own.
func hashed(hash [32]byte, preimage []byte) object {
	if sha256.Sum256(preimage) != hash {
		panic(fmt.Sprintf("%x is not the hash of %q", hash, preimage))
	}
	return object{"hashed": octets(preimage), "hash": octets(hash[:])}
}

// named is a refusal whose reason the code has given as text.
type named string

func (n named) Error() string { return string(n) }

func reasonFor(err error) string {
	if name, is := errors.AsType[named](err); is {
		return string(name)
	}
	for _, r := range reasons {
		if slices.ContainsFunc(r.errs, func(target error) bool { return errors.Is(err, target) }) {
			return r.name
		}
	}
	return ""
}
