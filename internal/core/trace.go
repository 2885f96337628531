package core

import (
	"fmt"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/ipc/bridge"
)

// A recording follows a device by its name, over reloads.
type recording struct {
	plc    *plc
	name   string
	in     *loaded // the Plan that device counts in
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
	r.plc.numbering.RLock()
	defer r.plc.numbering.RUnlock()
	if now := r.plc.loaded.Load(); r.in != now {
		device, err := now.device(r.name)
		if err != nil {
			return err
		}
		r.in, r.device = now, device
		r.plc.run.SetTracing(device, true)
	}
	lost := r.plc.run.Traced(r.device, func(record buscycle.Record) {
		answer.Add(bridge.Frame{Device: r.name, Time: record.Time, Kind: record.Kind, Data: record.Data, Lost: r.lost})
		r.lost = 0
	})
	r.lost += lost
	return nil
}

func (r *recording) Close() {
	r.plc.numbering.RLock()
	defer r.plc.numbering.RUnlock()
	if device, err := r.plc.loaded.Load().device(r.name); err == nil {
		r.plc.run.SetTracing(device, false)
	}
	r.plc.traced.Delete(r.name)
}
