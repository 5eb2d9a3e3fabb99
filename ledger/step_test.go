package ledger

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Kinds returns the names of all steps, for the tests outside the package.
func Kinds() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

func TestEachKindNamesOneStep(t *testing.T) {
	for _, name := range Kinds() {
		step, err := ParseStep(name, []byte(`{}`))
		require.NoError(t, err)
		assert.Equal(t, name, kindOf(step))
	}
	_, err := ParseStep("mint", []byte(`{}`))
	assert.ErrorIs(t, err, ErrMalformed)
}
