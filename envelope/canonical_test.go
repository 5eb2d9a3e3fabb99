package envelope_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/gowebpki/jcs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

// reference is NFC and then jcs, by way of encoding/json.
func reference(text []byte) []byte {
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		panic(err)
	}
	var compose func(any) any
	compose = func(value any) any {
		switch v := value.(type) {
		case string:
			return norm.NFC.String(v)
		case []any:
			for i := range v {
				v[i] = compose(v[i])
			}
		case map[string]any:
			composed := map[string]any{}
			for key, item := range v {
				composed[norm.NFC.String(key)] = compose(item)
			}
			return composed
		}
		return value
	}
	return must(jcs.Transform(must(json.Marshal(compose(value)))))
}

func TestJCSVectors(t *testing.T) {
	inputs := must(filepath.Glob(vectors.Path(t, "jcs/input/*.json")))
	require.NotEmpty(t, inputs)
	for _, input := range inputs {
		name := filepath.Base(input)
		want := must(os.ReadFile(vectors.Path(t, "jcs/output/"+name)))
		if name == "unicode.json" || name == "weird.json" { // RFC 8785 alone does no NFC
			want = reference(want)
		}
		assert.Equal(t, string(want), string(must(envelope.Canonicalize(must(os.ReadFile(input))))), name)
	}
}

var (
	texts   = rapid.StringOfN(rapid.SampledFrom([]rune("aenA !#\"\\/\n\b\x00\x1f\x7f<é\u0301\u0303\u0323\u0338\u212b\u2028\u1100\u1161\ufb33\uffff😂")), 0, 12, -1)
	numbers = rapid.SampledFrom(strings.Fields("0 -0 1 -17 10 1.0 1.5 0.10 1e2 1E+2 1e-7 1e21 1e+21 -0.0 1e-400 9007199254740991 -9007199254740991 5e-324"))
)

// spell writes a string with any of its characters escaped, in either case.
func spell(t *rapid.T, text string) string {
	var out strings.Builder
	for _, r := range text {
		switch style := rapid.IntRange(0, 7).Draw(t, "style"); {
		case style >= 6:
			for _, unit := range utf16.Encode([]rune{r}) {
				fmt.Fprintf(&out, []string{`\u%04x`, `\u%04X`}[style-6], unit)
			}
		case r == '/' && style == 5:
			out.WriteString(`\/`)
		case r < ' ' || r == '"' || r == '\\':
			quoted := must(json.Marshal(string(r)))
			out.Write(quoted[1 : len(quoted)-1])
		default:
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}

func document(t *rapid.T, depth int) string {
	space := func() string { return rapid.SampledFrom([]string{"", "", "", "", "", " ", "\r\n\t"}).Draw(t, "space") }
	var items []string
	switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
	case kind == 0:
		return numbers.Draw(t, "number")
	case kind == 1:
		return rapid.SampledFrom([]string{"true", "false", "null"}).Draw(t, "word")
	case kind == 2 || depth == 0:
		return spell(t, texts.Draw(t, "text"))
	case kind == 3:
		for range rapid.IntRange(0, 3).Draw(t, "items") {
			items = append(items, space()+document(t, depth-1)+space())
		}
		return "[" + strings.Join(items, ",") + space() + "]"
	}
	for _, key := range rapid.SliceOfNDistinct(texts, 0, 4, norm.NFC.String).Draw(t, "keys") {
		items = append(items, space()+spell(t, key)+space()+":"+space()+document(t, depth-1))
	}
	return "{" + strings.Join(items, ",") + space() + "}"
}

func TestCanonicalFormIsNFCThenJCS(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		for range 20 {
			text := []byte(document(t, 3))
			got, err := envelope.Canonicalize(text)
			require.NoError(t, err)
			require.Equal(t, string(reference(text)), string(got))
			require.Equal(t, string(text) == string(got), must(canon.Scan(text)).Canonical)
			require.True(t, must(canon.Scan(got)).Canonical, "%s", got)
		}
	})
}

func FuzzCanonicalize(f *testing.F) {
	for _, seed := range []string{`{"b":[1,2.50,"e\u0301"],"a":null}`, `"\ud83d\ude02"`, ` -0 `} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if got, err := envelope.Canonicalize(text); err == nil {
			require.Equal(t, string(reference(text)), string(got))
			require.Equal(t, got, must(envelope.Canonicalize(got)))
		}
	})
}

func TestAmbiguousAndOversizedJSONIsRefused(t *testing.T) {
	for _, text := range []string{
		``, ` `, `{} {}`, `{}x`, `[1,]`, `[,1]`, `{"a":1,}`, `{"a"}`, `{1:2}`, `tru`, `nul`, `01`, `1.`, `.5`, `-`, `+1`, `1e`, `NaN`, "\ufeff{}", "1\x00",
		`{"a":1,"a":2}`, `{"a":1,"b":2,"a":3}`, `{"a":1,"\u0061":2}`, "{\"é\":1,\"e\u0301\":2}",
		"\"\xff\"", "\"\xed\xa0\x80\"", "\"a\nb\"", `"open`, `"\`, `"\x"`, `"\u12"`, `"\u+123"`, `"\ud800"`, `"\udc00\ud800"`, `"\ud800\u0041"`,
		`9007199254740992`, `-9007199254740993`, `9007199254740993.0`, `1e20`, `123456789012345678901234567890`, `1e400`,
	} {
		_, err := envelope.Canonicalize([]byte(text))
		require.ErrorIs(t, err, envelope.ErrMalformed, "%q", text)
	}
	nested := func(n int) string { return strings.Repeat("[", n) + strings.Repeat("]", n) }
	values := func(n int) string { return "[" + strings.Repeat("0,", n-2) + "0]" }
	sized := func(n int) string { return `"` + strings.Repeat("x", n-2) + `"` }
	for limit, build := range map[int]func(int) string{envelope.MaxDepth: nested, envelope.MaxValues: values, envelope.MaxSize: sized} {
		_, err := envelope.Canonicalize([]byte(build(limit)))
		require.NoError(t, err)
		_, err = envelope.Canonicalize([]byte(build(limit + 1)))
		require.ErrorIs(t, err, envelope.ErrTooLarge)
	}
}
