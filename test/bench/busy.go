package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

const (
	streamers    = 50
	streamedTags = 10_000
	busyStations = 10 // of 100 changing registers, every 10 ms; two go on to the broker
)

// busyProject ends with its tasks. Churn is no real-time one, and it also serves
// the stations, so it is load to both sides alike.
func busyProject(station, broker string) string {
	text := fmt.Appendf(nil, "version: 1\nplc: {busCycleTask: Churn}\nmqtt: {broker: \"mqtt://%s\", interval: 100ms, tags: [S0, S1]}\n", broker)
	text = append(text, "devices:\n  - name: Plant\n    device: takt/modbus-tcp\n    children:\n"...)
	for i := range busyStations {
		text = fmt.Appendf(text, `      - name: S%d
        device: takt/modbus-station
        params: {Address: %q, Unit: %d}
        points: [{name: r, address: "input:%d", type: "ARRAY[1..100] OF UINT", poll: 10ms}]
`, i, station, i+1, 100*i)
	}
	return string(text) + "tasks:\n  - {name: Churn, interval: 20ms, priority: 20, watchdog: off, programs: [Values]}\n"
}

func streamedProgram() []byte {
	var variables, statements []byte
	for i := range streamedTags {
		variables = fmt.Appendf(variables, "v%d : DINT;\n", i)
		statements = fmt.Appendf(statements, "v%d := v%[1]d + 1;\n", i)
	}
	return fmt.Appendf(nil, "PROGRAM Values\nVAR\n%sEND_VAR\n%sEND_PROGRAM\n", variables, statements)
}

// busy is the latency comparison under takt's own load. takt's side is a task of
// the very PLC that is busy, so what it shares with the bridge counts against it.
func busy(interval time.Duration, spin bool) comparison {
	c := latency("busy", interval, spin)
	c.turn = 5 * time.Second
	c.about = fmt.Sprintf("%s, while Modbus and MQTT are busy and %d clients stream %d changing tags", c.about, streamers, streamedTags)
	timed := fmt.Sprintf("  - {name: Timed, interval: %dus, priority: 0, spin: %v}\n", interval.Microseconds(), spin)
	c.takt = whileBusy("takt", timed, func(ctx context.Context, _ *rig, turn time.Duration, plc *api.Client) (figures, error) {
		time.Sleep(turn)
		status, err := plc.Status(ctx)
		if err != nil {
			return nil, err
		}
		timed := status.Tasks[slices.IndexFunc(status.Tasks, func(t api.Task) bool { return t.Name == "Timed" })].LatencyUs
		return figures{"p50 µs": timed.P50, "p90 µs": timed.P90, "p99 µs": timed.P99}, nil
	})
	peer := c.peer
	c.peer = whileBusy(peer.name, "", func(ctx context.Context, r *rig, turn time.Duration, _ *api.Client) (figures, error) {
		return peer.run(ctx, r, turn)
	})
	c.targets = append(c.targets, target{figure: "values/s"}, target{figure: requestRate}, target{figure: "messages/s"})
	return c
}

// whileBusy is the side that measures under the load, in a PLC that gets
// further tasks once the load is there. It adds the rates of the load: the values
// that the clients received, Modbus's requests, and the broker's messages.
func whileBusy(name, tasks string, measure func(context.Context, *rig, time.Duration, *api.Client) (figures, error)) side {
	return side{name, func(ctx context.Context, r *rig, turn time.Duration) (figures, error) {
		ctx, end := context.WithCancelCause(ctx)
		var running sync.WaitGroup
		defer running.Wait()
		defer end(nil)
		dir, err := os.MkdirTemp(r.dir, "busy")
		if err != nil {
			return nil, err
		}
		broker, err := mosquitto.New(dir)
		if err != nil {
			return nil, err
		}
		defer broker.Stop()
		station, requests, err := serveRegisters(ctx, r, dir, &running)
		if err != nil {
			return nil, err
		}
		project := busyProject(station, broker.Address)
		url, err := serveStreams(ctx, r, dir, project, &running)
		if err != nil {
			return nil, err
		}
		plc := api.Local(filepath.Join(dir, "state"))
		token, err := plc.AddAccount(ctx, api.NewAccount{Name: "bench", Role: api.Viewer, Token: true})
		if err != nil {
			return nil, err
		}
		var values atomic.Int64
		for range streamers {
			running.Go(func() { end(fmt.Errorf("a client was cut off: %w", follow(ctx, url, token.Secret, &values))) })
		}
		for values.Load() < 2*streamers*streamedTags && ctx.Err() == nil {
			time.Sleep(50 * time.Millisecond)
		}
		err = os.WriteFile(filepath.Join(dir, "takt.yaml"), []byte(project+tasks), 0o600)
		if _, reloadErr := plc.Reload(ctx); err != nil || reloadErr != nil {
			return nil, cmp.Or(context.Cause(ctx), err, reloadErr)
		}
		counts := func() figures {
			status, _ := plc.Status(ctx) // a failure shows as no load
			return figures{"values/s": float64(values.Load()), requestRate: float64(requests()), "messages/s": float64(status.MQTT.Sent)}
		}
		before, start := counts(), time.Now()
		got, err := measure(ctx, r, turn, plc)
		all := counts()
		for rate := range all {
			all[rate] = (all[rate] - before[rate]) / time.Since(start).Seconds()
			if all[rate] <= 0 {
				err = cmp.Or(err, fmt.Errorf("the load had no %s", rate))
			}
		}
		maps.Copy(all, got)
		return all, cmp.Or(context.Cause(ctx), err)
	}}
}

// serveRegisters runs the tests' libmodbus server until ctx ends.
func serveRegisters(ctx context.Context, r *rig, dir string, running *sync.WaitGroup) (address string, requests func() uint64, err error) {
	const source, counter = "test/modbus/peers/programs/libmodbus.c", 6 << 16 // its place in the tables
	if r.built[source] == "" {
		if _, err := output(ctx, "", "cc", "-O2", "-pthread", "-o", filepath.Join(r.dir, "libmodbus"), source, "-lmodbus"); err != nil {
			return "", nil, err
		}
		r.built[source] = filepath.Join(r.dir, "libmodbus")
	}
	tables := filepath.Join(dir, "tables")
	if err := os.WriteFile(tables, make([]byte, counter+16), 0o600); err != nil {
		return "", nil, err
	}
	cmd := exec.CommandContext(ctx, r.built[source], "server", tables, "0", "65536", "0", "true")
	said, err := cmd.StdoutPipe()
	if err := cmp.Or(err, cmd.Start()); err != nil {
		return "", nil, err
	}
	var port string
	_, err = fmt.Fscanln(said, &port)
	running.Go(func() { _ = cmd.Wait() }) // it says "killed"
	return "127.0.0.1:" + port, func() uint64 {
		if memory, err := os.ReadFile(tables); err == nil {
			return binary.NativeEndian.Uint64(memory[counter:])
		}
		return 0
	}, err
}

var servedAt = regexp.MustCompile(`url=(\S+)`)

// serveStreams runs a PLC in dir until ctx ends, and returns its address.
func serveStreams(ctx context.Context, r *rig, dir, project string, running *sync.WaitGroup) (string, error) {
	takt, err := r.build(ctx, "build", "./cmd/takt")
	err = errors.Join(err,
		os.WriteFile(filepath.Join(dir, "takt.yaml"), []byte(project), 0o600),
		os.Mkdir(filepath.Join(dir, "programs"), 0o700),
		os.WriteFile(filepath.Join(dir, "programs", "values.st"), streamedProgram(), 0o600))
	if err != nil {
		return "", err
	}
	cmd := exec.CommandContext(ctx, takt, "run", dir, "--state", filepath.Join(dir, "state"), "--listen", "127.0.0.1:0")
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	log, err := cmd.StderrPipe()
	if err := cmp.Or(err, cmd.Start()); err != nil {
		return "", err
	}
	defer running.Go(func() { _, _ = io.Copy(io.Discard, log); _ = cmd.Wait() })
	var said bytes.Buffer
	for lines := bufio.NewScanner(io.TeeReader(log, &said)); lines.Scan(); {
		if found := servedAt.FindStringSubmatch(lines.Text()); found != nil {
			return found[1], nil
		}
	}
	return "", fmt.Errorf("takt did not start:\n%s", &said)
}

// follow reads the stream of all tags, and counts the values without parsing
// them: real clients do that on machines of their own.
func follow(ctx context.Context, url, token string, values *atomic.Int64) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url+api.Prefix+"/changes", nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	for part := make([]byte, 64<<10); err == nil; {
		var n int
		n, err = response.Body.Read(part)
		values.Add(int64(bytes.Count(part[:n], []byte("{"))))
	}
	return err
}
