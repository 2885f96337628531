package core

import (
	"context"
	"errors"
	"log/slog"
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
	run        *buscycle.PLC
	log        *slog.Logger
	reporter   *reporter
	retained   *retain.Tracker
	cpus       []int
	realTime   bool
	bootsInRun bool
	closing    atomic.Bool

	// numbering is held for reading by a scan or a parameter's request, from the
	// look-up of its device to its end, since a reload renumbers the devices.
	numbering  sync.RWMutex
	loaded     atomic.Pointer[loaded]
	coldResets atomic.Uint64 // Each ends the scopes' recording, as a reload does.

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

// decode gives an empty Plan for no bytes. With that, all outputs in the ledger are
// owed their stop values.
func (p *plc) decode(encoded []byte) (*loaded, error) {
	if len(encoded) == 0 {
		empty := &plan.Plan{PLC: plan.Settings{Start: plan.StartStop}}
		return &loaded{empty, nil, empty.Index()}, nil
	}
	decoded, err := plan.Decode(encoded)
	if err != nil {
		return nil, err
	}
	if len(p.cpus) > 0 {
		decoded.PLC.CPUs = p.cpus
	}
	return &loaded{decoded, encoded, decoded.Index()}, nil
}

func (p *plc) open(order child.Message, o buscycle.Options) error {
	first, err := p.decode(order.Plan)
	if err != nil {
		return err
	}
	p.loaded.Store(first)
	p.view.expect(first)
	o.State, o.Cause = firstState(first.PLC.Start, order.Record), order.Record.Cause
	p.restore(order, &o)
	p.bootsInRun = o.State == buscycle.Run
	p.run, err = buscycle.New(first.Plan, o)
	select {
	case <-o.Ending:
		p.closing.Store(true) // New may have left RUN, and that STOP is not one to store.
	default:
	}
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

func (p *plc) reload(ctx context.Context, encoded []byte) error {
	next, err := p.decode(encoded)
	if err != nil {
		return err
	}
	p.lockNumbering()
	defer p.numbering.Unlock()
	p.view.expect(p.loaded.Load(), next)
	err = p.run.Reload(ctx, next.Plan)
	if err == nil {
		p.loaded.Store(next)
	}
	p.view.expect(p.loaded.Load())
	return err
}

func (p *plc) Start(ctx context.Context) (api.Transition, error) {
	err := p.run.Start()
	return p.settled(ctx, nil), err
}

func (p *plc) Stop(ctx context.Context) (api.Transition, error) {
	return p.settled(ctx, p.run.Stop(ctx)), nil
}

func (p *plc) Reset(ctx context.Context) (api.Transition, error) {
	err := p.run.Reset()
	return p.settled(ctx, nil), err
}

func (p *plc) WriteOff(ctx context.Context, device string) ([]string, error) {
	return p.run.WriteOff(ctx, device)
}

func (p *plc) settled(ctx context.Context, unreached []string) api.Transition {
	if err := p.reporter.persist(ctx); errors.Is(err, errSlowDisk) {
		p.log.Warn("the state is not stored yet, so a power cut would bring back the one before", "why", err)
	}
	state, _ := p.run.State()
	return api.Transition{State: state.String(), Unreached: unreached}
}
