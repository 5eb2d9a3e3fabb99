package federation

import (
	"fmt"
	"strings"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// Criterion is one test of a figure. Counts and days are scaled like scores, so
// three federations are 3 × fixed.One.
type Criterion struct {
	Name              string
	Figure, Threshold fixed.Value
	// AtMost makes the threshold a ceiling. Either way it is inclusive.
	AtMost bool
	// Waived marks a test that the migration phase does not enforce yet.
	Waived bool
}

// Met reports whether the figure passes, or the test is waived.
func (c Criterion) Met() bool {
	return c.Waived || c.Figure == c.Threshold || (c.Figure < c.Threshold) == c.AtMost
}

// String gives the name, the figure and the threshold.
func (c Criterion) String() string {
	text := fmt.Sprintf("%s %v, needs ", c.Name, c.Figure)
	if c.AtMost {
		text += "at most "
	}
	text += c.Threshold.String()
	if c.Waived {
		text += " (waived)"
	}
	return text
}

// Verdict lists every criterion of a decision, met or not.
type Verdict []Criterion

// Met reports whether there are criteria and all are met.
func (v Verdict) Met() bool { return len(v) > 0 && len(v.Unmet()) == 0 }

// Unmet returns the criteria that fail.
func (v Verdict) Unmet() Verdict {
	var unmet Verdict
	for _, c := range v {
		if !c.Met() {
			unmet = append(unmet, c)
		}
	}
	return unmet
}

// String gives the criteria on one line.
func (v Verdict) String() string {
	texts := make([]string, len(v))
	for i, c := range v {
		texts[i] = c.String()
	}
	return strings.Join(texts, "; ")
}

// Err is nil if the verdict passed, and otherwise ErrUnmet with every reason.
func (v Verdict) Err() error {
	if v.Met() {
		return nil
	}
	return faults.Wrap(ErrUnmet, "%v", v.Unmet())
}

func atLeast(name string, figure, threshold fixed.Value) Criterion {
	return Criterion{Name: name, Figure: figure, Threshold: threshold}
}

func atMost(name string, figure, threshold fixed.Value) Criterion {
	return Criterion{Name: name, Figure: figure, Threshold: threshold, AtMost: true}
}

func (c Criterion) waivedIf(waived bool) Criterion {
	c.Waived = waived
	return c
}

const day = 24 * time.Hour

func count(n int) fixed.Value { return fixed.Value(n) * fixed.One }

func days(d time.Duration) fixed.Value { return fixed.Ratio(int64(d), int64(day)) }

func ratio(num, den int) fixed.Value { return fixed.Ratio(int64(num), int64(den)) }

func oneIf(condition bool) fixed.Value {
	if condition {
		return fixed.One
	}
	return 0
}
