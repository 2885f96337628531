package bridge

import (
	"math"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/iodrv"
)

func (w *writer) status(s *api.Status) {
	w.text(s.State)
	w.text(s.Cause)
	w.len(s.CorePid)
	w.bool(s.RealTime)
	w.len(s.Forces)
	w.uint(s.Core.HeapBytes)
	w.uint(s.Core.Collections)
	w.uint(s.Core.Goroutines)
	w.len(len(s.Owed))
	for _, d := range s.Owed {
		w.text(d.Device)
		w.texts(d.Tags)
		w.bool(d.Removed)
		w.text(d.Message)
	}
	w.len(len(s.Tasks))
	for _, t := range s.Tasks {
		w.text(t.Name)
		w.int(t.IntervalUs)
		w.uint(t.Cycles)
		w.uint(t.Overruns)
		w.quantiles(t.LatencyUs)
		w.quantiles(t.ExecUs)
	}
	w.len(len(s.Devices))
	for _, d := range s.Devices {
		w.text(d.Name)
		w.bool(d.OK)
		w.text(d.Message)
		w.uint(uint64(d.Flags))
		w.bool(d.Simulated)
		w.bool(d.Disabled)
		w.bool(d.Overloaded)
		w.len(len(d.Counters))
		for name, n := range d.Counters {
			w.text(name)
			w.uint(n)
		}
	}
}

func (r *reader) status() api.Status {
	s := api.Status{State: r.text(), Cause: r.text(), CorePid: int(r.uint()), RealTime: r.bool(), Forces: int(r.uint())}
	s.Core = api.Usage{HeapBytes: r.uint(), Collections: r.uint(), Goroutines: r.uint()}
	s.Owed = make([]api.Debt, r.len())
	for i := range s.Owed {
		s.Owed[i] = api.Debt{Device: r.text(), Tags: r.texts(), Removed: r.bool(), Message: r.text()}
	}
	s.Tasks = make([]api.Task, r.len())
	for i := range s.Tasks {
		s.Tasks[i] = api.Task{
			Name: r.text(), IntervalUs: r.int(), Cycles: r.uint(), Overruns: r.uint(),
			LatencyUs: r.quantiles(), ExecUs: r.quantiles(),
		}
	}
	s.Devices = make([]api.Device, r.len())
	for i := range s.Devices {
		s.Devices[i] = api.Device{Name: r.text(), OK: r.bool(), Message: r.text(), Flags: iodrv.Diagnosis(r.uint()), Counters: map[string]uint64{}}
		s.Devices[i].Simulated, s.Devices[i].Disabled, s.Devices[i].Overloaded = r.bool(), r.bool(), r.bool()
		for range r.len() {
			name := r.text()
			s.Devices[i].Counters[name] = r.uint()
		}
	}
	return s
}

func (w *writer) quantiles(q api.Quantiles) {
	w.uint(math.Float64bits(q.P50))
	w.uint(math.Float64bits(q.P90))
	w.uint(math.Float64bits(q.P99))
	w.uint(math.Float64bits(q.Max))
	w.uint(math.Float64bits(q.Sum))
	for _, n := range q.Histogram {
		w.uint(n)
	}
}

func (r *reader) quantiles() api.Quantiles {
	float := func() float64 { return math.Float64frombits(r.uint()) }
	q := api.Quantiles{P50: float(), P90: float(), P99: float(), Max: float(), Sum: float()}
	for i := range q.Histogram {
		q.Histogram[i] = r.uint()
	}
	return q
}
