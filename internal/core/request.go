package core

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

const parameterTime = 30 * time.Second

var (
	errReloading = errors.New("a reload has interrupted the request; try again")
	errSilent    = errors.New("the driver did not answer in time; see `takt status`")
)

// byName addresses tags by name and not by index, so that no order has to wait for a reload.
func (p *plc) byName() buscycle.ByName { return buscycle.ByName{PLC: p.run} }

func (p *plc) Set(ctx context.Context, name string, v iec.Value) error {
	return p.byName().Set(ctx, name, v)
}

func (p *plc) Force(ctx context.Context, name string, v iec.Value) error {
	return p.byName().Force(ctx, name, v)
}

func (p *plc) Unforce(ctx context.Context, name string) error {
	if name == "" {
		p.run.UnforceAll(ctx)
		return nil
	}
	return p.byName().Unforce(ctx, name)
}

func (p *plc) Query(ctx context.Context, names []string) error {
	return p.byName().Query(ctx, names...)
}

func (p *plc) Scan(ctx context.Context, name string) (found []iodrv.Found, err error) {
	err = p.withDriver(ctx, name, func(ctx context.Context, device int) (err error) {
		found, err = p.run.Scan(ctx, device)
		return err
	})
	return found, err
}

func (p *plc) ReadParameter(ctx context.Context, name string, id uint32) (v iec.Value, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, parameterTime, errSilent)
	defer cancel()
	err = p.withDriver(ctx, name, func(ctx context.Context, device int) (err error) {
		v, err = p.run.ReadParameter(ctx, device, id)
		return err
	})
	return v, err
}

func (p *plc) WriteParameter(ctx context.Context, name string, id uint32, v iec.Value) error {
	ctx, cancel := context.WithTimeoutCause(ctx, parameterTime, errSilent)
	defer cancel()
	return p.withDriver(ctx, name, func(ctx context.Context, device int) error { return p.run.WriteParameter(ctx, device, id, v) })
}

// withDriver is for calls that may take minutes, so a reload does not wait for one but ends it.
func (p *plc) withDriver(ctx context.Context, name string, use func(ctx context.Context, device int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	p.slowCalls.Store(&cancel, nil)
	defer p.slowCalls.Delete(&cancel)

	p.numbering.RLock()
	defer p.numbering.RUnlock()
	device, err := deviceNamed(p.run.Plan(), name)
	if err != nil {
		return err
	}
	err = use(ctx, device)
	return cmp.Or(context.Cause(ctx), err)
}

// lockNumbering ends the slow calls, also one that begins meanwhile.
func (p *plc) lockNumbering() {
	for !p.numbering.TryLock() {
		for cancel := range p.slowCalls.Range {
			(*cancel.(*context.CancelCauseFunc))(errReloading)
		}
		time.Sleep(time.Millisecond)
	}
}

func deviceNamed(in *plan.Plan, name string) (int, error) {
	i := slices.IndexFunc(in.Devices, func(d plan.Device) bool { return d.Name == name })
	if i < 0 {
		return i, removed(name)
	}
	return i, nil
}

// removed explains a name that the services knew and the core does not.
func removed(name string) error { return fmt.Errorf("a reload has removed %s", name) }
