package identity_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/valence-go/valence/identity"
)

func utf16(text string) string {
	return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text))
}

func TestAKeyFileReadsTheSameFromAnyEditor(t *testing.T) {
	key, path := keyOf(0xab), filepath.Join(t.TempDir(), "key")
	require.NoError(t, key.Save(path))
	text := string(must(os.ReadFile(path)))
	for _, file := range []string{
		"\ufeff" + strings.ReplaceAll(text, "\n", " \r\n"), utf16(text), utf16(text)[2:],
		strings.ToUpper(text), strings.ReplaceAll(text, " ", "\u00a0\u200b"),
	} {
		require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
		read, err := identity.Load(path)
		require.NoError(t, err, "%q", file)
		assert.Equal(t, key.ID(), read.ID())
	}
}

func TestAnIDThatCannotBeReadNamesTheCause(t *testing.T) {
	id := keyOf(1).ID().String()
	for text, cause := range map[string]string{utf16(id): "UTF-16", id + "\r\n" + id: "line break", id[1:]: "63 characters"} {
		_, err := identity.ParseID(text)
		require.ErrorIs(t, err, identity.ErrBadID)
		assert.ErrorContains(t, err, cause)
	}
}
