package taskcfg

import (
	"math"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

// The section of a PLC's target settings that limits its tasks.
const taskSection = "taskconfiguration"

// typeLimits has the target settings that allow and count each type of task.
var typeLimits = map[plan.TaskType]struct{ support, count string }{
	plan.Cyclic:       {"supportinterval", "maxintervaltasks"},
	plan.Event:        {"supportevent", "maxeventtasks"},
	plan.Status:       {"supportstatus", "maxstatustasks"},
	plan.Freewheeling: {"supportfreewheeling", "maxfreetasks"},
	plan.External:     {"supportexternal", "maxexternalevents"},
}

// limit returns a target setting as a number; a boolean is 0 or 1. A negative one sets no limit.
func (p *planner) limit(name string, otherwise int64) int64 {
	if p.root.description == nil {
		return otherwise
	}
	s, found := p.root.description.Setting(taskSection, name)
	if !found || s.Value == "" {
		return otherwise
	}
	if on, ok := parseBool(s.Value); ok {
		return int64(iec.Bool(on).Bits())
	}
	v, err := iec.Parse(iec.LINT.Type(), s.Value)
	if err != nil {
		p.problems.Warnf(s.Pos, "the target setting %s is ignored: %v", name, err)
	}
	if err != nil || v.Int() < 0 {
		return otherwise
	}
	return v.Int()
}

func (p *planner) limits(least, most string) (low, high int64) {
	return p.limit(least, 0), p.limit(most, math.MaxInt64)
}

// checkTaskLimits holds the tasks to the target's settings.
func (p *planner) checkTaskLimits() {
	target := p.root.name
	if most := p.limit("maxnumoftasks", math.MaxInt64); int64(len(p.tasks)) > most {
		p.problems.Errorf(p.tasks[most].pos, "there are %d tasks, and %s takes at most %d; put programs together in fewer tasks", len(p.tasks), target, most)
	}
	highest, lowest := p.limits("mintaskpriority", "maxtaskpriority")
	counts := map[plan.TaskType]int64{}
	for _, t := range p.tasks {
		most := p.limit(typeLimits[t.Type].count, math.MaxInt64)
		counts[t.Type]++
		switch {
		case p.limit(typeLimits[t.Type].support, 1) == 0:
			p.problems.Errorf(t.pos, "%s has no %s tasks; give %s another type", target, t.Type, t.Name)
		case counts[t.Type]-1 == most:
			p.problems.Errorf(t.pos, "%s takes at most %d %s tasks; give %s another type, or put programs together", target, most, t.Type, t.Name)
		}
		if priority := int64(t.Priority); priority < highest || priority > lowest {
			p.problems.Errorf(t.where("priority"), "the task %s cannot have priority %d on %s; give it one from %d to %d", t.Name, t.Priority, target, highest, min(lowest, 31))
		}
		if t.Type == plan.Cyclic {
			p.checkTime(t, "interval", t.Interval, "cycletimemin_us", "cycletimemax_us")
		}
		if t.Watchdog.Time > 0 && t.entry.get("watchdog").given() {
			p.checkTime(t, "watchdog", t.Watchdog.Time, "watchdogtimemin_us", "watchdogtimemax_us")
		}
	}
}

func (p *planner) checkTime(t *task, key string, d time.Duration, leastSetting, mostSetting string) {
	const message = "the %s of the task %s cannot be %v on %s; make it at %s %v"
	switch least, most := p.limits(leastSetting, mostSetting); {
	case d.Microseconds() < least:
		p.problems.Errorf(t.where(key), message, key, t.Name, d, p.root.name, "least", time.Duration(least)*time.Microsecond)
	case d.Microseconds() > most:
		p.problems.Errorf(t.where(key), message, key, t.Name, d, p.root.name, "most", time.Duration(most)*time.Microsecond)
	}
}

// where returns the place at which a task has, or would have, a key.
func (t *task) where(key string) diag.Pos {
	if t.entry.written() {
		return t.entry.get(key).pos()
	}
	return t.pos
}
