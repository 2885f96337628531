// Footprint measures what takt costs a gateway, for `make bench-footprint`: the
// size of the binaries and images in a folder, and the start and the idle memory
// of a project with 100 simulated devices, the time to the stop values after the
// core of a large project is killed, and the memory of checking the largest. These have limits and no peer. It
// exits with status 1 if one is exceeded.
//
//	footprint TAKT DIST
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/api"
)

const (
	devices  = 100
	starts   = 11
	idleTime = 10 * time.Second
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: footprint TAKT DIST")
	}
	if err := errors.Join(sizes(os.Args[2], "takt-linux-*", 30), sizes(os.Args[2], "*.img.gz", 150), running(os.Args[1]), successor(os.Args[1]), checkMemory(os.Args[1])); err != nil {
		log.Fatal(err)
	}
}

func judge(what string, value, limit float64, unit string) error {
	fmt.Printf("%-50s %6.1f %s   at most %g\n", what, value, unit, limit)
	if value > limit {
		return fmt.Errorf("%s: MISSED", what)
	}
	return nil
}

func sizes(dir, pattern string, limit float64) error {
	files, misses := filepath.Glob(filepath.Join(dir, pattern))
	if len(files) == 0 {
		fmt.Printf("%s has no %s to measure\n", dir, pattern)
	}
	for _, file := range files {
		info, err := os.Stat(file)
		if err != nil {
			return err
		}
		misses = errors.Join(misses, judge(info.Name(), float64(info.Size())/1e6, limit, "MB"))
	}
	return misses
}

// project has 1,600 channels, on chips with eight inputs and eight outputs each.
func project() []byte {
	text := []byte("version: 1\ntasks: [{name: Main, interval: 10ms}]\ndevices:\n")
	for i := range devices {
		if i%8 == 0 {
			text = fmt.Appendf(text, "- name: Bus%d\n  device: takt/i2c\n  params: {Bus: %[1]d}\n  children:\n", i/8)
		}
		text = fmt.Appendf(text, "  - {name: D%d, device: takt/mcp23017, params: {Address: %d, Outputs: 255}, channels: {a0: {from: D%[1]d.b0}}}\n", i, 0x20+i%8)
	}
	return text
}

func running(takt string) error {
	return inProject(project(), func(dir string) error { return startAndIdle(takt, dir) })
}

func startAndIdle(takt, dir string) error {
	var times []float64
	var memory float64
	for i := range starts {
		var output strings.Builder
		cmd := exec.Command(takt, "run", dir, "--simulate", "--state", dir)
		cmd.Stderr = &output
		began := time.Now()
		if err := cmd.Start(); err != nil {
			return err
		}
		status, err := firstCycle(api.Local(dir))
		times = append(times, time.Since(began).Seconds()*1000)
		if err == nil && i == starts-1 {
			time.Sleep(idleTime)
			memory, err = proportionalSetSize(cmd.Process.Pid, status.CorePid, status.ServicesPid)
		}
		if err := cmp.Or(err, cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()); err != nil {
			return fmt.Errorf("%w\n%s", err, &output)
		}
	}
	slices.Sort(times)
	return errors.Join(
		judge(fmt.Sprintf("first cycle, median of %d (%.0f to %.0f)", starts, times[0], times[starts-1]), times[starts/2], 120, "ms"),
		judge(fmt.Sprintf("PSS of the three processes, after %v", idleTime), memory, 50, "MB"))
}

// firstCycle returns when the API tells of one, which is a little after it.
func firstCycle(plc *api.Client) (api.Status, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	for ; ; time.Sleep(2 * time.Millisecond) {
		status, err := plc.Status(ctx)
		if err == nil && status.Tasks[0].Cycles > 0 {
			return status, nil
		} else if ctx.Err() != nil {
			return status, cmp.Or(err, ctx.Err())
		}
	}
}

func proportionalSetSize(pids ...int) (megabytes float64, _ error) {
	for _, pid := range pids {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
		_, line, _ := strings.Cut(string(text), "\nPss:")
		var kibibytes float64
		if _, scanErr := fmt.Sscan(line, &kibibytes); err != nil || scanErr != nil {
			return 0, cmp.Or(err, scanErr)
		}
		megabytes += kibibytes * 1024 / 1e6
	}
	return megabytes, nil
}
