package ledger

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachKindNamesOneStep(t *testing.T) {
	for _, name := range Kinds() {
		step, err := ParseStep(name, []byte(`{}`))
		require.NoError(t, err)
		assert.Equal(t, name, kindOf(step))
	}
	_, err := ParseStep("mint", []byte(`{}`))
	assert.ErrorIs(t, err, ErrMalformed)
}

func TestAMisspelledFieldIsAnError(t *testing.T) {
	_, err := ParseStep("stake", []byte(`{"amuont": 2000}`))
	assert.ErrorIs(t, err, ErrMalformed)
}
