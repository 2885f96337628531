package cli

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
)

func (a *app) statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the state of the PLC, its tasks and its devices",
		Long: `Status shows whether the PLC is in RUN, STOP or FAULT, how punctual each task is,
which devices have failed, and which are still owed their stop values. Its exit
status is 0 whenever the PLC answers.`,
		Example: "  takt status\n  takt status --json | jq -r .state",
		Args:    argsFromUse,
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, _ []string) error {
		s, err := plc.Status(ctx)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd, s)
		}
		printStatus(cmd.OutOrStdout(), s)
		return nil
	})
}

func printStatus(w io.Writer, s api.Status) {
	head := newTable()
	head.add("State", s.State)
	if s.Cause != "" {
		head.add("Cause", s.Cause)
	}
	addOwed(head, s.Owed)
	if s.Forces > 0 {
		head.add("Forced", count(s.Forces, "tag"))
	}
	addOffline(head, s)
	if s.Simulated {
		head.add("Project", s.Project+" (simulated: no hardware is touched)")
	} else {
		head.add("Project", s.Project)
	}
	head.add("Scheduling", scheduling(s.RealTime))
	head.add("Processes", fmt.Sprintf("core %d, services %d", s.CorePid, s.ServicesPid))
	addServices(head, s)
	head.print(w)

	tasks := newTable("TASK", "INTERVAL", "CYCLES", "OVERRUNS", "LATENCY µs (p50 p99 max)", "EXECUTION µs (p50 p99 max)")
	for _, t := range s.Tasks {
		tasks.add(t.Name, micros(t.IntervalUs), t.Cycles, t.Overruns, quantiles(t.LatencyUs), quantiles(t.ExecUs))
	}
	devices := newTable("DEVICE", "HEALTH", "")
	for _, d := range s.Devices {
		health := "ok"
		switch {
		case d.Disabled:
			health = "DISABLED"
		case d.Overloaded:
			health = "OVERLOADED"
		case !d.OK:
			health = "FAILED"
		case d.Simulated && !s.Simulated:
			health = "SIMULATED"
		}
		devices.add(d.Name, health, strings.TrimSpace(d.Message+"  "+counters(d.Counters)))
	}
	printTables(w, tasks, devices, badTable(s))
	printOwed(w, s.Owed)
}

func scheduling(realTime bool) string {
	if realTime {
		return "real-time"
	}
	return "ordinary (no right to real-time priority)"
}

// micros words a time in microseconds, of which 0 means none.
func micros(us int64) string {
	if us == 0 {
		return "-"
	}
	return (time.Duration(us) * time.Microsecond).String()
}

func quantiles(q api.Quantiles) string { return fmt.Sprintf("%.0f %.0f %.0f", q.P50, q.P99, q.Max) }

func counters(values map[string]uint64) string {
	var all []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		all = append(all, fmt.Sprintf("%s=%d", name, values[name]))
	}
	return strings.Join(all, " ")
}
