package promises

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestGoAPI(t *testing.T) {
	packages := product(t)
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(packages[slices.IndexFunc(packages, func(p listed) bool { return p.ImportPath == path })].Export)
	})
	var lines []string
	for _, p := range packages {
		dir := folder(p.ImportPath)
		if dir == "" || p.Name == "main" || slices.Contains(strings.Split(dir, "/"), "internal") {
			continue
		}
		pkg, err := compiled.Import(p.ImportPath)
		check(t, err)
		for _, name := range pkg.Scope().Names() {
			for _, line := range declaration(pkg.Scope().Lookup(name)) {
				lines = append(lines, dir+": "+line)
			}
		}
	}
	keep(t, "go.txt", lines)
}

func declaration(o types.Object) []string {
	if !o.Exported() {
		return nil
	}
	switch o := o.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", o.Name(), spell(o.Type()), o.Val())}
	case *types.TypeName:
		return members(o)
	}
	return []string{o.Name() + " " + spell(o.Type())}
}

// members gives each field and method a line, so that a type may gain some. An
// interface is one line: a new method would break those who implement it. For the
// exceptions, see byMethod.
func members(o *types.TypeName) []string {
	fields, isStruct := o.Type().Underlying().(*types.Struct)
	lines := []string{"type " + o.Name() + " " + spell(o.Type().Underlying())}
	if isStruct {
		lines[0] = "type " + o.Name() + " struct"
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, o.Name()+"."+field.Name()+" "+spell(field.Type()))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
		if m := method.Obj(); m.Exported() {
			receiver := o.Name()
			if types.NewMethodSet(o.Type()).Lookup(m.Pkg(), m.Name()) == nil {
				receiver = "(*" + receiver + ")"
			}
			lines = append(lines, receiver+"."+m.Name()+" "+spell(m.Type()))
		}
	}
	return lines
}

// growing lists the interfaces that users call but do not implement. Their
// comments have said since their release that takt may add methods.
var growing = []string{"iodrv: type Connector", "logic: type Declaration"}

// byMethod replaces the line of each growing interface by one for each method.
func byMethod(lines []string) (split []string) {
	for _, line := range lines {
		name, methods, _ := strings.Cut(line, " interface{")
		if !slices.Contains(growing, name) {
			split = append(split, line)
			continue
		}
		for method := range strings.SplitSeq(strings.TrimSuffix(methods, "}"), "; ") {
			split = append(split, name+" interface{"+method+"}")
		}
	}
	return split
}

func TestWhichChangesOfAnInterfaceBreakIt(t *testing.T) {
	const released = " interface{Go func(func()); Parent func() iodrv.Driver}"
	for _, c := range []struct {
		name, methods string
		broken        bool
	}{
		{"Connector", "Go func(func()); Parent func() iodrv.Driver; Shift func(int)", false},
		{"Connector", "Go func(func())", true},
		{"Connector", "Go func(func() error); Parent func() iodrv.Driver", true},
		{"Driver", "Go func(func()); Parent func() iodrv.Driver", false},
		{"Driver", "Go func(func()); Parent func() iodrv.Driver; Shift func(int)", true},
	} {
		name := "iodrv: type " + c.name
		lost := without(byMethod([]string{name + released}), byMethod([]string{name + " interface{" + c.methods + "}"}))
		if c.broken != (len(lost) > 0) {
			t.Errorf("%s with %s has lost %q", c.name, c.methods, lost)
		}
	}
}

// spell leaves out the names of parameters, on which no caller depends.
func spell(t types.Type) string {
	list := func(tuple *types.Tuple) (all []string) {
		for v := range tuple.Variables() {
			all = append(all, spell(v.Type()))
		}
		return all
	}
	switch t := t.(type) {
	case *types.Signature:
		in := list(t.Params())
		if t.Variadic() {
			in[len(in)-1] = strings.Replace(in[len(in)-1], "[]", "...", 1)
		}
		return strings.TrimSpace("func(" + strings.Join(in, ", ") + ") " + strings.Join(list(t.Results()), ", "))
	case *types.Interface:
		var methods []string
		for m := range t.Methods() {
			methods = append(methods, m.Name()+" "+spell(m.Type()))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	}
	return types.TypeString(t, (*types.Package).Name)
}
