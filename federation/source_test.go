package federation

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// works holds, for each work, its name and then other spellings.
var works = [][]string{
	{"doi:10.1038/nature14539", "10.1038/NATURE14539", "DOI: 10.1038/nature14539.", "doi 10.1038/nature14539",
		"https://doi.org/10.1038/nature14539", "http://dx.doi.org/10.1038%2Fnature14539?utm_source=x#top",
		"doi.org/10.1038/nature14539/", "<https://www.doi.org/10.1038/nature14539>", "info:doi/10.1038/nature14539",
		"urn:doi:10.1038/nature14539", "DOI: https://doi.org/10.1038/nature14539", "\ufeff 10.1038/\u200bnature14539\u00a0",
		"https://doi.org/doi:10.1038/nature14539", "https://hdl.handle.net/10.1038/nature14539", "(doi:10.1038/nature14539).",
		"“10.1038/nature14539”", "１０.１０３８/nature14539", "10.1038%2Fnature14539", "https://doi.org/10.1038/nature14539."},
	{"doi:10.1038/nature1453"},
	{"doi:10.1016/s0140-6736(20)30183-5", "10.1016/S0140–6736(20)30183–5", "https://doi.org/10.1016/S0140-6736%2820%2930183-5"},
	{"doi:10.1002/(sici)1099-1425(199806)1:1<55::aid-jos2>3.0.co;2-#",
		"https://doi.org/10.1002/(SICI)1099-1425(199806)1:1%3C55::AID-JOS2%3E3.0.CO;2-%23"},
	{"doi:10.1000/paperv2"}, {"doi:10.1000/paper"}, {"doi:10.1000.10/a/b"},
	{"arxiv:1706.03762", "1706.03762", "arXiv:1706.03762v5", "arXiv: 1706.03762v5 [cs.CL] 6 Dec 2017", "arXiv 1706.03762",
		"arXiv preprint arXiv:1706.03762", "CoRR abs/1706.03762", "https://arxiv.org/abs/1706.03762v2?context=cs",
		"arxiv.org/pdf/1706.03762v7.pdf", "http://export.arxiv.org/pdf/1706.03762", "https://www.arxiv.org/html/1706.03762v7/#S3",
		"10.48550/arXiv.1706.03762", "https://doi.org/10.48550/ARXIV.1706.03762", "doi:10.48550/arXiv.1706.03762v1",
		"arXiv ID: 1706.03762", "https://arxiv.org/ftp/arxiv/papers/1706/1706.03762.pdf",
		"arXiv.1706.03762", "arXiv: https://arxiv.org/abs/1706.03762", "https://arxiv.org/abs/arXiv:1706.03762"},
	{"arxiv:0704.0001", "0704.0001v2"},
	{"arxiv:math/0309136", "math.GT/0309136", "arXiv:math.GT/0309136v1", "https://arxiv.org/pdf/math/0309136v2.pdf", "10.48550/arXiv.math/0309136"},
	{"arxiv:hep-th/0309136", "hep-th/0309136"}, {"arxiv:solv-int/9901001", "solv-int/9901001v3"},
	{"isbn:9780306406157", "0-306-40615-2", "0306406152", "ISBN 978-0-306-40615-7", "ISBN-13: 978 0 306 40615 7", "ISBN-10: 0306406152",
		"urn:isbn:0306406152", "ISBN13 9780306406157", "ISBN 10 0306406152", "isbn9780306406157", "978‐0‐306‐40615‐7 (pbk.)"},
	{"isbn:9780804429573", "0-8044-2957-X", "isbn:080442957x"},
	{"isbn:9781305271647", "ISBN 1305271645"}, {"isbn:9791090636071", "979-10-90636-07-1"},
	{"url:example.com/a/b", "https://example.com/a/b", "HTTP://WWW.Example.COM:80/A/b/", "example.com/a/b#part", "//example.com./a/./c/../b",
		"https://user:secret@example.com:443/%61/b?utm_source=x&fbclid=1&UTM_MEDIUM=y", "URL: https://example.com/a/b?"},
	{"url:example.com/a%2fb", "https://example.com/a%2Fb"},
	{"url:example.com:8080/a/b", "http://example.com:08080/a/b"},
	{"url:example.com:80/a/b", "https://example.com:80/a/b"},
	{"url:example.com", "www.example.com", "https://example.com/"},
	{"url:example.com/a?id=1&q=x%20y", "example.com/a?q=x+y&gclid=7&id=1", "example.com/a/?id=%31&amp;q=x%20y"},
	{"url:example.com/a?id=1%26q=x%20y"}, {"url:example.com/a?id=1&q=x%2by"}, {"url:example.com/a?ref=main"},
	{"url:youtube.com/watch?v=aB"}, {"url:youtube.com/watch?v=Ab"},
	{"url:xn--bcher-kva.de/café_(x)", "https://Bücher.de/CAF%C3%89_%28x%29", "bücher.de/cafe\u0301_(x)"},
	{"url:example.com/caf%e9"}, {"url:example.com/caf%e8"}, {"url:example.com/100%25", "example.com/100%"},
	{"url:arxiv.org/list/cs.ai/recent"}, {"url:notdoi.org/10.1038/nature14539"}, {"url:doi.org.example.com/10.1038/nature14539"},
	{"url:math.org/0309136", "math.org/0309136"}, {"url:isbn.org/about", "isbn.org/about"}, {"url:www.com", "http://www.com"},
	{"url:10.0.0.1/a", "10.0.0.1/a"}, {"url:[2001:db8::1]/a", "http://[2001:DB8:0::1]/a"},
	{"other:Field notes 7", "OTHER:  Field   notes 7"},
}

func TestEverySpellingOfAWorkGivesItsOwnName(t *testing.T) {
	names := map[string]bool{}
	for _, spellings := range works {
		require.False(t, names[spellings[0]])
		names[spellings[0]] = true
		for _, text := range spellings {
			name, err := CanonicalSource(text)
			assert.NoError(t, err)
			assert.Equal(t, spellings[0], name, text)
		}
	}
}

func TestUnreadableSourcesSayWhy(t *testing.T) {
	for text, why := range map[string]string{
		" \t":                             "empty",
		"Smith et al. 2020":               "not a DOI, an arXiv id",
		"paper.pdf":                       "not a DOI, an arXiv id",
		"someone@example.com":             "not a DOI, an arXiv id",
		"10.1038":                         "not a DOI, an arXiv id",
		"doi:":                            "a slash and a suffix",
		"10.1038/":                        "a slash and a suffix",
		"doi:10/abcd":                     "short DOI",
		"10.1038/a and more":              "no space",
		"10.1038/a;10.1038/b":             "two DOIs",
		"arXiv:1713.03762":                "year and month",
		"1706.0376":                       "5 digits",
		"arxiv:cooking/0309136":           "no archive",
		"https://arxiv.org/abs/x":         "looks like",
		"978-0-306-40615-8":               "check digit is 8, but its other digits give 7",
		"0306406153":                      "check digit",
		"306406152":                       "leading zero",
		"4006381333931":                   "978 or 979",
		"ISBN 97803064O6157":              "only digits",
		"9.78031E+12":                     "spreadsheet",
		"ftp://example.com/a":             "http or https",
		"https://":                        "host name",
		"https://example.com:99999":       "port",
		"https://a.com/x https://b.com/y": "no space",
		"https://a.com/x,https://b.com/y": "two web addresses",
		"example.com/a\nb":                "line break",
		"example.com/caf\xe9":             "UTF-8",
		"other:":                          "nothing follows",
		strings.Repeat("a", 5000):         "limit",
	} {
		name, err := CanonicalSource(text)
		assert.Empty(t, name)
		assert.ErrorIs(t, err, ErrSource, text)
		assert.ErrorContains(t, err, why, text)
	}
}

func TestAnISBNHasOneCheckDigitAndOneName(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		body := fmt.Sprintf("%09d", rapid.IntRange(0, 999_999_999).Draw(t, "body"))
		var names []string
		for _, digit := range "0123456789X" {
			for _, prefix := range []string{"", "978-"} {
				if name, err := CanonicalSource("ISBN " + prefix + body + "-" + string(digit)); err == nil {
					names = append(names, name)
				}
			}
		}
		require.Len(t, names, 2)
		require.Equal(t, names[0], names[1])
		require.Equal(t, body, names[0][8:17])
	})
}

func requireStableName(t require.TestingT, text string) {
	name, err := CanonicalSource(text)
	if err != nil {
		require.ErrorIs(t, err, ErrSource)
		return
	}
	again, err := CanonicalSource(name)
	require.NoError(t, err, "%q", text)
	require.Equal(t, name, again, "%q", text)
}

func TestANameIsItsOwnCanonicalForm(t *testing.T) {
	heads := []string{"https://example.com/", "example.com?", "doi:10.1000/", "https://doi.org/", "other:", "url:", ""}
	pieces := strings.Fields("a B é İ %41 %25 %2F %e9 % / . .. ? & = # + ; ( ) 10.1000 www. :80 utm_a")
	rapid.Check(t, func(t *rapid.T) {
		tail := rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 12).Draw(t, "tail")
		requireStableName(t, rapid.SampledFrom(heads).Draw(t, "head")+strings.Join(tail, ""))
	})
}

func FuzzCanonicalSource(f *testing.F) {
	for _, spellings := range works {
		f.Add(spellings[len(spellings)-1])
	}
	f.Fuzz(func(t *testing.T, text string) { requireStableName(t, text) })
}
