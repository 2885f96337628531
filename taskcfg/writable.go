package taskcfg

import (
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A mark is a tag's writable key. It is checked later, when the outputs have their owners.
type mark struct {
	tag      int
	writable bool
	pos      diag.Pos
}

func (p *planner) mark(tag int, e element) {
	if e.given() {
		p.marks = append(p.marks, mark{tag, e.boolean(false), e.pos()})
	}
}

// planWritable marks the tags that the project lists, which is how a program's
// variables get their mark, and then those that have the key themselves.
func (p *planner) planWritable(list element) {
	var marks []mark
	for e := range list.entries() {
		if !e.given() {
			continue
		}
		for _, tag := range p.findTags(e.word(), e.pos()) {
			marks = append(marks, mark{tag, true, e.pos()})
		}
	}
	marks = append(marks, p.marks...)
	for _, m := range marks {
		p.plan.Tags[m.tag].Writable = m.writable
		for _, bit := range p.plan.Tags[m.tag].Bits {
			p.plan.Tags[bit.Tag].Writable = m.writable
		}
	}
	refused := map[diag.Pos]bool{}
	for _, m := range marks {
		tag := &p.plan.Tags[m.tag]
		if why := p.whyNotWritable(m.tag); why != "" && m.writable && tag.Writable && !refused[m.pos] {
			refused[m.pos] = true
			p.problems.Errorf(m.pos, "%s cannot be writable, since %s", tag.Name, why)
		}
	}
	// A write to a bitfield would get round the refusal of one of its bits.
	for bit, whole := range p.wholes {
		p.plan.Tags[whole].Writable = p.plan.Tags[whole].Writable && p.plan.Tags[bit].Writable
	}
}

func (p *planner) whyNotWritable(tag int) string {
	if p.plan.Tags[tag].Direction == iodrv.Input {
		return "it is an input; mark a variable, setting, command or output"
	}
	if o, owned := p.ownerOf(tag, nil); owned != plan.None {
		return "it is written by " + o.who + "; mark a variable that is used there instead"
	}
	return ""
}

// findTags is findTag for a name that may also be that of an array or a
// structure, and then stands for its members.
func (p *planner) findTags(name string, at diag.Pos) (tags []int) {
	key := iec.Fold(name)
	if _, exact := p.lookup(name); !exact && p.names[key].device == nil && p.names[key].what != aProgram {
		if p.members == nil {
			p.members = p.allMembers()
		}
		tags = p.members[key]
		if tags != nil {
			return tags
		}
	}
	if tag := p.findTag(name, at, ""); tag != plan.None {
		tags = append(tags, tag)
	}
	return tags
}

// allMembers lists the tags, in order, under the folded name of each whole that holds them.
func (p *planner) allMembers() map[string][]int {
	members := map[string][]int{}
	for tag := range p.plan.Tags {
		if _, isBit := p.wholes[tag]; isBit {
			continue
		}
		for _, name := range []string{p.plan.Tags[tag].Name, p.plan.Tags[tag].Alias} {
			name = iec.Fold(name)
			for end := strings.LastIndexAny(name, ".["); end > 0; end = strings.LastIndexAny(name[:end], ".[") {
				members[name[:end]] = append(members[name[:end]], tag)
			}
		}
	}
	return members
}
