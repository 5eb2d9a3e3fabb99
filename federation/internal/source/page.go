package source

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"
)

var (
	errUnknown = errors.New("it is not a DOI, an arXiv id, an ISBN or a web address")

	address  = regexp.MustCompile(`^(?:([a-zA-Z][a-zA-Z0-9+.-]*)://|//)?([^/?#]*)([^?#]*)(?:\?([^#]*))?`)
	hostPort = regexp.MustCompile(`^(\[.*\]|[^:]*)(?::(\d*))?$`)
	hostName = regexp.MustCompile(`^(?:[a-z0-9_-]{1,63}\.)*[a-z][a-z0-9-]{0,62}$`)
	hostHead = regexp.MustCompile(`^[a-z0-9.-]+\.[a-z][a-z0-9-]+(?:[/:?#]|$)`)
	fileName = regexp.MustCompile(`\.(?:[a-z]|pdf|txt|docx?|html?|csv|xlsx?|json|bib|png|jpe?g)$`)
	joined   = regexp.MustCompile(`(?i)[,;]https?://`)

	hosts = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false))

	// tracking holds only names that never select content: "ref" and "source" can.
	tracking = strings.Fields(`fbclid gclid gclsrc dclid gbraid wbraid gad_source gad_campaignid srsltid
		msclkid yclid twclid ttclid li_fat_id igshid igsh mibextid mc_cid mc_eid mkt_tok _ga _gl _hsenc _hsmi
		__hstc __hssc __hsfp hsctatracking vero_id vero_conv oly_anon_id oly_enc_id ref_src ref_url s_cid
		wt.mc_id pk_campaign pk_kwd pk_source pk_medium`)
)

func looksLikeHost(text string) bool { return hostHead.MatchString(text) }

// page reads a web address. One that is declared, as in "url:", is taken at its
// word: its host needs no dot and its port has no default.
func page(text string, declared bool) (string, error) {
	parts := address.FindStringSubmatch(text)
	scheme, authority, path, query := strings.ToLower(parts[1]), parts[2], parts[3], parts[4]
	guessed := scheme == "" && !declared
	switch {
	case scheme != "" && scheme != "http" && scheme != "https":
		return "", fmt.Errorf("a web address uses http or https, not %.20q", scheme)
	case guessed && strings.ContainsAny(authority, "@ "):
		return "", errUnknown
	case strings.ContainsFunc(text, unicode.IsSpace):
		return "", errors.New("a web address holds no space; write one as %20, and give one source and nothing else")
	case joined.MatchString(authority + path):
		return "", errors.New("it holds two web addresses; give one source and nothing else")
	}
	host, port, err := server(authority[strings.LastIndexByte(authority, '@')+1:])
	if guessed && (err != nil || !strings.ContainsAny(host, ".:") || fileName.MatchString(host)) {
		return "", errUnknown
	}
	if err != nil {
		return "", err
	}
	web := port == "80" && (guessed || scheme == "http") || port == "443" && (guessed || scheme == "https")
	if port != "" && !web {
		host += ":" + port
	}
	path = cleanPath(path)
	if m := arxivPath.FindStringSubmatch(path); m != nil && slices.Contains(arxivHosts, host) {
		return arxiv(fold(unescape(m[1])))
	}
	if slices.Contains(resolvers, host) {
		id := doiLabel.ReplaceAllString(unescape(strings.TrimLeft(path, "/")), "")
		if strings.HasPrefix(id, "10.") || strings.HasPrefix(id, "10/") {
			return doi(id)
		}
	}
	return "url:" + host + path + cleanQuery(query), nil
}

// server returns the host in ASCII without "www.", and the port without zeros.
func server(authority string) (host, port string, err error) {
	parts := hostPort.FindStringSubmatch(authority)
	if parts == nil {
		return "", "", errors.New("the web address has a port that is not a number")
	}
	if host, port = parts[1], parts[2]; port != "" {
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil || number == 0 {
			return "", "", errors.New("the web address has a port outside 1 to 65535")
		}
		port = strconv.FormatUint(number, 10)
	}
	if strings.HasPrefix(host, "[") {
		if ip, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && ip.Is6() && ip.Zone() == "" {
			return "[" + ip.String() + "]", port, nil
		}
	}
	host, err = hosts.ToASCII(host)
	host = strings.TrimSuffix(host, ".")
	if _, notIP := netip.ParseAddr(host); err != nil || len(host) > 253 || strings.Contains(host, ":") || notIP != nil && !hostName.MatchString(host) {
		return "", "", errors.New("the web address has no valid host name")
	}
	for strings.HasPrefix(host, "www.") && strings.Count(host, ".") > 1 && hostName.MatchString(host[4:]) {
		host = host[4:]
	}
	return host, port, nil
}

// cleanPath resolves dot segments and drops trailing slashes. An escaped slash
// stays escaped, since it does not divide the path.
func cleanPath(path string) string {
	var kept []string
	for _, segment := range strings.Split(path, "/")[1:] {
		switch segment = escape(lower(unescape(segment)), "/?#%"); segment {
		case ".":
		case "..":
			kept = kept[:max(0, len(kept)-1)]
		default:
			kept = append(kept, segment)
		}
	}
	return strings.TrimRight("/"+strings.Join(kept, "/"), "/")
}

// cleanQuery sorts the parameters that are not for tracking. They keep their
// case, which often tells two pages apart.
func cleanQuery(query string) string {
	var kept [][2]string
	for pair := range strings.SplitSeq(strings.ReplaceAll(query, "&amp;", "&"), "&") {
		key, value, _ := strings.Cut(strings.ReplaceAll(pair, "+", " "), "=")
		key, value = norm.NFC.String(unescape(key)), norm.NFC.String(unescape(value))
		name := strings.ToLower(key)
		if key+value != "" && !strings.HasPrefix(name, "utm_") && !slices.Contains(tracking, name) {
			kept = append(kept, [2]string{escape(key, "&=#+%;"), escape(value, "&#+%")})
		}
	}
	slices.SortFunc(kept, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	var text strings.Builder
	separator := "?"
	for _, pair := range kept {
		text.WriteString(separator + pair[0])
		if pair[1] != "" {
			text.WriteString("=" + pair[1])
		}
		separator = "&"
	}
	return text.String()
}

// lower leaves text in a legacy encoding alone, apart from its ASCII letters.
func lower(text string) string {
	if utf8.ValidString(text) {
		return norm.NFC.String(strings.ToLower(norm.NFC.String(text)))
	}
	raw := []byte(text)
	for i, b := range raw {
		if 'A' <= b && b <= 'Z' {
			raw[i] += 'a' - 'A'
		}
	}
	return string(raw)
}

// unescape takes a percent sign with no two hex digits after it for itself, as
// browsers do.
func unescape(text string) string {
	raw := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		b := text[i]
		if b == '%' && i+2 < len(text) {
			if value, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				b, i = byte(value), i+2
			}
		}
		raw = append(raw, b)
	}
	return string(raw)
}

// escape writes the reserved characters, spaces and whatever cannot be printed
// as %xx, and all else as it is.
func escape(text, reserved string) string {
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r) || strings.ContainsRune(reserved, r) {
			for _, b := range []byte(text[:size]) {
				fmt.Fprintf(&out, "%%%02x", b)
			}
		} else {
			out.WriteRune(r)
		}
		text = text[size:]
	}
	return out.String()
}
