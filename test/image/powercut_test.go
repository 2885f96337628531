//go:build image

package image_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
)

var (
	cuts = flag.Int("cuts", 20, "how often TestPowerCuts cuts the power")
	seed = flag.Uint64("seed", 1, "for the moments of the cuts")
)

// A plant is a gateway, and what it was last seen to run.
type plant struct {
	*gateway
	project project
	newest  project // the last one offered
	owed    bool    // newest is in the inbox, so the next boot must run it
	system  system
	saved   int64             // a count that has been seen in the retained files
	updates map[string]string // by version
}

// An activity starts something that writes to the card, and returns a function
// that tells when it has finished.
type activity func(p *plant, t *testing.T) (finished func() bool)

// TestPowerCuts gives each activity a card of its own, and an equal share of the cuts.
func TestPowerCuts(t *testing.T) {
	t.Parallel()
	updates := map[string]string{}
	for _, version := range []string{"1", "2"} {
		_, updates[version] = build(t, imx6ul.name, testenv.Takt(t, imx6ul.goarch), version, "")
	}
	for name, a := range map[string]activity{
		"a deploy":                    (*plant).deploy,
		"a boot with a changed inbox": (*plant).takeIn,
		"the writing of an update":    (*plant).update,
		"the trial of an update":      (*plant).try,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := &plant{gateway: newGateway(t, imx6ul), system: system{Version: "1", Slot: "a"}, updates: updates}
			p.cutShort(t, a, (*cuts+3)/4)
		})
	}
}

// cutShort first lets an activity finish, to learn how long it takes. Then it
// divides a little more than that into equal parts, and cuts at random in each.
func (p *plant) cutShort(t *testing.T, a activity, cuts int) {
	p.settings(t)
	p.offer(t)
	p.restart(t)

	finished := a(p, t)
	began := time.Now()
	p.Await(t, "the activity's end", finished)
	takes := time.Since(began).Round(time.Millisecond)
	if p.restart(t) == "the old version" {
		t.Fatal("it was not cut short, and had no effect")
	}

	random := rand.New(rand.NewPCG(*seed, uint64(len(t.Name()))))
	for cut := range cuts {
		moment := time.Duration((float64(cut) + random.Float64()) / float64(cuts) * 1.25 * float64(takes)).Round(time.Millisecond)
		a(p, t)
		time.Sleep(moment)
		p.pullPlug()
		t.Logf("cut at %v of %v: %s", moment, takes, p.restart(t))
	}

	_ = p.ssh(t, "reboot").Run() // it may lose its connection
	p.Await(t, "an orderly end", func() bool { return !p.Running() })
	run(t, "e2fsck", "-fn", fmt.Sprintf("%s?offset=%d", p.card, stateStart))
}

// restart powers up, and checks that the old or the new project and system run, whole.
func (p *plant) restart(t *testing.T) string {
	t.Helper()
	p.powerUp(t)
	oldProject, oldSystem := p.project, p.system
	if p.owed {
		p.project, p.owed = p.newest, false
	}
	p.project = p.awaitProject(t, p.project, p.newest)
	p.checkRetained(t)
	if strings.Contains(p.Console(), "is on trial") {
		p.awaitConsole(t, "has passed its trial")
	}
	p.system = p.gateway.system(t)
	if want := map[string]string{"a": "1", "b": "2"}[p.system.Slot]; p.system.Version != want || p.system.OnTrial {
		t.Fatalf("the system is %+v, want version %s", p.system, want)
	}
	if p.project == oldProject && p.system == oldSystem {
		return "the old version"
	}
	return "the new version"
}

// checkRetained wants all values from one cycle, and none older than a save from before the cut.
func (p *plant) checkRetained(t *testing.T) {
	t.Helper()
	// The copy is written second, so what it holds is on the card.
	output := succeed(t, p.ssh(t, `until awk '/ Count.first$/ {print $2; found = 1} END {exit !found}' /var/lib/takt/retained.copy >/tmp/saved 2>&1
		do sleep 1; done; cat /tmp/saved; takt get Count.restored Count.torn --json`))
	saved, answer, _ := strings.Cut(output, "\n")
	var tags []struct{ Value any }
	check(t, json.Unmarshal([]byte(answer), &tags))
	if restored, torn := int64(tags[0].Value.(float64)), tags[1].Value.(bool); restored < p.saved || torn {
		t.Fatalf("the retained count is %d, after %d was saved; its cells differ: %v", restored, p.saved, torn)
	}
	var err error
	p.saved, err = strconv.ParseInt(saved, 16, 64)
	check(t, err)
}

func (p *plant) nextProject(t *testing.T) string {
	p.newest++
	if p.newest.outputs() == p.project.outputs() {
		p.newest++
	}
	return folder(t, p.newest.files(t))
}

func (p *plant) deploy(t *testing.T) func() bool {
	return p.launch(t, p.laptop(t, "deploy", p.nextProject(t)))
}

func (p *plant) spareUpdate() string {
	return p.updates[map[string]string{"1": "2", "2": "1"}[p.system.Version]]
}

func (p *plant) update(t *testing.T) func() bool {
	return p.launch(t, p.laptop(t, "update", "--later", p.spareUpdate()))
}

func (p *plant) try(t *testing.T) func() bool {
	succeed(t, p.laptop(t, "update", p.spareUpdate()))
	p.followReboot(t)
	p.awaitConsole(t, "is on trial")
	return p.onConsole("has passed its trial")
}

// offer puts the next project into the inbox.
func (p *plant) offer(t *testing.T) {
	p.pullPlug()
	p.card.copyIn(t, p.nextProject(t))
	p.owed = true
}

func (p *plant) takeIn(t *testing.T) func() bool {
	p.offer(t)
	p.powerUp(t)
	p.awaitConsole(t, "takt: system")
	return p.onConsole("the PLC is in RUN")
}

// untilLocked ends when one more file is locked. A deploy and an update each take a lock just before they write.
const untilLocked = `count() { n=0; while read -r _; do n=$((n+1)); done </proc/locks; }
count; was=$n; echo; until count; [ $n -gt $was ]; do usleep 30000; done`

// launch starts a command and returns when that begins to write.
func (p *plant) launch(t *testing.T, cmd *exec.Cmd) func() bool {
	t.Helper()
	watcher := p.ssh(t, untilLocked)
	watching, err := watcher.StdoutPipe()
	check(t, errors.Join(err, watcher.Start()))
	_, err = watching.Read(make([]byte, 1))
	check(t, errors.Join(err, cmd.Start()))
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // the cut breaks its connection; restart judges the result
		close(ended)
	}()
	check(t, watcher.Wait())
	return func() bool {
		select {
		case <-ended:
			return true
		default:
			return false
		}
	}
}

func (p *plant) onConsole(text string) func() bool {
	return func() bool { return strings.Contains(p.Console(), text) }
}
