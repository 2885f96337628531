package core

import (
	"fmt"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
)

// A recording follows a device by its name, over reloads, and never waits for one.
type recording struct {
	plc    *plc
	name   string
	in     *plan.Plan // to which the index in device refers
	device int
	lost   uint64 // not yet told
}

// Trace takes one reader for each device, since reading empties its ring.
func (p *plc) Trace(name string) (bridge.Recording, error) {
	if _, taken := p.traced.LoadOrStore(name, nil); taken {
		return nil, fmt.Errorf("someone else is tracing %s; end that trace first", name)
	}
	return &recording{plc: p, name: name}, nil
}

func (r *recording) Pull(answer bridge.Frames) error {
	run := r.plc.run
	if now := run.Plan(); r.in != now {
		device, err := deviceNamed(now, r.name)
		if err != nil {
			return err
		}
		r.in, r.device = now, device
	}
	run.SetTracing(r.device, true) // each time, since a reload may have replaced the driver
	var added uint64
	lost := run.Traced(r.device, func(record buscycle.Record) {
		answer.Add(bridge.Frame{Device: r.name, Time: record.Time, Kind: record.Kind, Data: record.Data, Lost: r.lost})
		added, r.lost = added+1+r.lost, 0
	})
	r.lost += lost
	if run.Plan() != r.in { // A reload came between, so the number may have been another device's.
		answer.Discard()
		r.lost += added
	}
	return nil
}

func (r *recording) Close() {
	if device, err := deviceNamed(r.plc.run.Plan(), r.name); err == nil {
		r.plc.run.SetTracing(device, false)
	}
	r.plc.traced.Delete(r.name)
}
