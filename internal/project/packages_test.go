package project

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryPackageHasADocCommentAndAnExampleThatRuns(t *testing.T) {
	code, tests := map[string][]*ast.File{}, map[string][]*ast.File{}
	for name, text := range files(t, ".go") {
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
		require.NoError(t, err)
		if dir := path.Dir(name); strings.HasSuffix(name, "_test.go") {
			tests[dir] = append(tests[dir], file)
		} else {
			code[dir] = append(code[dir], file)
		}
	}
	for dir, sources := range code {
		assert.True(t, slices.ContainsFunc(sources, func(f *ast.File) bool { return f.Doc != nil }), "%s has no doc comment", dir)
		// A program, or a package that holds only tests, has nothing to call.
		if sources[0].Name.Name != "main" && slices.ContainsFunc(sources, func(f *ast.File) bool { return len(f.Decls) > 0 }) {
			runs := slices.ContainsFunc(doc.Examples(tests[dir]...), func(e *doc.Example) bool { return e.Output != "" || e.EmptyOutput })
			assert.True(t, runs, "%s has no Example that runs", dir)
		}
	}
}
