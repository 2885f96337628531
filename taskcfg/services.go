package taskcfg

import (
	"iter"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/iodrv"
)

// planServices lets each service of this binary plan its section of the project.
// A program that does not import package takt has no services; their sections are
// then checked against the schema only.
func (p *planner) planServices(project element) {
	services := section.Project{
		File: sectionElement{project, p}, Plan: p.plan, Problems: &p.problems,
		FindTags: func(e section.Element) []int { return p.findTags(e.Word(), e.Pos()) },
		Members:  p.membersOf,
	}
	services.PlanServices()
}

func (p *planner) membersOf(name string) []int {
	key := iec.Fold(name)
	if _, isTag := p.lookup(key); isTag {
		return nil
	}
	if p.members == nil {
		p.members = p.allMembers()
	}
	return p.members[key]
}

// A sectionElement is an element as a [section.Element].
type sectionElement struct {
	element
	planner *planner
}

func (e sectionElement) Key() string                 { return e.key }
func (e sectionElement) Pos() diag.Pos               { return e.pos() }
func (e sectionElement) Written() bool               { return e.written() }
func (e sectionElement) Given() bool                 { return e.given() }
func (e sectionElement) Rejected() bool              { return e.rejected() }
func (e sectionElement) HasRejected() bool           { return e.hasRejected() }
func (e sectionElement) Text() string                { return e.text() }
func (e sectionElement) Word() string                { return e.word() }
func (e sectionElement) Choice() string              { return e.choice() }
func (e sectionElement) Boolean(otherwise bool) bool { return e.boolean(otherwise) }
func (e sectionElement) Integer(otherwise int) int   { return e.integer(otherwise) }

func (e sectionElement) Duration(otherwise time.Duration) time.Duration {
	return e.planner.duration(e.element, otherwise)
}

func (e sectionElement) Node(name string, except ...string) *iodrv.Node { return e.tree(name, except) }

func (e sectionElement) Get(key string) section.Element { return sectionElement{e.get(key), e.planner} }

func (e sectionElement) Members() iter.Seq[section.Element] { return e.wrap(e.members()) }
func (e sectionElement) Entries() iter.Seq[section.Element] { return e.wrap(e.entries()) }

func (e sectionElement) wrap(elements iter.Seq[element]) iter.Seq[section.Element] {
	return func(yield func(section.Element) bool) {
		for inner := range elements {
			if !yield(sectionElement{inner, e.planner}) {
				return
			}
		}
	}
}
