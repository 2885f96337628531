package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/logic"
)

// shortestInterval is that of the target takt/linux.
const shortestInterval = 100 * time.Microsecond

type latencyResult struct {
	IntervalUs int64         `json:"intervalUs"`
	Cycles     uint64        `json:"cycles"`
	Overruns   uint64        `json:"overruns"`
	LatencyUs  api.Quantiles `json:"latencyUs"`
	RealTime   bool          `json:"realTime"`
}

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "bench", Short: "Measure this machine"}
	cmd.AddCommand(latencyCommand())
	return cmd
}

func latencyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "latency",
		Short: "Measure how punctually a task wakes",
		Long: `Latency runs an empty cyclic task at priority 0, scheduled as in any project, and
reports how late it woke. It touches no hardware, but its task competes with
those of a running PLC. Ctrl-C ends it early, with the result so far.`,
		Example: "  takt bench latency\n  takt bench latency --interval 500us --cycles 100000 --json",
		Args:    argsFromUse,
	}
	interval := duration(time.Millisecond)
	cmd.Flags().Var(&interval, "interval", "the task's cycle time")
	cycles := cmd.Flags().Uint64("cycles", 10_000, "how many cycles to run")
	cpus := cmd.Flags().IntSlice("cpus", nil, "pin the task to these processors, as in 2,3")
	spin := cmd.Flags().Bool("spin", false, "wake early and spin, as a task with spin: true does")
	deepIdle := cmd.Flags().Bool("deep-idle", false, "leave the processors their deep idle states, as takt run --deep-idle does")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if interval.value() < shortestInterval || *cycles == 0 {
			return usagef("give an --interval of at least %v, and at least one cycle", shortestInterval)
		}
		ctx, cancel := untilInterrupted(cmd.Context(), 0)
		defer cancel()
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		if !*deepIdle {
			if awake, err := rt.KeepProcessorsAwake(); err == nil { // The core also runs without it.
				defer awake.Close()
			}
		}
		r, err := measureLatency(ctx, plan.Task{Interval: interval.value(), CPUs: *cpus, Spin: *spin}, *cycles, log)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd, r)
		}
		result := newTable()
		result.add("Cycles", fmt.Sprintf("%d of %v", r.Cycles, &interval))
		result.add("Scheduling", scheduling(r.RealTime))
		result.add("Latency", fmt.Sprintf("p50 %.0f µs, p99 %.0f µs, max %.0f µs", r.LatencyUs.P50, r.LatencyUs.P99, r.LatencyUs.Max))
		result.add("Overruns", r.Overruns)
		result.print(cmd.OutOrStdout())
		return nil
	}
	return cmd
}

// measureLatency sets this process up as the core is, and runs one task in it.
func measureLatency(ctx context.Context, timing plan.Task, cycles uint64, log *slog.Logger) (latencyResult, error) {
	realTime := make(chan bool)
	go func() { realTime <- rt.Dedicate().SetPriority(rt.Watchdog) == nil }()
	r := latencyResult{IntervalUs: timing.Interval.Microseconds(), RealTime: <-realTime}
	rt.FavourProcess()
	debug.SetGCPercent(-1)
	_ = rt.LockMemory() // the core also runs with unlocked memory

	c := &countdown{left: cycles, done: make(chan struct{})}
	plc, err := buscycle.New(&plan.Plan{
		PLC: plan.Settings{UpdateIOInStop: true, OutputsInStop: plan.StopDefault},
		Tasks: []plan.Task{{
			Name: "Bench", Type: plan.Cyclic, Interval: timing.Interval, Spin: timing.Spin, CPUs: timing.CPUs,
			Trigger: plan.None, Device: plan.None, POUs: []int{0},
		}},
		POUs: []plan.POU{{Name: "Countdown"}},
	}, buscycle.Options{
		Programs: plan.Programs{"Countdown": func() logic.Program { return c }},
		State:    buscycle.Run, RealTime: true, Log: log,
	})
	if err != nil {
		return r, err
	}
	defer plc.Close(context.WithoutCancel(ctx))
	c.plc.Store(plc)

	status := new(buscycle.Status)
	select {
	case <-c.done:
		status = &c.status
	case <-ctx.Done():
		plc.Status(status)
	}
	task := status.Tasks[0]
	if task.Cycles == 0 {
		return r, errors.New("it was ended before the first cycle")
	}
	us := func(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
	r.Cycles, r.Overruns = task.Cycles, task.Overruns
	r.LatencyUs = api.Quantiles{P50: us(task.Latency.P50), P90: us(task.Latency.P90), P99: us(task.Latency.P99), Max: us(task.Latency.Max)}
	return r, nil
}

// A countdown takes the task's figures from inside it, so that they cover the
// cycles that were asked for and nothing has to poll meanwhile.
type countdown struct {
	plc    atomic.Pointer[buscycle.PLC]
	left   uint64
	status buscycle.Status // the task's, until done is closed
	done   chan struct{}
}

func (*countdown) Declare(logic.Declaration) {}

func (c *countdown) Run(*logic.Cycle) error {
	if c.left > 0 {
		c.left--
	} else if plc := c.plc.Load(); plc != nil && c.status.Tasks == nil {
		plc.Status(&c.status)
		close(c.done)
	}
	return nil
}
