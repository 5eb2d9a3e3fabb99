package identity

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/valence-go/valence/internal/atomicfile"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/internal/plain"
	"github.com/valence-go/valence/internal/textfile"
)

// A key file is three lines of text: the format and its version, the id and the
// seed. The id shows whose file it is, and reveals damage to the seed.
const (
	keyFileFormat  = "valence-key"
	keyFileVersion = 1
	maxKeyFile     = 4096
)

var (
	// ErrKeyFile reports a file that is not a key file, or is damaged.
	ErrKeyFile = errors.New("not a valid key file")
	// ErrNewerFormat reports a key file from a later release.
	ErrNewerFormat = faults.ErrNewerFormat
	// ErrKeyFileExposed reports a key file that other users can read or change.
	ErrKeyFileExposed = errors.New("the key file is open to other users")
)

// Save writes the key to a new file that only its owner can read. The file
// appears whole or not at all. Save never replaces a file: it fails with
// [io/fs.ErrExist].
func (k *Key) Save(path string) error {
	if k.empty() {
		return ErrNoKey
	}
	text := fmt.Appendf(nil, "%s %d\nid %s\nseed %x\n", keyFileFormat, keyFileVersion, k.id, k.Seed())
	if err := atomicfile.Create(path, text); err != nil {
		return fmt.Errorf("identity: save key to %s: %w", path, err)
	}
	return nil
}

// Load reads a file that [Key.Save] wrote. A missing file gives
// [io/fs.ErrNotExist]. No error holds any part of the secret.
func Load(path string) (*Key, error) {
	key, err := load(path)
	if err != nil {
		return nil, fmt.Errorf("identity: load key from %s: %w", path, err)
	}
	return key, nil
}

func load(path string) (*Key, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular() || info.Size() > maxKeyFile:
		return nil, fmt.Errorf("%w: it is not a small regular file", ErrKeyFile)
	case runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0:
		return nil, fmt.Errorf("%w: its mode is %04o, needs 0600", ErrKeyFileExposed, info.Mode().Perm())
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(textfile.Reader(io.LimitReader(file, maxKeyFile)))
	if err != nil {
		return nil, err
	}
	return parseKeyFile(strings.FieldsFunc(strings.ToLower(string(text)), plain.IsBlank))
}

func parseKeyFile(words []string) (*Key, error) {
	if len(words) < 2 || words[0] != keyFileFormat {
		return nil, fmt.Errorf("%w: it does not start with %q", ErrKeyFile, keyFileFormat)
	}
	version, err := strconv.Atoi(words[1])
	if err == nil && version > keyFileVersion {
		return nil, fmt.Errorf("%w: version %d, this release reads %d", ErrNewerFormat, version, keyFileVersion)
	}
	if version != keyFileVersion || len(words) != 6 || words[2] != "id" || words[4] != "seed" {
		return nil, fmt.Errorf("%w: it needs a version, an id line and a seed line", ErrKeyFile)
	}
	var seed [SeedSize]byte
	if hextext.Decode(seed[:], []byte(words[5])) != nil {
		return nil, fmt.Errorf("%w: the seed is not %d hex digits", ErrKeyFile, 2*SeedSize)
	}
	key := derive(seed[:])
	if key.id.String() != words[3] {
		return nil, fmt.Errorf("%w: the seed does not give the id beside it", ErrKeyFile)
	}
	return key, nil
}
