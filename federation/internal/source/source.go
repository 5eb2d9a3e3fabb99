// Package source gives each cited work one name, however a person wrote it.
package source

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/valence-go/valence/internal/plain"
)

// MaxLength bounds both the text and its canonical form, in bytes.
const MaxLength = 4096

// Canonical returns the name of the work that text cites. A name is its own
// canonical form.
func Canonical(text string) (string, error) {
	if len(text) > MaxLength {
		return "", fmt.Errorf("it has %d bytes, and the limit is %d", len(text), MaxLength)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, utf8.RuneError) {
		return "", errors.New("it is not valid UTF-8")
	}
	text = unwrap(strings.Map(visible, text))
	if strings.ContainsFunc(text, unicode.IsControl) {
		return "", errors.New("it holds a control character or a line break")
	}
	name, err := classify(text)
	if len(name) > MaxLength {
		return "", fmt.Errorf("its canonical form has %d bytes, and the limit is %d", len(name), MaxLength)
	}
	return name, err
}

var (
	doiLabel   = regexp.MustCompile(`^(?:(?:urn:|info:)?doi(?:://|\s*[:/=]\s*|\s+))+`)
	doiStart   = regexp.MustCompile(`^10\.[0-9.]+(?:/|%2f)`)
	ipv4Start  = regexp.MustCompile(`^(?:\d{1,3}\.){3}\d{1,3}(?:[/:?#]|$)`)
	arxivLabel = regexp.MustCompile(`^(?:(?:arxiv(?: e-?prints?| preprint| id)?|corr)(?:\s*[:,/]\s*|\s+)|abs/)+|^arxiv\.?(\d)`)
	isbnLabel  = regexp.MustCompile(`^(?:urn:)?(?:e-?)?isbn(?:[-_ ]?1[03]\s*[:=]|[-_]?1[03]\s|\s*[:=])?\s*`)
	isbnShape  = regexp.MustCompile(`^\d[\d -]{7,}[\dx](?:\s*\(.*\))?[.,;]?$`)
	otherLabel = regexp.MustCompile(`^(?i:other):\s*`)
	urlLabel   = regexp.MustCompile(`^(?i:url):\s*`)
	exponent   = regexp.MustCompile(`^\d[.,]\d+e\+?\d+$`)
)

func classify(text string) (string, error) {
	if label := otherLabel.FindString(text); label != "" {
		return other(text[len(label):])
	}
	if label := urlLabel.FindString(text); label != "" {
		return page(text[len(label):], true)
	}
	id := fold(text)
	switch {
	case id == "":
		return "", errors.New("it is empty")
	case doiLabel.MatchString(id):
		return labelled(doiLabel.ReplaceAllString(id, ""), doi, "doi:", "arxiv:")
	case arxivLabel.MatchString(id):
		return labelled(arxivLabel.ReplaceAllString(id, "$1"), arxiv, "arxiv:")
	case isbnLabel.MatchString(id) && !looksLikeHost(id):
		return isbn(isbnLabel.ReplaceAllString(id, ""))
	case doiStart.MatchString(id) && !ipv4Start.MatchString(id):
		return doi(id)
	case looksLikeArxiv(id):
		return arxiv(id)
	case isbnShape.MatchString(id):
		return isbn(id)
	case exponent.MatchString(id):
		return "", errors.New("it is a rounded number, as a spreadsheet makes of an ISBN; store the cell as text")
	}
	return page(text, false)
}

// labelled reads what follows a label: an id, or an address of one of the kinds.
func labelled(rest string, read func(string) (string, error), kinds ...string) (string, error) {
	rest = unwrap(rest)
	if name, err := page(rest, false); err == nil {
		for _, kind := range kinds {
			if strings.HasPrefix(name, kind) {
				return name, nil
			}
		}
	}
	return read(rest)
}

func other(id string) (string, error) {
	if id == "" {
		return "", errors.New(`nothing follows "other:"`)
	}
	return "other:" + norm.NFC.String(strings.Join(strings.Fields(id), " ")), nil
}

// visible drops the marks that copying leaves behind, and makes all spaces one.
// Joiners stay, since they are part of the spelling in some scripts.
func visible(r rune) rune {
	switch {
	case r == '\t', unicode.Is(unicode.Zs, r):
		return ' '
	case unicode.Is(unicode.Cf, r) && r != '\u200c' && r != '\u200d':
		return -1
	}
	return r
}

var brackets = [][2]string{{"<", ">"}, {"(", ")"}, {"[", "]"}, {"{", "}"}, {`"`, `"`}, {"'", "'"}, {"`", "`"}, {"“", "”"}, {"‘", "’"}, {"«", "»"}}

// unwrap removes the space, quotes and brackets around a citation.
func unwrap(text string) string {
	for {
		text = plain.Trim(text)
		before := text
		for _, pair := range brackets {
			if inner, ok := strings.CutPrefix(text, pair[0]); ok {
				if inner, ok = strings.CutSuffix(strings.TrimRight(inner, ".,;"), pair[1]); ok {
					text = inner
				}
			}
		}
		if text == before {
			return text
		}
	}
}

// fold undoes what typesetting does to an identifier: case, width, ligatures
// and dashes.
func fold(text string) string {
	return norm.NFKC.String(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Pd, r) || r == '−' {
			return '-'
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(text)))
}
