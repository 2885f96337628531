package core

import (
	"os"
	"slices"
	"sync"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/iodrv"
)

// A view holds the buffers through which the services look at the PLC.
type view struct {
	mu     sync.Mutex
	mirror buscycle.Mirror
	reader *subscription // the subscription that is up to date but for the mirror's list of changes
	status buscycle.Status
	plans  []*loaded // the running one is among them
}

// expect names the Plans that a pull may find running: two during a reload,
// which pulls do not wait for.
func (v *view) expect(plans ...*loaded) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.plans = plans
}

// running returns the Plan that runs, also in the middle of a reload.
func (p *plc) running() *loaded {
	p.view.mu.Lock()
	defer p.view.mu.Unlock()
	now := p.run.Plan()
	return p.view.plans[slices.IndexFunc(p.view.plans, func(l *loaded) bool { return l.Plan == now })]
}

// A subscription stands for one services process, from its first pull until its
// connection ends. Two can overlap for a moment, and then each gets everything
// with each pull.
type subscription struct{ plc *plc }

func (p *plc) Subscribe() bridge.Subscription { return &subscription{p} }

func (s *subscription) Pull(answer bridge.Pull) {
	p, v := s.plc, &s.plc.view
	v.mu.Lock()
	defer v.mu.Unlock()
	// The state is read first, so that it is never newer than the values.
	state, cause := p.run.State()
	replanned := p.run.Collect(&v.mirror)
	image := v.mirror.Image
	defer image.ClearChanged()

	if !replanned && v.reader == s {
		answer.Begin(nil, state.String(), cause)
		for _, changed := range image.Changed() {
			i := int(changed)
			answer.Change(i, image.Kind(i), image.Sample(i), image.Text(i))
		}
		v.explain(answer, false)
		return
	}
	v.reader = s
	running := slices.IndexFunc(v.plans, func(l *loaded) bool { return l.Plan == v.mirror.Plan })
	answer.Begin(v.plans[running].encoded, state.String(), cause)
	for i := range image.Len() {
		answer.Change(i, image.Kind(i), image.Sample(i), image.Text(i))
	}
	v.explain(answer, true)
}

func (p *plc) Status(s *api.Status) {
	p.view.mu.Lock()
	defer p.view.mu.Unlock()
	now := &p.view.status
	p.run.Status(now)
	s.State, s.Cause, s.Forces = now.State.String(), now.Cause, now.Forces
	s.CorePid, s.RealTime, s.Core = os.Getpid(), p.realTime, api.ReadUsage()

	s.Owed = slices.Grow(s.Owed[:0], len(now.Owed))[:len(now.Owed)]
	for i, from := range now.Owed {
		// The tags are copied, since another connection may fill the view before s is sent.
		d := &s.Owed[i]
		d.Device, d.Tags, d.Removed, d.Message = from.Device, append(d.Tags[:0], from.Tags...), from.Retired, from.Message
	}

	s.Tasks = s.Tasks[:0]
	running := p.run.Plan()
	planned := running.Tasks
	for i, t := range now.Tasks {
		s.Tasks = append(s.Tasks, api.Task{Name: t.Name, Cycles: t.Cycles, Overruns: t.Overruns, LatencyUs: quantiles(t.Latency), ExecUs: quantiles(t.Exec)})
		if i < len(planned) && planned[i].Name == t.Name { // unless a reload came between
			s.Tasks[i].IntervalUs = planned[i].Interval.Microseconds()
		}
	}
	s.Devices = slices.Grow(s.Devices[:0], len(now.Devices))[:len(now.Devices)]
	for i, from := range now.Devices {
		d := &s.Devices[i]
		d.Name, d.Flags, d.Message = from.Name, from.Diagnosis, from.Message
		d.Overloaded = d.Flags&iodrv.Overloaded != 0
		d.OK = d.Flags.OK() && !d.Overloaded
		d.Simulated, d.Disabled = false, false
		if i < len(running.Devices) && running.Devices[i].Name == d.Name {
			d.Simulated, d.Disabled = running.Devices[i].Simulated, running.Devices[i].Disabled
		}
		if d.Counters == nil {
			d.Counters = map[string]uint64{}
		}
		clear(d.Counters)
		for _, c := range from.Counters {
			d.Counters[c.Name] = c.Value
		}
	}
}

func quantiles(t buscycle.Timing) api.Quantiles {
	us := func(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
	return api.Quantiles{P50: us(t.P50), P90: us(t.P90), P99: us(t.P99), Max: us(t.Max), Sum: us(t.Sum), Histogram: t.Histogram}
}
