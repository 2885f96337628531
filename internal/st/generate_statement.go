package st

import (
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

func (g *generator) statements(list []*statement) {
	for _, s := range list {
		held := len(g.temporary)
		g.line.Line = s.pos.Line
		g.statement(s)
		g.release(held)
	}
}

func (g *generator) statement(s *statement) {
	switch s.kind {
	case assignStatement:
		g.assign(s.target, s.value)
	case callStatement:
		g.call(s.value)
	case ifStatement:
		var end target
		for i, b := range s.branches {
			var next target
			g.branch(b.condition, false, &next)
			g.statements(b.body)
			if i < len(s.branches)-1 || len(s.body) > 0 {
				g.goTo(&end)
			}
			g.reach(&next)
		}
		g.statements(s.body)
		g.reach(&end)
	case caseStatement:
		g.caseStatement(s)
	case forStatement, whileStatement, repeatStatement:
		outer := g.loop
		g.loop = new(loop)
		if s.kind == forStatement {
			g.forStatement(s)
		} else {
			g.conditionLoop(s)
		}
		g.loop = outer
	case exitStatement:
		g.goTo(&g.loop.end)
	case continueStatement:
		g.goTo(&g.loop.next)
	case returnStatement:
		g.emit(machine.Instruction{Op: machine.Return, A: g.back})
	}
}

func (g *generator) goTo(t *target) { g.jump(t, machine.Instruction{Op: machine.Jump}) }

func (g *generator) caseStatement(s *statement) {
	selector, entries := g.value(s.value), make([]target, len(s.branches))
	for i, b := range s.branches {
		for _, l := range b.labels {
			g.jump(&entries[i], machine.Instruction{Op: machine.JumpWithin, A: selector, B: g.constant(uint64(l.low)), C: g.constant(uint64(l.high))})
		}
	}
	var end target
	g.statements(s.body)
	for i, b := range s.branches {
		g.goTo(&end)
		g.reach(&entries[i])
		g.statements(b.body)
	}
	g.reach(&end)
}

func (g *generator) conditionLoop(s *statement) {
	var top target
	g.reach(&top)
	if s.kind == whileStatement {
		g.branch(s.value, false, &g.loop.end)
	}
	g.statements(s.body)
	g.reach(&g.loop.next)
	if s.kind == repeatStatement {
		g.branch(s.value, true, &g.loop.end)
	}
	g.line.Line = s.pos.Line
	g.jump(&top, machine.Instruction{Op: machine.Loop})
	g.reach(&g.loop.end)
}

func (g *generator) forStatement(s *statement) {
	step := machine.Instruction{Kind: s.target.typ.kind, B: g.kept(s.to), C: g.kept(s.by)}
	g.assign(s.target, s.value)
	counter := g.place(s.target, true)
	step.A = g.load(counter)
	var top target
	step.Op = machine.For
	g.jump(&g.loop.end, step)
	g.reach(&top)
	g.store(counter, step.A)
	g.statements(s.body)
	g.reach(&g.loop.next)
	g.loadInto(step.A, counter)
	g.line.Line, step.Op = s.pos.Line, machine.Next
	if s.by.form == constantForm && comparesSigned(step.Kind) {
		switch int64(s.by.bits) {
		case 1:
			step.Op = machine.Up
		case -1:
			step.Op = machine.Down
		}
	}
	g.jump(&top, step)
	g.store(counter, step.A)
	g.reach(&g.loop.end)
}

func (g *generator) assign(to, value *expr) {
	switch {
	case !to.typ.isScalar():
		from := g.place(value, false)
		g.copy(to.typ, g.place(to, true), from)
	case g.isFixed(to):
		g.into(g.place(to, true).offset, value)
	case to.effects:
		g.put(to, g.kept(value))
	default:
		g.put(to, g.value(value))
	}
}

// put writes the number in a cell to a variable, or to a part of one.
func (g *generator) put(to *expr, cell int32) {
	switch {
	case to.form == partForm:
		first, whole := to.n, to.args[0]
		for ; whole.form == partForm; whole = whole.args[0] {
			first += whole.n
		}
		bits := int32(to.typ.kind.Bits())
		if to.typ.isBool() {
			bits = 1
		}
		p := g.place(whole, true)
		old := g.load(p)
		g.emit(machine.Instruction{Op: machine.Insert, Kind: whole.typ.kind, Dst: old, A: old, B: cell, C: first, N: bits})
		g.store(p, old)
	case to.form == choiceForm:
		g.choice(to, func(tag *expr) { g.put(tag, cell) })
	case g.isSimpleElement(to):
		g.indexed(machine.StoreElement, cell, to, g.place(to.args[0], true).offset)
	default:
		g.store(g.place(to, true), cell)
	}
}

// call runs a unit. A function's result is then in its variable.
func (g *generator) call(e *expr) {
	k := e.call
	var self place
	if k.instance != nil {
		self = g.place(k.instance, true)
	}
	if k.unit.Kind == syntax.Program && !slices.ContainsFunc(g.calls, func(n Name) bool { return n.Name == k.unit.Name.Text }) {
		g.calls = append(g.calls, Name{k.unit.Name.Text, g.unit.file.at(e.pos)})
	}
	g.pass(k, self)
	r := g.routineFor(k.unit, self)
	if r.self.base != 0 {
		g.move(r.self.base, g.address(self))
	}
	g.line.Line = e.pos.Line
	g.enter(r)
	for _, s := range k.outputs {
		g.instance = self
		g.assign(s.target, s.value)
	}
}

// pass sets the inputs of a call.
func (g *generator) pass(k *call, self place) {
	// An argument that calls the same function would overwrite those before it.
	nested := k.instance == nil && slices.ContainsFunc(k.inputs, func(b binding) bool { return b.value.effects })
	parameter := func(v *variable, at syntax.Pos) place {
		if v.member {
			return place{self.base, self.offset + int32(v.offset)}
		}
		return place{offset: g.written(v, at).cell}
	}
	var later []func()
	for _, b := range k.inputs {
		p, to := b.parameter, parameter(b.parameter, b.value.pos)
		var set func()
		switch {
		case p.reference:
			address := g.address(g.place(b.value, !p.Constant))
			set = func() { g.store(to, address) }
		case !p.typ.isScalar():
			from := g.place(b.value, false)
			set = func() { g.copy(p.typ, to, from) }
		case nested:
			cell := g.kept(b.value)
			set = func() { g.store(to, cell) }
		case to.base == 0:
			set = func() { g.into(to.offset, b.value) }
		default:
			set = func() { g.store(to, g.value(b.value)) }
		}
		if nested {
			later = append(later, set)
		} else {
			set()
		}
	}
	for _, set := range later {
		set()
	}
	for _, v := range k.unit.variables {
		if k.unit.Kind == syntax.Function && v.Section == syntax.Input && !slices.ContainsFunc(k.inputs, func(b binding) bool { return b.parameter == v }) {
			g.reset(v)
		}
	}
}

// comparesSigned reports whether the cells of a kind are in order as 64-bit signed numbers.
func comparesSigned(k iec.Kind) bool { return k.IsSigned() || k.Bits() < 64 }

// branch jumps if the condition is as when says.
func (g *generator) branch(e *expr, when bool, to *target) {
	in := machine.Instruction{Op: machine.JumpUnless}
	signed := comparesSigned(e.kind)
	switch op := e.op; {
	case e.form == constantForm:
		if (e.bits != 0) == when {
			g.goTo(to)
		}
		return
	case e.form != applyForm:
		in.A = g.value(e)
	case op == machine.Not:
		g.branch(e.args[0], !when, to)
		return
	case (op == machine.And || op == machine.Or) && (e.lazy || !e.args[1].effects):
		var skip target
		if decides := op == machine.Or; decides == when {
			g.branch(e.args[0], when, to)
		} else {
			g.branch(e.args[0], decides, &skip)
		}
		g.branch(e.args[1], when, to)
		g.reach(&skip)
		return
	case op == machine.Equal || op == machine.Unequal:
		in = g.operands(e)
		if (op == machine.Equal) == when {
			in.Op = machine.JumpEqual
		} else {
			in.Op = machine.JumpUnequal
		}
	case (op == machine.Less || op == machine.AtMost) && signed:
		in = g.operands(e)
		if (op == machine.Less) == when {
			in.Op = machine.JumpLess
		} else {
			in.Op = machine.JumpAtMost
		}
		if !when {
			in.A, in.B = in.B, in.A
		}
	case (op == machine.Less32 || op == machine.Less64) && !when:
		in = g.operands(e)
		if e.kind == iec.REAL {
			in.Op = machine.JumpNotLess32
		} else {
			in.Op = machine.JumpNotLess64
		}
	default:
		in.A = g.value(e)
	}
	if in.Op == machine.JumpUnless && when {
		in.Op = machine.JumpIf
	}
	g.jump(to, in)
}
