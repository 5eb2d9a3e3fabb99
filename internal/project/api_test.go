package project

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const apiRecord = "testdata/api.txt"

// A line of the record is one thing that a program may rely on. An addition to
// the API adds lines, and only a break removes one, which -update never does.
func TestTheRecordedAPIIsStillThere(t *testing.T) {
	text, err := os.ReadFile("../../" + apiRecord)
	require.NoError(t, err)
	recorded, present := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' }), exportedAPI(t)
	slices.Sort(recorded)
	assert.Empty(t, without(recorded, present), "these were promised, and programs that use them would break")
	for _, line := range present {
		assert.NotContains(t, line, "internal/", "a program cannot name this")
	}
	if *update && !t.Failed() {
		require.NoError(t, os.WriteFile("../../"+apiRecord, []byte(strings.Join(present, "\n")+"\n"), 0o644))
		return
	}
	assert.Empty(t, without(present, recorded), "these become promises for good; record them with -update")
}

func without(lines, sorted []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		_, found := slices.BinarySearch(sorted, line)
		return found
	})
}

func exportedAPI(t *testing.T) (lines []string) {
	var paths []string
	for _, dir := range slices.Concat(layers...) {
		paths = append(paths, strings.TrimSuffix(module+"/"+dir, "/."))
	}
	listed, err := exec.Command("go", append([]string{"list", "-export", "-f", "{{.Export}}"}, paths...)...).Output()
	require.NoError(t, err)
	compiled := strings.Split(strings.TrimSpace(string(listed)), "\n")
	require.Len(t, compiled, len(paths))
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(compiled[slices.Index(paths, path)])
	})
	for _, path := range paths {
		pkg, err := imports.Import(path)
		require.NoError(t, err)
		d := describer{pkg: pkg}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				d.object(object)
			}
		}
		lines = append(lines, d.lines...)
	}
	slices.Sort(lines)
	return lines
}

// describer writes the lines of one package.
type describer struct {
	pkg   *types.Package
	lines []string
}

func shortPath(pkg *types.Package) string {
	return strings.TrimPrefix(strings.Replace(pkg.Path(), module+"/", "", 1), "github.com/valence-go/")
}

func (d *describer) add(format string, args ...any) {
	d.lines = append(d.lines, shortPath(d.pkg)+": "+fmt.Sprintf(format, args...))
}

// name leaves out the names of parameters, which no program depends on.
func (d *describer) name(typ types.Type) string {
	return types.TypeString(unnamed(typ), func(pkg *types.Package) string {
		if pkg == d.pkg {
			return ""
		}
		return shortPath(pkg)
	})
}

func unnamed(typ types.Type) types.Type {
	f, ok := typ.(*types.Signature)
	if !ok || f.TypeParams() != nil {
		return typ
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(f.Params()), strip(f.Results()), f.Variadic())
}

func (d *describer) function(f types.Object) string {
	return f.Name() + strings.TrimPrefix(d.name(f.Type()), "func")
}

func (d *describer) object(object types.Object) {
	switch o := object.(type) {
	case *types.Const:
		d.add("const %s %s = %s", o.Name(), d.name(o.Type()), o.Val().ExactString())
	case *types.Var:
		d.add("var %s %s", o.Name(), d.name(o.Type()))
	case *types.Func:
		d.add("func %s", d.function(o))
	case *types.TypeName:
		if o.IsAlias() {
			d.add("type %s = %s", o.Name(), d.name(types.Unalias(o.Type())))
		} else {
			d.named(o.Name(), o.Type())
		}
	}
}

func (d *describer) named(name string, typ types.Type) {
	switch shape := typ.Underlying().(type) {
	case *types.Interface:
		// Hosts implement interfaces, so one more method is a break: all go on one line.
		var methods []string
		for method := range shape.Methods() {
			if method.Exported() {
				methods = append(methods, d.function(method))
			} else if !slices.Contains(methods, "sealed") {
				methods = append(methods, "sealed")
			}
		}
		d.add("type %s interface{%s}", name, strings.Join(methods, "; "))
		return
	case *types.Struct:
		d.add("type %s struct", name)
		d.fields(name, shape)
		// What is used only by pointer, and made by a function, is not compared.
		handle := types.NewMethodSet(typ).Len() == 0 && slices.ContainsFunc(slices.Collect(shape.Fields()), func(f *types.Var) bool { return !f.Exported() })
		if types.Comparable(typ) && !handle {
			d.add("type %s struct, comparable", name)
		}
	default:
		d.add("type %s %s", name, d.name(shape))
	}
	onValue := types.NewMethodSet(typ)
	for method := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		if f := method.Obj(); f.Exported() && onValue.Lookup(nil, f.Name()) != nil {
			d.add("method (%s) %s", name, d.function(f))
		} else if f.Exported() {
			d.add("method (*%s) %s", name, d.function(f))
		}
	}
}

// fields gives tags too, since they are the names in files and on the wire.
func (d *describer) fields(name string, shape *types.Struct) {
	for i := range shape.NumFields() {
		field := shape.Field(i)
		switch inner, isStruct := field.Type().Underlying().(*types.Struct); {
		case field.Exported() && field.Embedded():
			d.add("%s", strings.TrimSpace(fmt.Sprintf("type %s struct, embedded %s %s", name, d.name(field.Type()), shape.Tag(i))))
		case field.Exported():
			d.add("%s", strings.TrimSpace(fmt.Sprintf("type %s struct, %s %s %s", name, field.Name(), d.name(field.Type()), shape.Tag(i))))
		case field.Embedded() && isStruct:
			d.fields(name, inner)
		}
	}
}
