package services

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
)

const scopeInterval = 50 * time.Millisecond

func (s *services) scope(w http.ResponseWriter, r *http.Request) error {
	ctx, names := r.Context(), r.URL.Query()["tag"]
	if len(names) == 0 {
		return badRequest("name what to record, as in ?tag=level&tag=pump")
	}
	p, err := s.mirror.Plan(ctx)
	if err != nil {
		return err
	}
	readings, err := s.mirror.Read(ctx, names...)
	if err != nil {
		return err
	}
	var samples api.Samples
	var busTasks []int
	for _, reading := range readings {
		samples.Tags = append(samples.Tags, reading.Name)
		if device := reading.Tag.Device; device != plan.None && device < len(p.Devices) {
			busTasks = append(busTasks, p.Devices[device].Task)
		}
	}
	task, err := scopeTask(p, r.URL.Query().Get("task"), busTasks)
	if err != nil {
		return err
	}
	samples.Task, samples.IntervalUs = task.Name, task.Interval.Microseconds()
	scope, err := s.core.Scope(ctx, task.Name, samples.Tags)
	if err != nil {
		return err
	}
	defer scope.Close()
	return s.stream(w, r, func(out *events) error {
		rt.Pause(ctx, scopeInterval)
		passes, lost, err := scope.Pull(ctx)
		samples.Rows, samples.Lost = make([][]any, len(passes)), lost
		for i, pass := range passes {
			samples.Rows[i] = []any{pass.Time / int64(time.Microsecond)}
			for _, v := range pass.Values {
				samples.Rows[i] = append(samples.Rows[i], plotted(v))
			}
		}
		if len(passes) > 0 || lost > 0 {
			out.send(samples)
		}
		return err
	})
}

// scopeTask returns the named task, or else the fastest of the preferred ones, or of all.
func scopeTask(p *plan.Plan, name string, preferred []int) (*plan.Task, error) {
	var known []string
	var fastest *plan.Task
	for i := range p.Tasks {
		t := &p.Tasks[i]
		known = append(known, t.Name)
		if iec.Fold(t.Name) == iec.Fold(name) {
			return t, nil
		}
		if t.Type == plan.Cyclic && (preferred == nil || slices.Contains(preferred, i)) && (fastest == nil || t.Interval < fastest.Interval) {
			fastest = t
		}
	}
	if name != "" || fastest == nil {
		return nil, &api.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("there is no task %q; %s", name, diag.Suggest(name, known, "there are"))}
	}
	return fastest, nil
}

// plotted returns a value as a JSON number, or nil if it has none.
func plotted(v iec.Value) any {
	switch k := v.Kind(); {
	case k == 0, k.IsFloat() && (math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0)):
		return nil
	case k.IsInteger(), k.IsFloat():
		return v.JSON()
	case k == iec.TIME, k == iec.LTIME:
		return float64(v.Duration()) / float64(time.Millisecond)
	}
	return v.Bits()
}
