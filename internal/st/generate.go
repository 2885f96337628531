package st

import (
	"cmp"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

// copyBudget bounds, in expressions, the copies of function blocks. An instance
// with a copy of its own reaches its variables directly, which is twice as fast.
const copyBudget = 50_000

// A generator turns the typed tree of one program, and of what it calls, into code.
type generator struct {
	code                      machine.Code
	maxCells, maxInstructions int

	statics   map[*variable]*static
	order     []*static
	constants map[uint64]int32
	blanks    map[*variable]int32 // initial values, to start from in each call
	routines  map[routineKey]*routine
	pending   []*routine
	copied    int
	calls     []Name

	// These belong to the routine that is being generated.
	*routine
	line      machine.Line
	instance  place // the instance of the most recent call
	loop      *loop
	free      map[int][]int32 // temporaries, by size
	temporary []block
}

// A static is a variable with cells of its own.
type static struct {
	*variable
	cell, mark int32
	written    diag.Pos
}

// A routine is the code of a unit, for one instance or for any.
type routine struct {
	routineKey
	back  int32 // the cell that holds the return address
	entry target
}

type routineKey struct {
	unit *unit
	self place
}

// A place says where a value lies: at offset or, if base is not 0, at offset plus the
// address that the cell base holds at run time.
type place struct{ base, offset int32 }

type block struct {
	cell int32
	size int
}

// A target is a place in the code, which jumps can name before it is reached.
type target struct {
	pc    int32 // 0 until the generator has reached it
	jumps []int
}

type loop struct{ next, end target }

// tooLarge is the panic that gives up a program; [generator.generate] catches it.
type tooLarge struct{}

func newGenerator(maxCells, maxInstructions int) *generator {
	return &generator{
		code: machine.Code{Memory: make([]uint64, machine.FirstFreeCell)}, maxCells: maxCells, maxInstructions: maxInstructions,
		statics: map[*variable]*static{}, constants: map[uint64]int32{}, blanks: map[*variable]int32{}, routines: map[routineKey]*routine{},
	}
}

func (g *generator) generate(program *unit) (fits bool) {
	defer func() {
		if r := recover(); r != nil && r != (tooLarge{}) {
			panic(r)
		}
	}()
	g.code.Files, g.line.Line = []string{program.file.name}, program.Name.Line
	g.enter(g.routineFor(program, place{}))
	g.emit(machine.Instruction{Op: machine.Halt})
	for len(g.pending) > 0 {
		g.routine, g.pending, g.free = g.pending[0], g.pending[1:], map[int][]int32{}
		if !slices.Contains(g.code.Files, g.unit.file.name) {
			g.code.Files = append(g.code.Files, g.unit.file.name)
		}
		g.line = machine.Line{File: int32(slices.Index(g.code.Files, g.unit.file.name)), Line: g.unit.Name.Line}
		g.reach(&g.entry)
		for _, v := range g.unit.variables {
			if v.forgets() {
				g.reset(v)
			}
		}
		g.statements(g.unit.body)
		g.emit(machine.Instruction{Op: machine.Return, A: g.back})
	}
	return true
}

// forgets reports whether v starts afresh in each call, whatever the caller does.
func (v *variable) forgets() bool {
	return v.value == nil && v.alias == nil && !v.Constant && (v.Section == syntax.Temp ||
		v.unit.Kind == syntax.Function && (v.Section == syntax.Local || v.Section == syntax.Output))
}

func (g *generator) reset(v *variable) {
	cell := g.static(v).cell
	if _, ok := g.blanks[v]; !ok {
		cells := make([]uint64, v.size())
		v.fill(cells)
		g.blanks[v] = 0
		switch {
		case len(cells) == 1:
			g.blanks[v] = g.constant(cells[0])
		case slices.Max(cells) != 0:
			g.blanks[v] = g.allocate(len(cells))
			copy(g.code.Memory[g.blanks[v]:], cells)
		}
	}
	switch blank := g.blanks[v]; {
	case v.size() == 1:
		g.move(cell, blank)
	case blank != 0:
		g.copy(v.typ, place{offset: cell}, place{offset: blank})
	case v.typ.isString():
		g.move(cell, g.constant(0))
	default:
		g.emit(machine.Instruction{Op: machine.Clear, Dst: cell, N: int32(v.size())})
	}
}

// routineFor returns the code for a unit whose instance, if any, is at self.
func (g *generator) routineFor(u *unit, self place) *routine {
	key := routineKey{u, self}
	if u.Kind == syntax.Block && g.routines[key] == nil {
		if self.base != 0 || g.copied+u.weight > copyBudget {
			key.self = place{}
		} else {
			g.copied += u.weight + 1
		}
	}
	if g.routines[key] == nil {
		r := &routine{routineKey: key, back: g.allocate(1)}
		if u.Kind == syntax.Block && key.self == (place{}) {
			r.self.base = g.allocate(1)
		}
		g.routines[key], g.pending = r, append(g.pending, r)
	}
	return g.routines[key]
}

func (g *generator) enter(r *routine) {
	g.jump(&r.entry, machine.Instruction{Op: machine.Call, A: r.back})
}

func (g *generator) emit(in machine.Instruction) {
	if len(g.code.Instructions) >= g.maxInstructions {
		panic(tooLarge{})
	}
	g.code.Instructions, g.code.Lines = append(g.code.Instructions, in), append(g.code.Lines, g.line)
}

func (g *generator) move(dst, from int32) {
	if dst != from {
		g.emit(machine.Instruction{Op: machine.Move, Dst: dst, A: from})
	}
}

func (g *generator) jump(to *target, in machine.Instruction) {
	in.Dst = to.pc
	if to.pc == 0 {
		to.jumps = append(to.jumps, len(g.code.Instructions))
	}
	g.emit(in)
}

func (g *generator) reach(t *target) {
	t.pc = int32(len(g.code.Instructions))
	for _, i := range t.jumps {
		g.code.Instructions[i].Dst = t.pc
	}
}

func (g *generator) allocate(size int) int32 {
	cell := len(g.code.Memory)
	if cell+size > g.maxCells {
		panic(tooLarge{})
	}
	g.code.Memory = append(g.code.Memory, make([]uint64, size)...)
	return int32(cell)
}

func (g *generator) constant(bits uint64) int32 {
	if g.constants[bits] == 0 {
		g.constants[bits] = g.allocate(1)
		g.code.Memory[g.constants[bits]] = bits
	}
	return g.constants[bits]
}

func (g *generator) static(v *variable) *static {
	if g.statics[v] == nil {
		s := &static{variable: v, cell: g.allocate(v.size())}
		v.fill(g.code.Memory[s.cell:])
		g.statics[v], g.order = s, append(g.order, s)
	}
	return g.statics[v]
}

// scratch returns cells that are free until the end of the statement.
func (g *generator) scratch(size int) (cell int32) {
	if free := g.free[size]; len(free) > 0 {
		cell, g.free[size] = free[len(free)-1], free[:len(free)-1]
	} else {
		cell = g.allocate(size)
	}
	g.temporary = append(g.temporary, block{cell, size})
	return cell
}

// release frees all but the first n temporaries.
func (g *generator) release(n int) {
	for _, b := range g.temporary[n:] {
		g.free[b.size] = append(g.free[b.size], b.cell)
	}
	g.temporary = g.temporary[:n]
}

// needText makes the machine keep room to hold a string of type t as bytes.
func (g *generator) needText(t *typ) {
	bytes := t.length
	if t.kind == iec.WSTRING {
		bytes *= utf8.UTFMax
	}
	g.code.LongestText = max(g.code.LongestText, bytes)
}

// link records which tag stands behind each variable that the code uses.
func (g *generator) link() *Program {
	p := &Program{Calls: g.calls}
	add := func(s *static, name string, to machine.Source, t *typ, offset int) {
		l := machine.Link{Name: name, To: to, Type: t.tagType(), Cell: s.cell + int32(offset), Write: s.written.Line != 0, Mark: s.mark}
		g.code.Links = append(g.code.Links, l)
		g.needText(t)
		if l.Write {
			p.Writes = append(p.Writes, Name{name, s.written})
		} else if to == machine.TagValue || to == machine.TagQuality {
			p.Reads = append(p.Reads, name)
		}
	}
	for _, s := range g.order {
		if s.variable.link != nil {
			add(s, s.variable.link.name, s.variable.link.to, s.typ, 0)
		}
		if !s.lasts() {
			continue
		}
		for l := range s.leaves {
			if !l.private {
				add(s, l.name, machine.TagValue, l.typ, l.offset)
				continue
			}
			key := fmt.Sprintf("%s:%x", syntax.Key(l.name), l.typ.shape)
			g.code.Private = append(g.code.Private, machine.Private{Key: key, Cell: s.cell + int32(l.offset), Size: int32(l.typ.size)})
		}
	}
	slices.SortFunc(g.code.Private, func(a, b machine.Private) int { return cmp.Compare(a.Key, b.Key) })
	return p
}
