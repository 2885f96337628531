package services

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"os"
	"strings"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// health needs no account, so it tells nothing but whether the core answers.
func (s *services) health(r *http.Request) (done, error) { return done{}, s.mirror.Sync(r.Context()) }

func (s *services) status(r *http.Request) (api.Status, error) {
	status, err := s.core.Status(r.Context())
	if errors.Is(err, bridge.ErrNoCore) {
		status, err = api.Status{State: api.Fault, Cause: err.Error(), Owed: []api.Debt{}, Tasks: []api.Task{}, Devices: []api.Device{}}, nil
	} else if err == nil {
		s.mirror.SyncBriefly(r.Context()) // if the core has just died, the next status says so
	}
	status.ServicesPid, status.Project, status.Simulated = os.Getpid(), s.project.dir, s.project.Simulate
	for _, each := range s.all {
		each.Status(&status)
	}
	s.addBad(&status)
	status.Services = api.ReadUsage()
	status.Plan = s.mirror.PlanID()
	if status.Forces > 0 {
		status.Forced = s.mirror.Forced()
	}
	return status, err
}

// planned returns the status with the Plan that it is of.
func (s *services) planned(ctx context.Context) (*plan.Plan, api.Status, error) {
	for {
		before, err := s.mirror.Plan(ctx)
		if err != nil {
			return nil, api.Status{}, err
		}
		status, err := s.core.Status(ctx)
		if err != nil {
			return nil, status, err
		}
		if after, err := s.mirror.Plan(ctx); err != nil || after == before {
			return before, status, err
		}
	}
}

func (s *services) tasks(r *http.Request) ([]api.TaskDetail, error) {
	p, status, err := s.planned(r.Context())
	if err != nil {
		return nil, err
	}
	tasks := make([]api.TaskDetail, len(p.Tasks))
	for i, spec := range p.Tasks {
		now := status.Tasks[i]
		tasks[i] = api.TaskDetail{
			Task: now, Type: string(spec.Type), Priority: spec.Priority, WatchdogUs: spec.Watchdog.Time.Microseconds(),
			Programs: []string{}, LatencyHistogram: now.LatencyUs.Histogram, ExecHistogram: now.ExecUs.Histogram,
		}
		for _, pou := range spec.POUs {
			tasks[i].Programs = append(tasks[i].Programs, p.POUs[pou].Name)
		}
	}
	return tasks, nil
}

func (s *services) devices(r *http.Request) ([]api.DeviceDetail, error) {
	p, status, err := s.planned(r.Context())
	if err != nil {
		return nil, err
	}
	devices := make([]api.DeviceDetail, len(p.Devices))
	for i := range p.Devices {
		spec, now := &p.Devices[i], status.Devices[i]
		devices[i] = api.DeviceDetail{
			Device: now, Description: spec.Description, Driver: spec.Driver.Name, Simulated: spec.Simulated,
			Task: p.Tasks[spec.Task].Name, Line: spec.Pos.Line,
			Health: health(now.Flags), Diagnosis: diagnosis(now.Flags), Params: params(spec.Params),
		}
		if spec.Parent != plan.None {
			devices[i].Parent = p.Devices[spec.Parent].Name
		}
	}
	for i := range p.Tags {
		if device := p.Tags[i].Device; device != plan.None {
			devices[device].Tags++
		}
	}
	return devices, nil
}

func health(d iodrv.Diagnosis) string {
	switch {
	case d.OK() && d&iodrv.Overloaded != 0:
		return "overloaded"
	case d.OK():
		return "ok"
	case d&iodrv.Enabled == 0:
		return "disabled"
	case d&iodrv.BusError != 0:
		return "unreachable"
	case d&iodrv.DeviceError != 0:
		return "faulty"
	case d&iodrv.Connecting == iodrv.Connecting:
		return "connecting"
	}
	return "not running"
}

var flagWords = []struct {
	flag  iodrv.Diagnosis
	words string
}{
	{iodrv.Enabled, "enabled"},
	{iodrv.DriverFound, "driver found"},
	{iodrv.HardwareFound, "hardware found"},
	{iodrv.Configured, "configured"},
	{iodrv.Active, "active"},
	{iodrv.BusError, "bus error"},
	{iodrv.DeviceError, "device error"},
	{iodrv.DiagnosisAvailable, "diagnosis available"},
	{iodrv.Overloaded, "overloaded"},
}

func diagnosis(d iodrv.Diagnosis) []string {
	words := []string{}
	for _, f := range flagWords {
		if d&f.flag != 0 {
			words = append(words, f.words)
		}
	}
	return words
}

func params(planned iodrv.Params) []api.Param {
	const shown = 16 // elements of an array
	list := make([]api.Param, len(planned))
	for i, p := range planned {
		list[i] = api.Param{Name: p.Name, Value: cmp.Or(p.Symbol, given(p.Value)), Given: p.Given}
		if len(p.Elements) > 1 {
			var elements []string
			for _, e := range p.Elements[:min(shown, len(p.Elements))] {
				elements = append(elements, e.String())
			}
			if len(p.Elements) > shown {
				elements = append(elements, "…")
			}
			list[i].Value = "[" + strings.Join(elements, ", ") + "]"
		}
	}
	return list
}
