package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// histogramEnd is where cyclictest's histogram ends, in µs.
const histogramEnd = 100_000

// latencies are at SCHED_FIFO 56, which is takt's priority 0.
func latencies() (all []comparison) {
	for _, interval := range []time.Duration{time.Millisecond, 250 * time.Microsecond} {
		for _, spin := range []bool{false, true} {
			idle := latency("idle", interval, spin)
			stressed := latency("stress", interval, spin)
			stressed.load = stress
			all = append(all, idle, stressed, busy(interval, spin))
		}
	}
	return all
}

func latency(load string, interval time.Duration, spin bool) comparison {
	cycles := func(turn time.Duration) string { return fmt.Sprint(int64(turn / interval)) }
	c := comparison{
		name:  fmt.Sprintf("latency/%s/%dus", load, interval.Microseconds()),
		about: "wake-up latency of a cyclic task",
		turn:  2 * time.Second,
		takt: command("takt", func(turn time.Duration) []string {
			return []string{"bench", "latency", "--json", "--interval", interval.String(), "--cycles", cycles(turn), fmt.Sprint("--spin=", spin)}
		}, parseLatency),
		peer: command("cyclictest", func(turn time.Duration) []string {
			// Like takt, it keeps the processors out of their deep idle states unless told not to.
			return []string{"--quiet", "--mlockall", "--priority=56", fmt.Sprint("--interval=", interval.Microseconds()),
				"--loops=" + cycles(turn), fmt.Sprint("--histogram=", histogramEnd)}
		}, parseCyclictest),
		targets: []target{{figure: "p50 µs", atMost: 1.1, orNoise: true}, {figure: "p99 µs", atMost: 1.5, orNoise: true}},
	}
	if spin {
		c.name, c.about = c.name+"/spin", c.about+" that spins"
		c.targets = []target{{figure: "p50 µs", atMost: 0.25}, {figure: "p90 µs", atMost: 0.25}}
	}
	return c
}

// stress keeps every processor busy with arithmetic, memory and the disk.
func stress(ctx context.Context, r *rig) (stop func() error, err error) {
	cmd := exec.CommandContext(ctx, "stress-ng", "--cpu=0", "--vm=1", "--vm-bytes=256M", "--io=1", "--timeout=30m", "--temp-path="+r.dir)
	return func() error { return errors.Join(cmd.Process.Signal(os.Interrupt), cmd.Wait()) }, cmd.Start()
}

func parseLatency(text []byte) (figures, error) {
	var result struct {
		LatencyUs *struct{ P50, P90, P99 float64 }
	}
	if err := json.Unmarshal(text, &result); err != nil {
		return nil, err
	}
	if result.LatencyUs == nil {
		return nil, fmt.Errorf("no latencyUs in %s", text)
	}
	return figures{"p50 µs": result.LatencyUs.P50, "p90 µs": result.LatencyUs.P90, "p99 µs": result.LatencyUs.P99}, nil
}

// parseCyclictest reads a histogram: lines of a latency in µs and a count.
// cyclictest rounds down, so each stands for the middle of its microsecond.
func parseCyclictest(text []byte) (figures, error) {
	var samples []float64
	for line := range strings.Lines(string(text)) {
		line = strings.Replace(line, "# Histogram Overflows:", fmt.Sprint(histogramEnd), 1)
		var micros, count float64
		if _, err := fmt.Sscanf(line, "%f %f", &micros, &count); err == nil {
			for range int(count) {
				samples = append(samples, micros+0.5)
			}
		}
	}
	if len(samples) == 0 {
		return nil, errors.New("no histogram in its output")
	}
	percentile := func(p int) float64 { return samples[(len(samples)*p+99)/100-1] }
	return figures{"p50 µs": percentile(50), "p90 µs": percentile(90), "p99 µs": percentile(99)}, nil
}
