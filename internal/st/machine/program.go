package machine

import (
	"fmt"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A Program is loaded code. It implements [logic.Program] and [plan.Stateful].
type Program struct {
	code    *Code
	steps   []step
	memory  []uint64
	scratch []byte

	// Most links are numbers, and have lists of their own for speed.
	reads     []number
	variables []number // written after every pass
	outputs   []number // written if marked
	others    []other
}

type number struct {
	tag        logic.Output
	cell, mark int32
}

type other struct {
	Link
	tag       logic.Output
	diagnosis func() iodrv.Diagnosis
}

// New makes a program from what [Code.Encode] returned.
func New(data []byte) (logic.Program, error) {
	code, err := decode(data)
	if err != nil {
		return nil, err
	}
	steps := make([]step, len(code.Instructions))
	link(steps, code.Instructions, code.Memory)
	code.Instructions = nil
	return &Program{code: code, steps: steps, memory: code.Memory, scratch: make([]byte, 0, max(code.LongestText, FormatLen))}, nil
}

// Declare binds the links.
func (p *Program) Declare(d logic.Declaration) {
	p.reads, p.variables, p.outputs, p.others = nil, nil, nil, nil
	for _, l := range p.code.Links {
		o := other{Link: l}
		switch {
		case l.To == DeviceOK || l.To == DeviceDiagnosis:
			o.diagnosis = d.Diagnosis(l.Name)
		case l.Write:
			o.tag = d.Writes(l.Name)
		default:
			o.tag.Input = d.Reads(l.Name)
		}
		if l.To != TagValue || l.Type.Kind.IsString() {
			p.others = append(p.others, o)
			continue
		}
		n := number{o.tag, l.Cell, l.Mark}
		p.reads = append(p.reads, n)
		switch {
		case l.Mark != 0:
			p.outputs = append(p.outputs, n)
		case l.Write:
			p.variables = append(p.variables, n)
		}
	}
}

// Run is one pass. One that fails publishes nothing.
func (p *Program) Run(c *logic.Cycle) error {
	m := p.memory
	m[NowCell], m[ElapsedCell], m[ClockCell] = uint64(c.Now), uint64(c.Elapsed), uint64(c.Time.UnixNano())
	p.read()
	if err := p.execute(c); err != nil {
		return err
	}
	p.publish()
	return nil
}

func (p *Program) read() {
	m := p.memory
	for _, n := range p.reads {
		m[n.cell] = n.tag.Bits()
	}
	for i := range p.others {
		switch o := &p.others[i]; o.To {
		case TagValue:
			putText(m[o.Cell:][:o.Type.Len+1], o.tag.Text(), o.Type.Kind == iec.WSTRING)
		case TagQuality:
			m[o.Cell] = uint64(o.tag.Quality())
		case DeviceOK:
			m[o.Cell] = truth(o.diagnosis().OK())
		case DeviceDiagnosis:
			m[o.Cell] = uint64(o.diagnosis())
		}
	}
}

func (p *Program) publish() {
	m := p.memory
	for _, n := range p.variables {
		n.tag.SetBits(m[n.cell])
	}
	for _, n := range p.outputs {
		if m[n.mark] != 0 {
			m[n.mark] = 0
			n.tag.SetBits(m[n.cell])
		}
	}
	for i := range p.others {
		if o := &p.others[i]; o.Write && (o.Mark == 0 || m[o.Mark] != 0) {
			if o.Mark != 0 {
				m[o.Mark] = 0
			}
			p.scratch = appendText(p.scratch[:0], textAt(m, uint64(o.Cell)), o.Type.Kind == iec.WSTRING)
			o.tag.SetText(p.scratch)
		}
	}
}

func (p *Program) execute(c *logic.Cycle) error {
	for s := &p.steps[0]; ; {
		s = run(s, p.steps, p.memory)
		switch in := &s.Instruction; {
		case in.Op == Halt:
			return nil
		case c.Cancelled.Load():
			return p.fail(s.pc, "the watchdog stopped the program here; check that its loops end in time")
		case in.Op < Move: // it is time to look whether the watchdog has tripped
		case in.Op >= CopyText:
			p.text(in)
			s = s.next
		case rare(in, p.memory):
			s = s.next
		default:
			return p.fail(s.pc, explain(in, p.memory))
		}
	}
}

func explain(in *Instruction, m []uint64) string {
	value := func(cell int32) iec.Value { return iec.FromBits(in.Kind, m[cell]) }
	switch in.Op {
	case Index, LoadElement, StoreElement:
		return fmt.Sprintf("index %s is outside %d..%d; check it before use", value(in.A), in.C, int64(in.C)+int64(in.N)-1)
	case Check:
		return fmt.Sprintf("%s is outside the range %s..%s; check it before use, or apply LIMIT", value(in.A), value(in.B), value(in.C))
	}
	return "division by zero; check the divisor before use"
}

func (p *Program) fail(pc int32, why string) error {
	for _, l := range p.code.Links {
		if l.Mark != 0 {
			p.memory[l.Mark] = 0
		}
	}
	at := p.code.Lines[pc]
	return fmt.Errorf("%s:%d: %s", p.code.Files[at.File], at.Line, why)
}

// Inherit takes over the private state that has kept its name and type.
func (p *Program) Inherit(from logic.Program) {
	old, ok := from.(*Program)
	if !ok {
		return
	}
	for mine, theirs := p.code.Private, old.code.Private; len(mine) > 0 && len(theirs) > 0; {
		order := strings.Compare(mine[0].Key, theirs[0].Key)
		if order == 0 {
			copy(p.memory[mine[0].Cell:][:mine[0].Size], old.memory[theirs[0].Cell:])
		}
		if order <= 0 {
			mine = mine[1:]
		}
		if order >= 0 {
			theirs = theirs[1:]
		}
	}
}
