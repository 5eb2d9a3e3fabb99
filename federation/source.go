package federation

import (
	"errors"

	"github.com/valence-go/valence/federation/internal/source"
	"github.com/valence-go/valence/internal/faults"
)

// ErrSource reports text that names no work. The rest of the message says why.
var ErrSource = errors.New("not a source")

// CanonicalSource returns the one name of a work that a person cited: "doi:",
// "arxiv:", "isbn:" or "url:" and a normal form. Any other work is cited as
// "other:" and a label. The result is its own canonical form.
func CanonicalSource(text string) (string, error) {
	name, err := source.Canonical(text)
	if err != nil {
		return "", faults.Wrap(ErrSource, "%.80q: %v", text, err)
	}
	return name, nil
}
