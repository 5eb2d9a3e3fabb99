package source

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	doiShape  = regexp.MustCompile(`^10\.\d{4,9}(?:\.\d+)*/.`)
	secondDOI = regexp.MustCompile(`[,;]10\.\d{4,9}/`)
	resolvers = []string{"doi.org", "dx.doi.org", "hdl.handle.net", "doi.acm.org", "doi.ieeecomputersociety.org"}
)

const arxivRegistrant = "10.48550/arxiv."

func doi(id string) (string, error) {
	// Links get escaped once more each time that they are wrapped in another.
	for before := ""; id != before; {
		before = id
		if decoded, err := url.PathUnescape(id); err == nil && utf8.ValidString(decoded) {
			id = decoded
		}
		id = trimSentence(fold(id))
	}
	switch {
	case strings.HasPrefix(id, "10/"):
		return "", errors.New("a short DOI cannot be resolved offline; give the full one")
	case !doiShape.MatchString(id):
		return "", errors.New(`a DOI is "10.", at least four digits, a slash and a suffix`)
	case strings.ContainsFunc(id, func(r rune) bool { return r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r) }):
		return "", errors.New("a DOI holds no space or unprintable character; give one source and nothing else")
	case secondDOI.MatchString(id):
		return "", errors.New("it holds two DOIs; give one source and nothing else")
	}
	if paper, ok := strings.CutPrefix(id, arxivRegistrant); ok {
		return arxiv(paper)
	}
	return "doi:" + id, nil
}

// trimSentence removes the punctuation that belongs to the surrounding text.
func trimSentence(id string) string {
	id = strings.TrimRight(id, ".,;/ ")
	if strings.HasSuffix(id, ")") && strings.Count(id, ")") > strings.Count(id, "(") {
		return id[:len(id)-1]
	}
	return id
}
