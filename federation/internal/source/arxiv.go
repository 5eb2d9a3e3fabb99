package source

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// arxivTail is what may follow an id: a version, a file type, and the subject
// and date that are stamped in a paper's margin.
const arxivTail = `(?:\s?v\d+)?(?:\.pdf)?(?:\s*\[[a-z.-]+\](?:\s+\d{1,2} [a-z]{3} \d{4})?)?[.,;/]*$`

var (
	newArxiv   = regexp.MustCompile(`^(\d\d)(\d\d)\.(\d+)` + arxivTail)
	oldArxiv   = regexp.MustCompile(`^([a-z-]+)(?:\.[a-z-]+)?/(\d\d)(\d\d)(\d{3})` + arxivTail)
	arxivPath  = regexp.MustCompile(`^/(?:abs|pdf|html|ps|format|src|e-print|ftp/arxiv/papers/\d{4})/(?:arxiv:)?(.+)$`)
	arxivHosts = []string{"arxiv.org", "export.arxiv.org", "browse.arxiv.org", "ar5iv.org", "ar5iv.labs.arxiv.org", "xxx.lanl.gov"}

	// archives were the first part of an id until March 2007, so the list is closed.
	archives = strings.Fields(`acc-phys adap-org alg-geom ao-sci astro-ph atom-ph bayes-an chao-dyn
		chem-ph cmp-lg comp-gas cond-mat cs dg-ga funct-an gr-qc hep-ex hep-lat hep-ph hep-th math math-ph
		mtrl-th nlin nucl-ex nucl-th patt-sol physics plasm-ph q-alg q-bio quant-ph solv-int supr-con`)
)

// looksLikeArxiv tells an unlabelled id from an address such as math.org/1234567.
func looksLikeArxiv(id string) bool {
	old := oldArxiv.FindStringSubmatch(id)
	if old == nil {
		return newArxiv.MatchString(id)
	}
	head, _, _ := strings.Cut(id, "/")
	return slices.Contains(archives, old[1]) && (head == old[1] || subject.MatchString(head))
}

var subject = regexp.MustCompile(`^(?:math\.(?:a[cgpt]|c[aotv]|d[gs]|fa|g[mnrt]|ho|it|kt|lo|m[gp]|n[at]|o[ac]|pr|qa|r[at]|s[gpt])` +
	`|cs\.(?:a[ir]|c[ceglrvy]|d[bclms]|g[lrt]|hc|i[rt]|l[go]|m[ams]|n[aei]|o[hs]|p[fl]|ro|s[cde])` +
	`|(?:nlin|q-bio|astro-ph)\.[a-z]{2}|cond-mat\.[a-z-]{4,}|physics\.(?:optics|[a-z]+-[a-z]+))$`)

func arxiv(id string) (string, error) {
	if m := newArxiv.FindStringSubmatch(id); m != nil {
		month, digits := m[1]+m[2], 5
		if month < "1501" {
			digits = 4
		}
		switch {
		case !isMonth(m[2]) || month < "0704":
			return "", fmt.Errorf("an arXiv id starts with a year and month from 0704 on, not %s", month)
		case len(m[3]) != digits:
			return "", fmt.Errorf("an arXiv id of %s has %d digits after the dot, not %d", month, digits, len(m[3]))
		}
		return "arxiv:" + month + "." + m[3], nil
	}
	m := oldArxiv.FindStringSubmatch(id)
	switch {
	case m == nil:
		return "", errors.New("an arXiv id looks like 1706.03762 or hep-th/9711200")
	case !slices.Contains(archives, m[1]):
		return "", fmt.Errorf("arXiv has no archive %.20q", m[1])
	case !isMonth(m[3]):
		return "", fmt.Errorf("an arXiv id has a month from 01 to 12, not %s", m[3])
	}
	return "arxiv:" + m[1] + "/" + m[2] + m[3] + m[4], nil
}

func isMonth(digits string) bool { return "01" <= digits && digits <= "12" }
