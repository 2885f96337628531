package services

import (
	"fmt"
	"net/http"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

const traceInterval = 20 * time.Millisecond

func (s *services) trace(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	device, err := s.device(ctx, r.URL.Query().Get("device"))
	if err != nil {
		return err
	}
	trace, err := s.core.Trace(ctx, device.Name)
	if err != nil {
		return err
	}
	defer trace.Close()
	return s.stream(w, r, func(out *events) error {
		time.Sleep(traceInterval)
		recorded, err := trace.Pull(ctx)
		if len(recorded) == 0 {
			return err
		}
		p, err := s.mirror.Plan(ctx)
		if err != nil {
			return err
		}
		for _, f := range recorded {
			out.send(s.describe(p, f))
		}
		return nil
	})
}

func (s *services) describe(p *plan.Plan, f bridge.Frame) api.Frame {
	frame := api.Frame{Time: time.Unix(0, f.Time).UTC(), Device: f.Device, Sent: f.Kind == iodrv.Sent, Lost: f.Lost}
	if f.Kind == iodrv.Note {
		frame.Text = string(f.Data)
		return frame
	}
	frame.Hex = fmt.Sprintf("% X", f.Data)
	for i := range p.Devices {
		if d := &p.Devices[i]; d.Name == f.Device {
			if library, _ := s.project.Libraries.Find(d.Driver.Name, d.Driver.Vendor, d.Driver.FB); library.Decode != nil {
				frame.Text = library.Decode(&d.Config, f.Kind, f.Data)
			}
		}
	}
	return frame
}
