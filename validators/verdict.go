package validators

import (
	"fmt"
	"slices"
	"strings"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// Criterion is one test in a [Verdict]. A count of 3 has the figure 3.0.
type Criterion struct {
	Name      string      `json:"name"`
	Unit      string      `json:"unit,omitempty"`
	Figure    fixed.Value `json:"figure"`
	Threshold fixed.Value `json:"threshold"`
	// AtMost is whether the threshold is a ceiling, not a floor.
	AtMost bool `json:"at_most,omitempty"`
	// Waived is whether the criterion is met whatever its figure.
	Waived bool `json:"waived,omitempty"`
}

// Met reports whether the figure is good enough. A figure on the threshold is.
func (c Criterion) Met() bool {
	return c.Waived || c.Figure == c.Threshold || (c.Figure < c.Threshold) == c.AtMost
}

// String reads like "account age 112 days, needs 180".
func (c Criterion) String() string {
	text := strings.TrimSpace(fmt.Sprintf("%s %v %s", c.Name, c.Figure, c.Unit))
	switch {
	case c.Waived:
		return text + ", waived"
	case c.AtMost:
		return fmt.Sprintf("%s, needs at most %v", text, c.Threshold)
	default:
		return fmt.Sprintf("%s, needs %v", text, c.Threshold)
	}
}

// Verdict lists every criterion of a decision, met or not.
type Verdict []Criterion

// Met reports whether there are criteria and all are met.
func (v Verdict) Met() bool { return len(v) > 0 && len(v.Unmet()) == 0 }

// Unmet returns the criteria that are not met.
func (v Verdict) Unmet() Verdict { return slices.DeleteFunc(slices.Clone(v), Criterion.Met) }

// String gives the criteria on one line.
func (v Verdict) String() string {
	texts := make([]string, len(v))
	for i, c := range v {
		texts[i] = c.String()
	}
	return strings.Join(texts, "; ")
}

func (v Verdict) err(cause error) error {
	if v.Met() {
		return nil
	}
	return faults.Wrap(cause, "%v", v.Unmet())
}

func whole[T ~int | ~int64](n T) fixed.Value { return fixed.Ratio(int64(n), 1) }

func atLeast(name string, figure, threshold int) Criterion {
	return Criterion{Name: name, Figure: whole(figure), Threshold: whole(threshold)}
}

func atMost(name string, figure, threshold int) Criterion {
	return Criterion{Name: name, Figure: whole(figure), Threshold: whole(threshold), AtMost: true}
}

func holds(name string, ok bool) Criterion {
	if ok {
		return atLeast(name, 1, 1)
	}
	return atLeast(name, 0, 1)
}
