//go:build system

package processes

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

const total = "{name: total, type: ULINT}"

func (p *plant) expectValue(tag, want string) {
	p.Helper()
	tags, err := p.Tags(p.ctx, tag)
	p.check(err)
	if got := fmt.Sprint(tags[0].Value); got != want {
		p.Errorf("%s is %s, want %s", tag, got, want)
	}
}

func TestAReloadAndARestartKeepTheSameValues(t *testing.T) {
	const (
		integer  = "{name: x, type: INT, initial: 5, retain: true}"
		wider    = "{name: X, type: DINT, initial: 5, retain: true}"
		narrower = "{name: x, type: SINT, initial: 6, retain: true}"
		text     = "{name: x, type: STRING(8), initial: none, retain: true}"
		volatile = "{name: x, type: INT, initial: 7}"
	)
	steps := []struct{ variable, want string }{
		{wider, "300"}, {narrower, "6"}, {integer, "300"}, {total, ""}, {integer, "300"},
		{narrower, "6"}, {text, "none"}, {narrower, "6"}, {wider, "300"},
		{total, ""}, {volatile, "7"}, {integer, "7 or 5"},
	}
	for how, restarts := range map[string]func(step int) bool{
		"reloads":  func(int) bool { return false },
		"restarts": func(int) bool { return true },
		"in turn":  func(step int) bool { return step%2 == 0 },
	} {
		t.Run(how, func(t *testing.T) {
			p := newPlant(t)
			p.edit(total, integer)
			r, _ := p.run()
			p.did(p.Set(p.ctx, "x", "300"))
			was := integer
			for i, step := range steps {
				p.edit(was, step.variable)
				was = step.variable
				running, initial, differ := strings.Cut(step.want, " or ")
				if restarts(i) {
					p.terminate(r)
					r, _ = p.run()
				} else {
					p.did(p.Reload(p.ctx))
				}
				if differ && restarts(i) { // Only a reload has the value of a variable that was not retained.
					p.expectValue("x", initial)
				} else if running != "" {
					p.expectValue("x", running)
				}
				if i == 1 {
					p.awaitLog(r, "if the change is undone: X = 300")
				}
			}
		})
	}
}

func TestAForcedValueIsNotRetained(t *testing.T) {
	p := newPlant(t)
	p.edit(total, "{name: x, type: INT, retain: true}\n  - {name: later, type: INT, retain: true}")
	p.edit("start: run", "start: run, retainInterval: 1s")
	_, status := p.run()
	p.did(p.Set(p.ctx, "x", "60"))
	p.did(p.Force(p.ctx, "x", "999"))
	p.did(p.Set(p.ctx, "later", "1"))
	testenv.Eventually(t, "a save", func() bool { return strings.Contains(read(filepath.Join(p.state, "retained")), "INT 1 later") })
	p.signal(status.CorePid, syscall.SIGKILL)
	p.successor(status)
	p.expectValue("x", "60")
}

func TestACoreWithoutASupervisorStoresItsValues(t *testing.T) {
	p := newPlant(t)
	p.edit(total, "{name: x, type: INT, retain: true}")
	p.edit("start: run", "start: run, retainInterval: 1h")
	r, status := p.run()
	for _, value := range []string{"1", "2"} {
		p.did(p.Set(p.ctx, "x", value))
	}
	p.signal(r.Process.Pid, syscall.SIGKILL)
	p.awaitLog(r, "the supervisor has died")
	p.launch(p.command())
	p.successor(status)
	p.expectValue("x", "2")
}

// The first release wrote testdata/released-state, with these variables.
func TestAReleasedStateFolderOpensWhole(t *testing.T) {
	p := newPlant(t)
	p.check(os.CopyFS(p.state, os.DirFS("testdata/released-state")))
	p.edit("start: run", "start: previous")
	p.edit(total, "{name: starts, type: UDINT, retain: true}\n  - {name: level, type: REAL, retain: true}\n  - {name: recipe, type: STRING(20), retain: true}")
	_, status := p.run()
	p.expectState(status, api.Run, "")
	p.expectValue("starts", "4711")
	p.expectValue("level", "2.5")
	p.expectValue("recipe", "rye bread")
}

func TestASimulationLeavesThePlantsFaultAlone(t *testing.T) {
	p := newPlant(t)
	r, status := p.run()
	p.signal(status.CorePid, syscall.SIGKILL)
	p.successor(status)
	p.terminate(r)

	r, status = p.run("--simulate")
	p.expectState(status, api.Run, "")
	p.did(p.Stop(p.ctx))
	p.terminate(r)

	_, status = p.run()
	p.expectState(status, api.Fault, "SIGKILL")
}

func TestAColdResetForgetsDroppedValuesToo(t *testing.T) {
	const x = "{name: x, type: INT, initial: 5, retain: true}"
	p := newPlant(t)
	p.edit(total, x)
	p.run()
	p.did(p.Set(p.ctx, "x", "300"))
	p.edit(x, total)
	p.did(p.Reload(p.ctx))
	p.did(p.Stop(p.ctx))
	p.did(p.ResetCold(p.ctx))
	p.edit(total, x)
	p.did(p.Reload(p.ctx))
	p.expectValue("x", "5")
}
