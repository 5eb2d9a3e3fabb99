package project

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/valence-go/valence"

var root = os.DirFS("../..")

// files returns the text of every file with the suffix, by path.
func files(t *testing.T, suffix string) map[string]string {
	found := map[string]string{}
	require.NoError(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() == ".git" {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) {
			text, err := fs.ReadFile(root, name)
			found[name] = string(text)
			return err
		}
		return nil
	}))
	return found
}

func TestEveryConformanceRowNamesATestThatExists(t *testing.T) {
	exists := map[string]bool{}
	for name, text := range files(t, "_test.go") {
		for _, match := range regexp.MustCompile(`(?m)^func (\w+)\(`).FindAllStringSubmatch(text, -1) {
			exists[match[1]], exists[path.Base(path.Dir(name))+"."+match[1]] = true, true
		}
	}
	mention, rows := regexp.MustCompile(`(?:\w+\.)?\b(?:Test|Example|Fuzz|Benchmark)\w*`), 0
	for line := range strings.Lines(files(t, "conformance.md")["docs/conformance.md"]) {
		if !strings.HasPrefix(line, "| ") || strings.Contains(line, "Requirement |") {
			continue
		}
		cells := strings.Split(strings.Trim(line, "| \n"), " | ")
		names := mention.FindAllString(cells[len(cells)-1], -1)
		assert.NotEmpty(t, names, line)
		for _, name := range names {
			assert.True(t, exists[name], "%s does not exist", name)
		}
		rows++
	}
	assert.Greater(t, rows, 100)
}

func TestLinksInTheManualLeadToFiles(t *testing.T) {
	for name, text := range files(t, ".md") {
		for _, match := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(text, -1) {
			_, err := fs.Stat(root, path.Join(path.Dir(name), match[1]))
			assert.NoError(t, err, name)
		}
	}
}

// layers lists the public packages from the top down.
var layers = [][]string{
	{"fixed", "identity", "envelope", "vdf", "vrf", "erasure"},
	{"reputation", "governance", "validators", "federation", "consensus"},
	{"gossip", "storage", "ledger"},
	{"gossip/p2p", "gossip/asn", "gossip/gossiptest", "storage/bolt", "storage/storagetest", "consensus/mcptools"},
	{".", "sim"},
}

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, dir) })
}

func TestImportsKeepToTheLayers(t *testing.T) {
	imports := map[string][]string{}
	for name, text := range files(t, ".go") {
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		require.NoError(t, err)
		if dir := path.Dir(name); !strings.HasSuffix(name, "_test.go") {
			for _, spec := range file.Imports {
				imports[dir] = append(imports[dir], strings.Trim(spec.Path.Value, `"`))
			}
		}
	}
	// An internal package takes the layer of whoever imports it.
	var check func(owner, dir string)
	checked := map[[2]string]bool{}
	check = func(owner, dir string) {
		if checked[[2]string{owner, dir}] {
			return
		}
		checked[[2]string{owner, dir}] = true
		for _, imported := range imports[dir] {
			switch target, ours := strings.CutPrefix(imported, module); {
			case !ours:
				assert.False(t, strings.HasPrefix(imported, "github.com/libp2p/go-libp2p/") && dir != "gossip/p2p", "%s imports libp2p", dir)
			case strings.Contains(target, "/internal/"):
				check(owner, target[1:])
			default:
				assert.LessOrEqual(t, layerOf(path.Clean("."+target)), layerOf(owner), "%s imports %s, by way of %s", owner, imported, dir)
			}
		}
	}
	for dir, list := range imports {
		switch {
		case strings.HasPrefix(dir, "examples/"):
			for _, imported := range list {
				assert.False(t, strings.HasPrefix(imported, module+"/internal/"), "%s imports %s", dir, imported)
			}
		case !strings.Contains(dir, "internal/"):
			require.GreaterOrEqual(t, layerOf(dir), 0, "%s is in no layer", dir)
			check(dir, dir)
		}
	}
}
