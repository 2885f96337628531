package st

import (
	"path"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/syntax"
)

// A checker resolves declarations when they are first needed, so their order
// and their files do not matter.
type checker struct {
	standard, project *namespace // the project's names hide the standard ones
	variables         *namespace // the global ones, which may share a name with a type
	environment       *environment

	types     []*typeName
	units     []*unit
	globals   []*variable
	lists     map[string]map[string]*variable // the globals of each file, for GVL.name
	enums     map[*syntax.EnumType]*typ
	aliases   map[string]string
	problems  diag.List
	resolving int
	// incomplete says that a syntax error may have hidden declarations.
	incomplete bool

	context
}

// context says which file and which declaration the checker is working on.
type context struct {
	file  *source
	unit  *unit
	enum  *typ // whose values are being declared
	loops int
}

type source struct {
	name      string
	namespace *namespace
	broken    bool // it has syntax errors, so other errors in it are not reported
}

func (s *source) at(p syntax.Pos) diag.Pos {
	return diag.Pos{File: s.name, Line: int(p.Line), Column: int(p.Column)}
}

type namespace struct {
	names map[string]declaration
	// values maps the name of each enumeration value to the declarations that have it.
	values map[string][]declaration
}

func newNamespace() *namespace {
	return &namespace{map[string]declaration{}, map[string][]declaration{}}
}

// A declaration is a *typeName, a *unit or a *variable.
type declaration interface{ header() *declared }

type declared struct {
	name     syntax.Name
	file     *source
	progress progress
	typ      *typ // for a unit, the type of its instances
}

func (d *declared) header() *declared { return d }

type progress uint8

const (
	waiting progress = iota
	underWay
	done
)

type typeName struct {
	declared
	*syntax.TypeDecl
}

type unit struct {
	declared
	*syntax.Unit
	namespace *namespace
	variables []*variable
	result    *variable
	standard  bool

	body    []*statement
	checked bool
	weight  int // its number of expressions
	calls   []callSite
	visit   progress // of the search for recursion
	height  int      // of its calls
}

type callSite struct {
	callee *unit
	at     syntax.Pos
}

// A variable is anything that has a value and a name. It is a constant in value,
// another name for alias, a member at offset, or else has cells of its own.
type variable struct {
	declared
	*syntax.Variable
	unit    *unit
	initial *initial

	value, alias *expr
	member       bool
	offset       int
	reference    bool // VAR_IN_OUT: its cell holds an address

	link *link // if it stands for something outside the programs
}

func (v *variable) size() int {
	if v.reference {
		return 1
	}
	return v.typ.size
}

func newChecker(p *plan.Plan) *checker {
	return &checker{
		standard: newNamespace(), project: newNamespace(), variables: newNamespace(), environment: newEnvironment(p),
		lists: map[string]map[string]*variable{}, enums: map[*syntax.EnumType]*typ{}, aliases: map[string]string{},
	}
}

// errorf reports a mistake, and returns the expression that stands for it.
func (c *checker) errorf(at syntax.Pos, format string, args ...any) *expr {
	switch n := len(c.problems); {
	case c.file.broken, n > maxProblems && c.problems.Failed():
	case n > 0 && c.problems[n-1].Pos == c.file.at(at) && !c.problems[n-1].Warning:
	case n == maxProblems:
		c.problems.Errorf(c.file.at(at), "more than %d mistakes; mend these, then check again", maxProblems)
	default:
		c.problems.Errorf(c.file.at(at), format, args...)
	}
	return &expr{typ: invalid, pos: at}
}

func (c *checker) warnf(at syntax.Pos, format string, args ...any) {
	if !c.file.broken && len(c.problems) < maxProblems/2 {
		c.problems.Warnf(c.file.at(at), format, args...)
	}
}

// unknown reports a name that nothing declares.
func (c *checker) unknown(n syntax.Name, what string, known func() []string, remedy string) *expr {
	if c.incomplete || len(c.problems) > maxProblems {
		return &expr{typ: invalid, pos: n.Pos}
	}
	if hint := diag.Suggest(n.Text, known(), ""); strings.HasSuffix(hint, "?") {
		remedy = hint
	}
	return c.errorf(n.Pos, "there is no %s %q; %s", what, n.Text, remedy)
}

func (c *checker) declare(s *namespace, d declaration, spec syntax.Type) {
	h := d.header()
	if first, taken := s.names[h.name.Key]; taken {
		c.errorf(h.name.Pos, "%s is already declared at %s; rename one of them", h.name.Text, first.header().file.at(first.header().name.Pos))
		return
	}
	s.names[h.name.Key] = d
	if e, ok := spec.(*syntax.EnumType); ok {
		for _, v := range e.Values {
			s.values[v.Name.Key] = append(s.values[v.Name.Key], d)
		}
	}
}

func (c *checker) declareFile(file *source, tree *syntax.File) {
	c.context = context{file: file}
	own := file.namespace == c.project
	for _, d := range tree.Types {
		t := &typeName{declared{name: d.Name, file: file}, d}
		if elementary[d.Name.Key] != nil {
			c.errorf(d.Name.Pos, "%s is an elementary type; choose another name", d.Name.Text)
		} else if c.declare(file.namespace, t, d.Type); own {
			c.types = append(c.types, t)
		}
	}
	list := syntax.Key(strings.TrimSuffix(path.Base(file.name), path.Ext(file.name)))
	for _, d := range tree.Globals {
		v := &variable{declared: declared{name: d.Name, file: file}, Variable: d}
		c.declare(c.variables, v, d.Type)
		c.globals = append(c.globals, v)
		if c.lists[list] == nil {
			c.lists[list] = map[string]*variable{}
		}
		c.lists[list][d.Name.Key] = v
	}
	for _, d := range tree.Units {
		u := c.declareUnit(file, d)
		u.standard = !own
		if own {
			c.units = append(c.units, u)
		}
	}
}

func (c *checker) declareUnit(file *source, d *syntax.Unit) *unit {
	u := &unit{declared: declared{name: d.Name, file: file}, Unit: d, namespace: newNamespace()}
	c.declare(file.namespace, u, nil)
	all := d.Variables
	if d.Result != nil {
		all = append([]*syntax.Variable{{Name: d.Name, Section: syntax.Local, Type: d.Result}}, all...)
	}
	for _, d := range all {
		v := &variable{declared: declared{name: d.Name, file: file}, Variable: d, unit: u}
		c.declare(u.namespace, v, d.Type)
		u.variables = append(u.variables, v)
	}
	if d.Result != nil {
		u.result = u.variables[0]
	}
	return u
}

// global finds a type or a unit.
func (c *checker) global(key string) declaration {
	if d, ok := c.file.namespace.names[key]; ok {
		return d
	}
	return c.standard.names[key]
}

// namespaces lists where names are looked for, the innermost first.
func (c *checker) namespaces() []*namespace {
	if c.unit == nil {
		return []*namespace{c.variables, c.file.namespace, c.standard}
	}
	return []*namespace{c.unit.namespace, c.variables, c.file.namespace, c.standard}
}

// visible returns the reachable names whose declaration is wanted, for a suggestion.
func (c *checker) visible(wanted func(declaration) bool) (names []string) {
	for _, s := range c.namespaces() {
		for _, d := range s.names {
			if wanted(d) {
				names = append(names, d.header().name.Text)
			}
		}
	}
	slices.Sort(names)
	return names
}

func (c *checker) checkAll() {
	for _, t := range c.types {
		c.resolve(t)
	}
	for _, v := range c.globals {
		c.resolve(v)
	}
	for _, u := range c.units {
		c.checkBody(u)
	}
	for _, u := range c.units {
		c.refuseRecursion(u, nil)
	}
	c.refuseTakenNames()
}

func (c *checker) checkBody(u *unit) {
	if u.checked {
		return
	}
	u.checked = true
	c.resolve(u)
	defer func(outer context) { c.context = outer }(c.context)
	c.context = context{file: u.file, unit: u}
	u.body = c.statements(u.Body)
}

// refuseRecursion walks the calls from u, which those on path lead to.
func (c *checker) refuseRecursion(u *unit, path []string) {
	if u.visit == done {
		return
	}
	c.checkBody(u) // a standard one is checked only if it is used
	u.visit, path = underWay, append(path, u.Name.Text)
	for _, call := range u.calls {
		if call.callee.visit == underWay {
			c.file = u.file
			ring := path[slices.Index(path, call.callee.Name.Text):]
			c.errorf(call.at, "this call is recursive (%s calls %s), which IEC 61131-3 forbids; use a loop", strings.Join(ring, " calls "), ring[0])
			continue
		}
		if len(path) <= maxDepth {
			c.refuseRecursion(call.callee, path)
		}
		u.height = max(u.height, call.callee.height+1)
		if u.height > maxDepth || len(path) > maxDepth {
			c.file, u.height = u.file, 0
			c.errorf(call.at, "calls are nested more than %d deep; make the chain shorter", maxDepth)
		}
	}
	u.visit = done
}
