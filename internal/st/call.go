package st

import (
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/st/syntax"
)

// A call runs a function, a program, or an instance of a function block.
type call struct {
	unit     *unit
	instance *expr
	inputs   []binding
	outputs  []*statement // assignments, made afterwards
}

// A binding gives a parameter a value or, for VAR_IN_OUT, a variable.
type binding struct {
	parameter *variable
	value     *expr
}

// pointerFunctions are what programs with pointers call.
var pointerFunctions = map[string]bool{"ADR": true, "REF": true, "SIZEOF": true, "XSIZEOF": true, "BITADR": true, "MEMCPY": true, "__NEW": true, "__DELETE": true, "__ISVALIDREF": true}

// call checks a call. The type of the result is nil if it has none.
func (c *checker) call(x *syntax.Call, want *typ) *expr {
	if m, ok := x.Callee.(*syntax.Member); ok {
		if root, _ := dottedName(m.X); root != nil && c.variable(root.Key) != nil {
			if t := c.expr(m.X, nil).typ; t.block != nil && t.byKey[m.Key] == nil {
				return c.errorf(m.Pos, "%s has no instance %q, and takt has no methods or actions; give the block an input for this", t, m.Text)
			}
		}
	}
	n, named := x.Callee.(*syntax.Name)
	if !named {
		return c.callInstance(x)
	}
	v := c.variable(n.Key)
	if v != nil && (c.resolve(v).block != nil || v.typ == invalid) {
		return c.callInstance(x)
	}
	if u, ok := c.global(n.Key).(*unit); ok {
		if u.Kind == syntax.Block {
			return c.errorf(n.Pos, "%s is a function block; declare an instance, as in first : %[1]s, and call that", n.Text)
		}
		return c.callUnit(x, u, nil)
	}
	if f, ok := standardFunction(n.Key); ok {
		return c.callFunction(x, n.Key, f, want)
	}
	switch _, isProbe := probes[n.Key]; {
	case isProbe:
		return c.probe(x, n.Key)
	case pointerFunctions[n.Key]:
		return c.errorf(n.Pos, "takt has no pointers, and so no %s; pass the variable as VAR_IN_OUT, and use UPPER_BOUND for an array's size", n.Key)
	case v != nil || c.environment.tag(n.Key) != nil:
		return c.callInstance(x)
	}
	callable := func(d declaration) bool {
		_, isUnit := d.(*unit)
		return isUnit || d.header().typ != nil && d.header().typ.block != nil
	}
	return c.unknown(*n, "function or instance", func() []string { return append(c.visible(callable), functionNames()...) }, "declare it in a file of programs/")
}

func (c *checker) callInstance(x *syntax.Call) *expr {
	instance := c.expr(x.Callee, nil)
	switch {
	case instance.typ == invalid:
		return instance
	case instance.typ.block == nil:
		return c.errorf(x.Pos, "a value of type %s is no statement, and cannot be called; assign it, or name a function or an instance", instance.typ)
	}
	if why := c.readOnly(instance); why != "" {
		return c.errorf(x.Pos, "%s", why)
	}
	return c.callUnit(x, instance.typ.block, instance)
}

func (c *checker) callUnit(x *syntax.Call, u *unit, instance *expr) *expr {
	if c.unit == nil || c.resolving > 0 {
		return c.errorf(x.Pos, "a declaration cannot call %s; write a constant", u.Name.Text)
	}
	if c.resolve(u) == invalid {
		return &expr{typ: invalid}
	}
	c.unit.calls = append(c.unit.calls, callSite{u, x.Pos})
	k := &call{unit: u, instance: instance}
	var inputs []*variable
	for _, v := range u.variables {
		if v.Section == syntax.Input || v.Section == syntax.InOut {
			inputs = append(inputs, v)
		}
	}
	given, positional := map[*variable]bool{}, false
	for i, a := range x.Arguments {
		var p *variable
		switch {
		case a.Name != nil:
			p = c.parameter(u, a)
		case i < len(inputs):
			p, positional = inputs[i], true
		default:
			c.errorf(a.Value.At(), "%s takes %d inputs; remove the rest", u.Name.Text, len(inputs))
		}
		switch {
		case p == nil || a.Value == nil:
		case given[p]:
			c.errorf(a.Value.At(), "%s is given twice; remove one", p.Name.Text)
		default:
			given[p] = true
			c.bind(k, p, a.Value)
		}
	}
	for _, p := range inputs {
		if !given[p] && !c.incomplete && (p.Section == syntax.InOut || positional && u.Kind == syntax.Function && p.Initial == nil) {
			c.errorf(x.Pos, "this call of %s lacks %s; add it", u.Name.Text, p.Name.Text)
		}
	}
	e := &expr{form: callForm, pos: x.Pos, call: k, effects: true, fallible: true}
	if u.result != nil {
		e.typ = u.result.typ
	}
	return e
}

func (c *checker) parameter(u *unit, a syntax.Argument) *variable {
	key := a.Name.Key
	if standard, ok := codesysParameters[u.Name.Key+"."+key]; ok && u.standard {
		key = standard
	}
	fits := func(v *variable) bool {
		return v.Section == syntax.Output && a.Output || !a.Output && (v.Section == syntax.Input || v.Section == syntax.InOut)
	}
	switch v, _ := u.namespace.names[key].(*variable); {
	case v != nil && fits(v):
		return v
	case v != nil && v.Section == syntax.Output:
		c.errorf(a.Name.Pos, "%s is an output; write %[1]s => variable", a.Name.Text)
	case key == "EN" || key == "ENO":
		c.errorf(a.Name.Pos, "takt has no EN and ENO; put the call in an IF")
	case !c.incomplete:
		var names []string
		for _, v := range u.variables {
			if fits(v) {
				names = append(names, v.Name.Text)
			}
		}
		what := map[bool]string{false: "input", true: "output"}[a.Output]
		c.errorf(a.Name.Pos, "%s has no %s %q; %s", u.Name.Text, what, a.Name.Text, diag.Suggest(a.Name.Text, names, "it has"))
	}
	return nil
}

// codesysParameters holds the inputs of standard blocks that CODESYS names otherwise.
var codesysParameters = func() map[string]string {
	names := map[string]string{"SR.SET1": "S1", "SR.RESET": "R", "RS.SET": "S", "RS.RESET1": "R1"}
	for counter := range strings.FieldsSeq("CTU CTD CTUD") {
		names[counter+".RESET"], names[counter+".LOAD"] = "R", "LD"
	}
	return names
}()

func (c *checker) bind(k *call, p *variable, x syntax.Expr) {
	switch {
	case p.Section == syntax.Output:
		output := &expr{form: variableForm, typ: p.typ, pos: x.At(), variable: p}
		if p.member {
			output.form, output.args = memberForm, []*expr{{form: instanceForm, typ: k.instance.typ}}
		}
		target := c.target(x)
		k.outputs = append(k.outputs, &statement{kind: assignStatement, pos: x.At(), target: target, value: c.assignable(output, target.typ)})
	case p.reference:
		k.inputs = append(k.inputs, binding{p, c.reference(p, x)})
	default:
		k.inputs = append(k.inputs, binding{p, c.assignable(c.expr(x, p.typ), p.typ)})
	}
}

// reference checks the variable that is passed to a VAR_IN_OUT.
func (c *checker) reference(p *variable, x syntax.Expr) *expr {
	e := c.expr(x, nil)
	switch why := c.readOnly(e); {
	case e.typ == invalid:
	case e.form != variableForm && e.form != memberForm && e.form != elementForm:
		return c.errorf(x.At(), "%s is a VAR_IN_OUT, and needs a whole variable; copy this to one first", p.Name.Text)
	case why != "" && !p.Constant:
		return c.errorf(x.At(), "%s", why)
	case !same(e.typ, p.typ):
		return c.errorf(x.At(), "%s is a VAR_IN_OUT of type %s, and this is %s; they must be the same", p.Name.Text, p.typ, e.typ)
	}
	return e
}
