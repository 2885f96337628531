package core

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/core/retain"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// A plc is the running PLC as the bridge and the supervisor know it: with tags
// by name, the Plan as bytes, and its state on the disk.
type plc struct {
	run      *buscycle.PLC
	log      *slog.Logger
	reporter *reporter
	retained *retain.Store // nil where nothing is stored
	cpus     []int
	realTime bool
	closing  atomic.Bool

	// numbering is held for reading from the look-up of a name to the end of
	// the request, since a reload renumbers tags and devices.
	numbering sync.RWMutex
	loaded    atomic.Pointer[loaded]

	view      view
	slowCalls sync.Map // the *context.CancelCauseFunc of each that is under way
	traced    sync.Map // the names of the devices that are being traced
	scopes    [buscycle.Scopes]scope
}

// loaded is a Plan in the forms that the core needs.
type loaded struct {
	*plan.Plan
	encoded []byte
	index   *plan.Index
}

func (p *plc) decode(encoded []byte) (*loaded, error) {
	decoded, err := plan.Decode(encoded)
	if err != nil {
		return nil, err
	}
	if len(p.cpus) > 0 {
		decoded.PLC.CPUs = p.cpus
	}
	return &loaded{decoded, encoded, decoded.Index()}, nil
}

func (p *plc) open(encoded []byte, stored statedir.Record, s child.Settings, o buscycle.Options) error {
	first, err := p.decode(encoded)
	if err != nil {
		return err
	}
	p.loaded.Store(first)
	p.view.expect(first)
	o.State, o.Cause = firstState(first.PLC.Start, stored), stored.Cause
	if s.Retained != "" {
		p.restore(s.Retained, s.Simulate, &o)
	}
	p.run, err = buscycle.New(first.Plan, o)
	return err
}

// firstState is the state in which the PLC comes up.
func firstState(start plan.StartMode, stored statedir.Record) buscycle.State {
	switch {
	case stored.State == statedir.Fault:
		return buscycle.Fault
	case start == plan.StartStop, start == plan.StartPrevious && stored.State != statedir.Run:
		return buscycle.Stop
	}
	return buscycle.Run
}

// record is the state to store. The STOP of closing is none.
func (p *plc) record() (r statedir.Record, counts bool) {
	state, cause := p.run.State()
	return statedir.Record{State: state.String(), Cause: cause}, state == buscycle.Fault || !p.closing.Load()
}

func (p *plc) reload(encoded []byte) error {
	next, err := p.decode(encoded)
	if err != nil {
		return err
	}
	p.interruptSlowCalls()
	p.numbering.Lock()
	defer p.numbering.Unlock()
	p.view.expect(p.loaded.Load(), next)
	err = p.run.Reload(context.Background(), next.Plan)
	if err == nil {
		p.loaded.Store(next)
		p.saveSoon()
	}
	p.view.expect(p.loaded.Load())
	return err
}

func (p *plc) close() {
	p.closing.Store(true)
	if unreached := p.run.Close(context.Background()); len(unreached) > 0 {
		p.log.Warn("these devices did not get their stop values", "devices", strings.Join(unreached, ", "))
	}
	p.reporter.report() // the stop program may have failed
	if p.retained != nil {
		p.retained.Close()
	}
}

func (p *plc) Start(context.Context) (api.Transition, error) {
	err := p.run.Start()
	return p.settled(nil), err
}

func (p *plc) Stop(ctx context.Context) (api.Transition, error) {
	return p.settled(p.run.Stop(ctx)), nil
}

func (p *plc) Reset(context.Context) (api.Transition, error) {
	err := p.run.Reset()
	return p.settled(nil), err
}

func (p *plc) settled(unreached []string) api.Transition {
	p.reporter.persist()
	state, _ := p.run.State()
	return api.Transition{State: state.String(), Unreached: unreached}
}
