package services

import (
	"bytes"
	"context"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
)

// reload runs to its end even if the client leaves, since it must be done wholly or not at all.
func (s *services) reload(ctx context.Context) (api.Reloaded, error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	r, err := s.runStored()
	if err == nil {
		setAuditTarget(ctx, "", summary(r))
	}
	return r, err
}

// runStored plans the stored project and has the core run it. The caller holds s.reloading.
func (s *services) runStored() (r api.Reloaded, err error) {
	defer debug.FreeOSMemory()
	encoded, problems := s.project.plan()
	if problems.Failed() {
		s.log.Warn("a reload was refused, since the project has mistakes")
		return r, mistakes("the project has mistakes; the running one is untouched", problems)
	}
	r.Changes, err = s.changesTo(s.ctx, encoded)
	if err != nil {
		return r, err
	}
	owedBefore := s.owedAndRemoved()
	r.Changed, err = s.offer(encoded, problems)
	if err != nil {
		return r, err
	}
	if r.Changed {
		s.logChanges(r.Changes)
		problems = append(problems, s.follow()...)
	}
	var earlier []string
	r.Owed, earlier = newDebts(owedBefore, s.owedAndRemoved())
	if earlier != nil {
		problems.Warnf(diag.Pos{}, "outputs that an earlier change removed are still owed their stop values: %s; see `takt status`", diag.Names(earlier))
	}
	r.Warnings = problems
	return r, nil
}

// changesTo says what a reload to an encoded Plan would do now.
func (s *services) changesTo(ctx context.Context, encoded []byte) ([]api.Change, error) {
	changes := []api.Change{}
	now, err := s.mirror.Snapshot(ctx)
	if err != nil || bytes.Equal(now.Encoded, encoded) {
		return changes, err
	}
	next, err := plan.Decode(encoded) // so that it is compared as the core would get it
	if err != nil {
		return changes, err
	}
	running := plan.Running{
		Plan: now.Plan, InRun: now.State == api.Run, Hidden: machine.Hidden,
		Value: func(tag int) (iec.Value, bool) { return now.Samples[tag].Value, now.Samples[tag].Forced },
	}
	for _, c := range plan.Changes(running, next) {
		changes = append(changes, api.Change{Kind: c.Kind, Name: c.Name, Change: c.Change, Detail: c.Detail, Effect: string(c.Effect), Value: c.Value})
	}
	return changes, nil
}

func (s *services) logChanges(changes []api.Change) {
	for _, section := range api.Sections(changes) {
		log := s.log.Warn
		if section.Effect == "" || section.Effect == string(plan.GetsNewDriver) {
			log = s.log.Info
		}
		log("reload: " + strings.ToLower(section.Title) + ": " + strings.Join(section.Lines, "; "))
	}
}

// owedAndRemoved lists the debts to outputs that the project no longer has.
func (s *services) owedAndRemoved() (debts []api.Debt) {
	status, _ := s.core.Status(s.ctx) // A core that has died leaves a FAULT, which says more.
	for _, d := range status.Owed {
		if d.Removed {
			debts = append(debts, d)
		}
	}
	return debts
}

// newDebts returns what is owed after a reload and was not before, and names the
// rest. It counts, since a tag that is readdressed twice is owed twice.
func newDebts(before, after []api.Debt) (debts []api.Debt, earlier []string) {
	type output struct{ device, tag string }
	owed := map[output]int{}
	for _, d := range before {
		for _, tag := range d.Tags {
			owed[output{d.Device, tag}]++
		}
	}
	for _, d := range after {
		var tags []string
		for _, tag := range d.Tags {
			if key := (output{d.Device, tag}); owed[key] > 0 {
				owed[key]--
				earlier = append(earlier, tag)
			} else {
				tags = append(tags, tag)
			}
		}
		if tags != nil {
			d.Tags = tags
			debts = append(debts, d)
		}
	}
	return debts, earlier
}

// summary words a reload for the audit log, which cuts long texts. So the counts come first.
func summary(r api.Reloaded) string {
	if len(r.Changes) == 0 {
		return "nothing changed"
	}
	counts := map[plan.Effect]int{}
	for _, c := range r.Changes {
		counts[plan.Effect(c.Effect)]++
	}
	owed := 0
	for _, d := range r.Owed {
		owed += len(d.Tags)
	}
	var parts []string
	tell := func(what string, n int) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%s: %d", what, n))
		}
	}
	tell("stop values given", counts[plan.GetsStopValue])
	tell("still owed", owed)
	tell("values lost", counts[plan.LosesValue])
	tell("forces released", counts[plan.LosesForce])
	return strings.Join(append(parts, api.Sections(r.Changes)[0].Lines...), "; ")
}
