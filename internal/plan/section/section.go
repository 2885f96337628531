// Package section lets a service plan its own section of the project file, such
// as mqtt, without package taskcfg knowing the service.
//
// The services register their planners while the program starts. Package taskcfg
// calls each with a [Project], which belongs to the goroutine that is planning.
// Later the running service gets back what it has planned with [Settings].
package section

import (
	"encoding/json"
	"iter"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A Planner is the planning half of a service.
type Planner interface {
	// Plan reads the service's section, reports its mistakes, and passes its
	// settings to [Project.Add]. It does no IO and keeps no state.
	Plan(*Project)
}

var planners []Planner

// Register adds a planner. It must be called before any project is planned.
func Register(p Planner) { planners = append(planners, p) }

// A Project is a project whose tags, devices and programs have been planned.
type Project struct {
	File     Element // the root of the project file
	Plan     *plan.Plan
	Problems *diag.List
	// FindTags returns the tag that e names, or the members of that array or
	// structure. It reports a name that is neither.
	FindTags func(e Element) []int
	// Members returns the tags of a device, a program, an array or a structure,
	// without the bits of bitfields. For any other name it returns nil.
	Members func(name string) []int
}

// PlanServices calls the registered planners, in the order of their registration.
func (p *Project) PlanServices() {
	for _, planner := range planners {
		planner.Plan(p)
	}
}

// Add puts a service's settings into the Plan. A section that is a list adds each entry.
func (p *Project) Add(key string, at diag.Pos, settings any) {
	encoded, err := json.Marshal(settings)
	if err != nil {
		p.Problems.Errorf(at, "%s cannot be planned: %v", key, err)
	}
	p.Plan.Services = append(p.Plan.Services, plan.Service{Key: key, Pos: at, Settings: string(encoded)})
}

// Settings yields what was added to a Plan under a key, each with its place in the project file.
func Settings[T any](p *plan.Plan, key string) iter.Seq2[*T, diag.Pos] {
	return func(yield func(*T, diag.Pos) bool) {
		for _, s := range p.Services {
			if s.Key != key {
				continue
			}
			settings := new(T)
			if err := json.Unmarshal([]byte(s.Settings), settings); err != nil {
				// A Plan never leaves the binary that made it, so this is a mistake in T.
				panic("section: the settings of " + key + " cannot be read back: " + err.Error())
			}
			if !yield(settings, s.Pos) {
				return
			}
		}
	}
}

// An Element is a value in the project file, which has been checked against the
// schema. One that is absent, or that the schema has rejected, reads as empty, so
// that planning goes on and no mistake is reported twice.
type Element interface {
	Key() string
	Pos() diag.Pos

	Written() bool     // it is there, usable or not
	Given() bool       // it is there, and usable
	Rejected() bool    // the schema check has reported it
	HasRejected() bool // the schema check has reported one of its members

	Get(key string) Element     // a member of a mapping, in any letter case
	Members() iter.Seq[Element] // of a mapping
	Entries() iter.Seq[Element] // of a list; a single value counts as a list of one

	Text() string   // as it is written
	Word() string   // without the spaces around it
	Choice() string // in lower case, like the schema's choices
	Boolean(otherwise bool) bool
	Integer(otherwise int) int
	// Duration reports a value that is no time, or is not positive.
	Duration(otherwise time.Duration) time.Duration
	// Node returns a mapping in the form that drivers get, without some of its keys.
	Node(name string, except ...string) *iodrv.Node
}
