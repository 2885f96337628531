package st

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

// A function is a standard function that works on several types, and so cannot
// be written in standard.st.
type function struct {
	// parameters gives each one's name and sort. With "...", the last one repeats.
	parameters string
	build      func(c *checker, f invocation) *expr
}

// An invocation is a call of a function, with arguments of the right sorts.
type invocation struct {
	name string
	at   syntax.Pos
	args []*expr
	want *typ
}

var sorts = map[string]func(*typ) bool{
	"value":   func(*typ) bool { return true },
	"BOOL":    (*typ).isBool,
	"number":  (*typ).isNumber,
	"integer": (*typ).isInteger,
	"string":  (*typ).isString,
	"array":   func(t *typ) bool { return t.element != nil },
}

// standardFunction returns the function with that name, if there is one.
func standardFunction(name string) (f function, ok bool) {
	f, ok = functions[name]
	if ok {
		return f, true
	}
	from, to, found := strings.Cut("_"+name, "_TO_")
	from = strings.TrimPrefix(from, "_")
	source, result := elementary[from], elementary[to]
	return function{"IN:value", func(c *checker, f invocation) *expr {
		e := f.args[0]
		if source != nil && !(source.isString() && e.typ.kind == source.kind) {
			e = c.assignable(e, source)
		}
		return c.convertOrCode(e, result)
	}}, found && result != nil && (source != nil || from == "" || strings.HasPrefix(from, "ANY"))
}

// convertOrCode is convert, except that a CHAR is made from its code.
func (c *checker) convertOrCode(e *expr, t *typ) *expr {
	if t.isString() && t.length == 1 && e.typ.isInteger() {
		return c.apply(e.pos, t, machine.Character, t.kind, 0, e)
	}
	return c.convert(e, t)
}

var functions = func() map[string]function {
	table := map[string]function{
		"MOVE":        {"IN:value", func(_ *checker, f invocation) *expr { return f.args[0] }},
		"ABS":         {"IN:number", (*checker).absolute},
		"TRUNC":       {"IN:number", (*checker).truncate},
		"TRUNC_INT":   {"IN:number", (*checker).truncate},
		"MIN":         {"IN1:value IN2:value ...", (*checker).extreme},
		"MAX":         {"IN1:value IN2:value ...", (*checker).extreme},
		"LIMIT":       {"MN:value IN:value MX:value", (*checker).extreme},
		"SEL":         {"G:BOOL IN0:value IN1:value", (*checker).selection},
		"MUX":         {"K:integer IN0:value IN1:value ...", (*checker).selection},
		"LOWER_BOUND": {"ARR:array DIM:integer", (*checker).bound},
		"UPPER_BOUND": {"ARR:array DIM:integer", (*checker).bound},
		"CONCAT":      {"IN1:string IN2:string ...", (*checker).concat},
		"LEN":         {"IN:string", textFunction(machine.Length)},
		"FIND":        {"IN1:string IN2:string", textFunction(machine.Find)},
		"LEFT":        {"IN:string L:integer", textFunction(machine.Left)},
		"RIGHT":       {"IN:string L:integer", textFunction(machine.Right)},
		"MID":         {"IN:string L:integer P:integer", textFunction(machine.Middle)},
		"DELETE":      {"IN:string L:integer P:integer", textFunction(machine.Delete)},
		"INSERT":      {"IN1:string IN2:string P:integer", textFunction(machine.Splice)},
		"REPLACE":     {"IN1:string IN2:string L:integer P:integer", textFunction(machine.Replace)},
		"CHAR_CODE":   {"IN:string", textFunction(machine.FirstCode)},
		"TIME":        {"", clockFunction(machine.NowCell, ltimeType, timeType)},
		"LTIME":       {"", clockFunction(machine.NowCell, ltimeType, ltimeType)},
		"CYCLE_TIME":  {"", clockFunction(machine.ElapsedCell, ltimeType, ltimeType)},
		"UTC_NOW":     {"", clockFunction(machine.ClockCell, elementary["LDT"], elementary["DT"])},
	}
	for name := range strings.FieldsSeq("CONCAT LEN FIND LEFT RIGHT MID DELETE INSERT REPLACE") {
		table["W"+name] = table[name] // CODESYS has these for WSTRING
	}
	for name, op := range map[string]machine.Op{"SHL": machine.ShiftLeft, "SHR": machine.ShiftRight, "ROL": machine.RotateLeft, "ROR": machine.RotateRight} {
		table[name] = function{"IN:integer N:integer", shiftFunction(op)}
	}
	for n, f := range machine.Functions {
		table[f.Name] = function{"IN:number", func(c *checker, f invocation) *expr {
			return c.inFloats(f.at, machine.Math, int32(n), f.want, f.args...)
		}}
	}
	for name, op := range map[string]string{"ADD": "+", "MUL": "*", "AND": "AND", "OR": "OR", "XOR": "XOR"} {
		table[name] = function{"IN1:value IN2:value ...", operatorFunction(op)}
	}
	operators := map[string]string{
		"SUB": "-", "DIV": "/", "MOD": "MOD", "EXPT": "**", "EQ": "=", "NE": "<>", "LT": "<", "LE": "<=", "GT": ">", "GE": ">=",
		// The standard has names of their own for these operations on times and dates.
		"ADD_TIME": "+", "ADD_TOD_TIME": "+", "ADD_DT_TIME": "+", "MUL_TIME": "*", "DIV_TIME": "/",
		"SUB_TIME": "-", "SUB_DATE_DATE": "-", "SUB_TOD_TIME": "-", "SUB_TOD_TOD": "-", "SUB_DT_TIME": "-", "SUB_DT_DT": "-",
	}
	for name, op := range operators {
		table[name] = function{"IN1:value IN2:value", operatorFunction(op)}
	}
	return table
}()

func functionNames() []string { return slices.Sorted(maps.Keys(functions)) }

// callFunction puts the arguments in order, checks their sorts and builds the call.
func (c *checker) callFunction(x *syntax.Call, name string, f function, want *typ) *expr {
	parameters := strings.Fields(f.parameters)
	if last := len(parameters) - 1; last > 0 && parameters[last] == "..." {
		first, sort, _ := strings.Cut(parameters[last-1], ":")
		number, _ := strconv.Atoi(first[len("IN"):])
		for parameters = parameters[:last]; len(parameters) < len(x.Arguments); {
			number++
			parameters = append(parameters, "IN"+strconv.Itoa(number)+":"+sort)
		}
	}
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i], parameters[i], _ = strings.Cut(p, ":")
	}
	usage := func(at syntax.Pos) *expr {
		return c.errorf(at, "these are not the arguments of %s; write %[1]s(%s)", name, strings.Join(names, ", "))
	}
	if len(x.Arguments) != len(names) {
		return usage(x.Pos)
	}
	hint := want
	if from, _, converts := strings.Cut(name, "TO_"); converts {
		hint = elementary[strings.TrimSuffix(from, "_")]
	}
	args := make([]*expr, len(names))
	for i, a := range x.Arguments {
		if a.Name != nil {
			i = slices.Index(names, a.Name.Key)
		}
		if i < 0 || args[i] != nil || a.Output || a.Value == nil {
			return usage(x.Pos)
		}
		args[i] = c.expr(a.Value, hint)
		if args[i].typ != invalid && !sorts[parameters[i]](args[i].typ) {
			args[i] = c.errorf(a.Value.At(), "%s of %s must be of type %s, not %s; convert it", names[i], name, parameters[i], describe(args[i]))
		}
	}
	if anyInvalid(args...) {
		return &expr{typ: invalid, pos: x.Pos}
	}
	return f.build(c, invocation{name, x.Pos, args, want})
}

func operatorFunction(op string) func(*checker, invocation) *expr {
	return func(c *checker, f invocation) *expr {
		e := f.args[0]
		for _, next := range f.args[1:] {
			e = c.binary(f.at, op, e, next, f.want)
		}
		return e
	}
}

func shiftFunction(op machine.Op) func(*checker, invocation) *expr {
	return func(c *checker, f invocation) *expr {
		if f.want == nil || !f.want.isInteger() {
			f.want = dwordType
		}
		x := settle(f.args[0], f.want)
		e := c.apply(f.at, x.typ.plain(), op, x.typ.kind, 0, x, f.args[1])
		e.nominal = x.nominal
		return e
	}
}

func clockFunction(cell int, in, result *typ) func(*checker, invocation) *expr {
	return func(c *checker, f invocation) *expr {
		return c.convert(&expr{form: clockForm, typ: in, pos: f.at, n: int32(cell)}, result)
	}
}

func textFunction(op machine.Op) func(*checker, invocation) *expr {
	return func(c *checker, f invocation) *expr {
		first, length := f.args[0].typ, 0
		for _, a := range f.args {
			if a.typ.isString() && a.typ.kind != first.kind {
				return c.errorf(a.pos, "%s cannot mix STRING and WSTRING; convert one with TO_%s", f.name, first.kind)
			}
			length = min(length+a.typ.length, maxCells)
		}
		result := stringType(first.kind, length)
		switch {
		case op == machine.Length || op == machine.Find:
			result = intType
		case op == machine.FirstCode && first.kind == iec.STRING:
			result = elementary["BYTE"]
		case op == machine.FirstCode:
			result = dwordType
		case op == machine.Concat && f.args[0].form == constantForm && f.args[1].form == constantForm && length <= iec.MaxLen:
			return textConstant(f.at, first.kind, f.args[0].text+f.args[1].text)
		}
		return c.apply(f.at, result, op, 0, 0, f.args...)
	}
}

func (c *checker) concat(f invocation) *expr {
	e := f.args[0]
	for _, next := range f.args[1:] {
		e = textFunction(machine.Concat)(c, invocation{f.name, f.at, []*expr{e, next}, nil})
		if e.typ == invalid {
			break
		}
	}
	return e
}

func (c *checker) absolute(f invocation) *expr {
	x, t := f.args[0], f.args[0].typ.plain()
	e := c.apply(f.at, t, machine.Absolute, t.kind, 0, x)
	if t.isFloat() {
		e = c.apply(f.at, t, machine.And, t.kind, 0, x, number(f.at, ulintType, 1<<(t.kind.Bits()-1)-1))
	}
	e.literal, e.nominal = x.literal, x.nominal
	return e
}

func (c *checker) truncate(f invocation) *expr {
	t := dintType
	if f.name == "TRUNC_INT" {
		t = intType
	} else if f.want != nil && f.want.isInteger() {
		t = f.want.plain()
	}
	return c.apply(f.at, t, machine.Truncate, t.kind, 0, c.convert(f.args[0], lrealType))
}

// options converts the values among which a function chooses to one type.
func (c *checker) options(f invocation, list []*expr) (converted []*expr, t *typ, nominal int) {
	if !slices.ContainsFunc(list, func(e *expr) bool { return !e.literal }) {
		list = slices.Clone(list)
		for i, e := range list {
			if fitted, ok := fit(e, boolType); ok && f.want == boolType {
				list[i] = fitted
			} else {
				list[i] = settle(e, f.want)
			}
		}
	}
	converted, t, nominal = c.alike(f.want, list...)
	if converted == nil {
		c.errorf(f.at, "%s needs values of one type; convert them", f.name)
	}
	return converted, t, nominal
}

// extreme implements MIN, MAX and LIMIT. A NaN that is limited becomes the lower limit.
func (c *checker) extreme(f invocation) *expr {
	args, t, nominal := c.options(f, f.args)
	if args == nil {
		return &expr{typ: invalid}
	}
	if !t.isScalar() {
		return c.errorf(f.at, "%s does not apply to %s; compare with < and choose with SEL", f.name, t)
	}
	e := args[0]
	if f.name == "LIMIT" {
		e = c.operate(f.at, "MIN", t, c.operate(f.at, "MAX", t, e, args[1]), args[2])
	} else {
		for _, next := range args[1:] {
			e = c.operate(f.at, f.name, t, e, next)
		}
	}
	e.nominal = nominal
	return e
}

func (c *checker) selection(f invocation) *expr {
	options, t, nominal := c.options(f, f.args[1:])
	switch k := f.args[0]; {
	case options == nil:
		return &expr{typ: invalid}
	case k.form == constantForm && k.bits >= uint64(len(options)):
		return c.errorf(k.pos, "MUX has no input %s; it has 0 to %d", k.value(), len(options)-1)
	}
	e := *choice(f.at, t, f.args[0], options...)
	e.nominal = nominal
	return &e
}

func (c *checker) bound(f invocation) *expr {
	t, dimension := f.args[0].typ, f.args[1]
	for n := dimension.bits; n > 1 && t.element != nil; n-- {
		t = t.element
	}
	switch {
	case dimension.form != constantForm || dimension.bits == 0 || t.element == nil:
		return c.errorf(dimension.pos, "the array has no such dimension; give a constant, counting from 1")
	case f.name == "LOWER_BOUND":
		return integerLiteral(f.at, t.low)
	}
	return integerLiteral(f.at, t.high)
}
