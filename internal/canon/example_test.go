package canon_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/canon"
)

func Example() {
	form, info, err := canon.Form([]byte(`{"b": 1.0, "a": [0.5]}`))
	fmt.Printf("%s %+v %v\n", form, info, err)
	// Output: {"a":[0.5],"b":1} {Values:4 Depth:2 Canonical:true Fraction:true} <nil>
}
