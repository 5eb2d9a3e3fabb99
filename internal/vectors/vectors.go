// Package vectors gives tests the outside test vectors, which live in the
// folder named by VALENCE_VECTORS.
package vectors

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Path returns the place of a vector file. It skips the test if no folder is named.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("VALENCE_VECTORS")
	if dir == "" {
		t.Skip("VALENCE_VECTORS is not set")
	}
	return filepath.Join(dir, name)
}

// Read decodes a JSON vector file.
func Read[T any](t testing.TB, name string) T {
	t.Helper()
	data, err := os.ReadFile(Path(t, name))
	require.NoError(t, err)
	var value T
	require.NoError(t, json.Unmarshal(data, &value))
	return value
}

// V0 decodes one section of the protocol v0 vectors.
func V0[T any](t testing.TB, section string) T {
	t.Helper()
	var value T
	raw := Read[map[string]json.RawMessage](t, "valence_v0.json")[section]
	require.NoError(t, json.Unmarshal(raw, &value), section)
	require.NotEmpty(t, value, section)
	return value
}
