package apicheck_test

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/apicheck"
)

func TestPromisedNames(t *testing.T) {
	var lines []string
	for _, p := range publicPackages(t) {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				lines = append(lines, describe(object)...)
			}
		}
	}
	apicheck.Check(t, "../../../api/go.txt", lines)
}

// publicPackages reads the compiler's own account of each package that other modules can import.
func publicPackages(t *testing.T) []*types.Package {
	t.Helper()
	list := func(args ...string) []string {
		cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
		cmd.Dir, cmd.Stderr = "../../..", os.Stderr
		output, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(list("-export", "-f", "{{.Export}}", path)[0])
	})
	var packages []*types.Package
	for _, path := range list("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...") {
		if strings.Contains(path, "/internal/") {
			continue
		}
		p, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// describe gives a line for the object, and one for each field and method of a type, also where the
// type is an alias of an internal one.
func describe(object types.Object) []string {
	name := object.Pkg().Name() + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(object.Type()), object.Val())}
	case *types.TypeName:
		return describeType(name, object.Type())
	}
	return []string{name + " " + spell(object.Type())}
}

func describeType(name string, t types.Type) (lines []string) {
	kind, withMethods := spell(t.Underlying()), types.Type(types.NewPointer(t))
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		kind = "struct"
		for field := range underlying.Fields() {
			if field.Exported() {
				lines = append(lines, name+"."+field.Name()+" "+spell(field.Type()))
			}
		}
	case *types.Interface:
		// One more method would break the users' own implementations.
		kind, withMethods = fmt.Sprintf("interface of %d methods", underlying.NumMethods()), t
	}
	for method := range types.NewMethodSet(withMethods).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name+"."+method.Obj().Name()+" method "+spell(method.Type()))
		}
	}
	return append(lines, name+" type "+kind)
}

// spell writes a type. The names of parameters are left out, since they are free to change.
func spell(t types.Type) string {
	if s, isFunction := t.(*types.Signature); isFunction {
		t = types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for v := range tuple.Variables() {
		variables = append(variables, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(variables...)
}

type complaints struct {
	testing.TB
	text string
}

func (c *complaints) Errorf(format string, args ...any) { c.text += fmt.Sprintf(format, args...) }

func TestALostNameFailsEvenDuringAnUpdate(t *testing.T) {
	t.Setenv("GPUFISTA_UPDATE_API", "1")
	file := filepath.Join(t.TempDir(), "list.txt")
	apicheck.Check(t, file, []string{"kept", "lost"})
	for range 2 {
		c := &complaints{TB: t}
		apicheck.Check(c, file, []string{"kept", "added"})
		if !strings.HasSuffix(c.text, ": lost") || strings.Contains(c.text, "kept") {
			t.Errorf("the complaints are %q", c.text)
		}
	}
}
