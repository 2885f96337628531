package st

import (
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

// isFixed reports whether e is a variable, or a piece of one, whose address is known when compiling.
func (g *generator) isFixed(e *expr) bool {
	switch e.form {
	case variableForm:
		return !e.variable.reference && (!e.variable.member || g.self.base == 0)
	case memberForm:
		return g.isFixed(e.args[0])
	case elementForm:
		return e.args[1].form == constantForm && g.isFixed(e.args[0])
	}
	return e.form == instanceForm && g.instance.base == 0
}

// isSimpleElement reports whether one instruction can reach the element e.
func (g *generator) isSimpleElement(e *expr) bool {
	return e.form == elementForm && e.args[1].form != constantForm && g.isFixed(e.args[0])
}

// written returns the cells of v, and notes that the program writes them.
func (g *generator) written(v *variable, at syntax.Pos) *static {
	s := g.static(v)
	if s.written.Line == 0 {
		s.written = g.unit.file.at(at)
	}
	if v.link != nil {
		if s.mark == 0 {
			s.mark = g.allocate(1)
		}
		g.move(s.mark, g.constant(1))
	}
	return s
}

// place returns where e is. A string or structure that is computed goes to a temporary.
func (g *generator) place(e *expr, write bool) (p place) {
	switch v := e.variable; e.form {
	case variableForm:
		switch {
		case v.member:
			p = place{g.self.base, g.self.offset + int32(v.offset)}
		case write:
			p.offset = g.written(v, syntax.Pos{Line: g.line.Line, Column: e.pos.Column}).cell
		default:
			p.offset = g.static(v).cell
		}
		if v.reference {
			p = place{base: g.load(p)}
		}
	case instanceForm:
		p = g.instance
	case memberForm:
		p = g.place(e.args[0], write)
		p.offset += int32(v.offset)
	case elementForm:
		p = g.place(e.args[0], write)
		array, index := e.args[0].typ, e.args[1]
		if index.form == constantForm {
			p.offset += int32(int64(index.bits)-array.low) * int32(array.element.size)
			break
		}
		at := g.scratch(1)
		g.indexed(machine.Index, at, e, int32(array.element.size))
		if p.base != 0 {
			g.emit(machine.Instruction{Op: machine.Add, Kind: iec.LINT, Dst: at, A: at, B: p.base})
		}
		p.base = at
	case constantForm:
		cells := e.cells()
		p.offset = g.allocate(len(cells))
		copy(g.code.Memory[p.offset:], cells)
	default:
		p.offset = g.scratch(e.typ.size)
		g.into(p.offset, e)
	}
	return p
}

// indexed emits an instruction that checks the index of the element e.
func (g *generator) indexed(op machine.Op, dst int32, e *expr, b int32) {
	array, index := e.args[0].typ, g.value(e.args[1])
	g.line.Line = e.pos.Line
	g.emit(machine.Instruction{Op: op, Kind: e.args[1].typ.kind, Dst: dst, A: index, B: b, C: int32(array.low), N: int32(array.high - array.low + 1)})
}

// address returns a cell that holds the address of p.
func (g *generator) address(p place) int32 {
	switch {
	case p.base == 0:
		return g.constant(uint64(p.offset))
	case p.offset == 0:
		return p.base
	}
	sum := g.scratch(1)
	g.emit(machine.Instruction{Op: machine.Add, Kind: iec.LINT, Dst: sum, A: p.base, B: g.constant(uint64(p.offset))})
	return sum
}

func (g *generator) load(p place) int32 {
	if p.base == 0 {
		return p.offset
	}
	cell := g.scratch(1)
	g.loadInto(cell, p)
	return cell
}

func (g *generator) loadInto(dst int32, p place) {
	if p.base == 0 {
		g.move(dst, p.offset)
	} else {
		g.emit(machine.Instruction{Op: machine.Load, Dst: dst, A: p.base, B: p.offset})
	}
}

func (g *generator) store(p place, cell int32) {
	if p.base == 0 {
		g.move(p.offset, cell)
	} else {
		g.emit(machine.Instruction{Op: machine.Store, Dst: p.base, A: cell, B: p.offset})
	}
}

// copy copies a string, an array or a structure to a place of type t.
func (g *generator) copy(t *typ, to, from place) {
	in := machine.Instruction{Op: machine.Copy, Dst: g.address(to), A: g.address(from), N: int32(t.size)}
	if t.isString() {
		in.Op, in.N = machine.CopyText, int32(t.length)
	}
	g.emit(in)
}

// value returns a cell that holds e or, for a string, its address. The cell may
// be a variable's own, so it must not be written.
func (g *generator) value(e *expr) int32 {
	switch {
	case !e.typ.isScalar():
		g.needText(e.typ)
		return g.address(g.place(e, false))
	case e.form == constantForm:
		return g.constant(e.bits)
	case e.form == clockForm:
		return e.n
	case g.isFixed(e):
		return g.place(e, false).offset
	}
	return g.kept(e)
}

// kept is like value, but returns a cell that no later code changes.
func (g *generator) kept(e *expr) int32 {
	if e.form == constantForm && e.typ.isScalar() {
		return g.constant(e.bits)
	}
	cell := g.scratch(e.typ.size)
	g.into(cell, e)
	if !e.typ.isScalar() {
		return g.constant(uint64(cell))
	}
	return cell
}

// into computes e in the cells from dst on. It writes a number there last, so e may read it.
func (g *generator) into(dst int32, e *expr) {
	held := len(g.temporary)
	defer g.release(held)
	switch {
	case e.form == applyForm && e.lazy:
		var end target
		result, skip := g.scratch(1), machine.JumpIf
		if e.op == machine.And {
			skip = machine.JumpUnless
		}
		g.into(result, e.args[0])
		g.jump(&end, machine.Instruction{Op: skip, A: result})
		g.into(result, e.args[1])
		g.reach(&end)
		g.move(dst, result)
	case e.form == applyForm:
		if last := e.args[len(e.args)-1]; e.op == machine.And && last.form == applyForm && last.op == machine.Not && last.kind == e.kind {
			e = (&expr{typ: e.typ, pos: e.pos, op: machine.AndNot}).over(e.args[0], last.args[0])
		}
		in := g.operands(e)
		in.Dst = dst
		g.emit(in)
	case e.form == partForm:
		g.emit(machine.Instruction{Op: machine.Extract, Kind: e.typ.kind, Dst: dst, A: g.value(e.args[0]), N: e.n})
	case e.form == choiceForm:
		g.choice(e, func(option *expr) { g.into(dst, option) })
	case e.form == callForm:
		g.call(e)
		g.into(dst, &expr{form: variableForm, typ: e.typ, variable: e.call.unit.result})
	case !e.typ.isScalar():
		g.copy(e.typ, place{offset: dst}, g.place(e, false))
	case e.form == constantForm || e.form == clockForm:
		g.move(dst, g.value(e))
	case g.isSimpleElement(e):
		g.indexed(machine.LoadElement, dst, e, g.place(e.args[0], false).offset)
	default:
		g.loadInto(dst, g.place(e, false))
	}
}

// operands evaluates those of e from left to right, and returns its instruction without Dst.
func (g *generator) operands(e *expr) machine.Instruction {
	cells, args := [4]int32{3: e.n}, e.args
	if e.swapped {
		args = []*expr{args[1], args[0]}
	}
	for i, a := range args {
		if slices.ContainsFunc(args[i+1:], func(later *expr) bool { return later.effects }) {
			g.needText(a.typ)
			cells[i] = g.kept(a)
		} else {
			cells[i] = g.value(a)
		}
	}
	if e.swapped {
		cells[0], cells[1] = cells[1], cells[0]
	}
	g.line.Line = e.pos.Line
	return machine.Instruction{Op: e.op, Kind: e.kind, A: cells[0], B: cells[1], C: cells[2], N: cells[3]}
}

// choice emits use for each option of e, so that only the chosen one runs.
func (g *generator) choice(e *expr, use func(option *expr)) {
	selector, options := e.args[0], e.args[1:]
	entries := make([]target, len(options))
	if selector.typ.isBool() {
		g.branch(selector, true, &entries[1])
	} else {
		k := g.value(selector)
		g.line.Line = e.pos.Line
		g.emit(machine.Instruction{Op: machine.Index, Kind: selector.typ.kind, Dst: g.scratch(1), A: k, C: e.n, N: int32(len(options))})
		for i := 1; i < len(options); i++ {
			g.jump(&entries[i], machine.Instruction{Op: machine.JumpEqual, A: k, B: g.constant(uint64(int64(e.n) + int64(i)))})
		}
	}
	var end target
	for i, option := range options {
		if i > 0 {
			g.goTo(&end)
		}
		g.reach(&entries[i])
		use(option)
	}
	g.reach(&end)
}
