package identity_test

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hdevalence/ed25519consensus"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/plain"
)

func FuzzParseID(f *testing.F) {
	id := keyOf(1).ID()
	for _, text := range []string{id.String(), "\ufeff " + strings.ToUpper(id.DID()) + "\r\n", "did:valence:", "0x" + id.String()} {
		f.Add(text)
	}
	shape := regexp.MustCompile(`^(?:did:valence:)?([0-9a-f]{64})$`)
	f.Fuzz(func(t *testing.T, text string) {
		id, err := identity.ParseID(text)
		match := shape.FindStringSubmatch(strings.ToLower(plain.Trim(text)))
		if match == nil {
			require.ErrorIs(t, err, identity.ErrBadID)
			require.Zero(t, id)
			return
		}
		require.NoError(t, err)
		require.Equal(t, match[1], id.String())
		require.Equal(t, text == match[1], new(identity.ID).UnmarshalText([]byte(text)) == nil, "the wire has one spelling")
	})
}

func FuzzKeyFile(f *testing.F) {
	key, path := keyOf(0xab), filepath.Join(f.TempDir(), "key")
	require.NoError(f, key.Save(path))
	f.Add(must(os.ReadFile(path)))
	f.Add([]byte("\xff\xfev\x00"))
	f.Add([]byte("valence-key 2"))
	f.Fuzz(func(t *testing.T, file []byte) {
		require.NoError(t, os.WriteFile(path, file, 0o600))
		read, err := identity.Load(path)
		if err == nil {
			require.Equal(t, key.ID(), read.ID(), "damage must not give another key")
			return
		}
		require.True(t, errors.Is(err, identity.ErrKeyFile) || errors.Is(err, identity.ErrNewerFormat), err)
		require.NotContains(t, err.Error(), fmt.Sprintf("%x", key.Seed()[:8]))
	})
}

func FuzzVerify(f *testing.F) {
	good := identity.Signed{ID: keyOf(1).ID(), Message: []byte("a"), Signature: must(keyOf(1).Sign([]byte("a")))}
	for _, s := range []identity.Signed{good, torsioned([]byte("a")), {ID: identity.ID{1}, Signature: identity.Signature{1}}} {
		f.Add(s.ID[:], s.Message, s.Signature[:])
	}
	f.Fuzz(func(t *testing.T, id, message, signature []byte) {
		s := identity.Signed{Message: message}
		copy(s.ID[:], id)
		copy(s.Signature[:], signature)
		err := identity.Verify(s.ID, s.Message, s.Signature)
		require.Equal(t, []error{nil, err, nil}, identity.VerifyBatch([]identity.Signed{good, s, good}))
		if err == nil {
			require.True(t, ed25519consensus.Verify(ed25519.PublicKey(s.ID[:]), message, s.Signature[:]))
		}
	})
}
