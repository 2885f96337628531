package main

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/api"
)

const (
	tagsOfStation = 10_000
	kills         = 5
)

// stations is a project of n Modbus stations, each with many inputs and a coil that is on in RUN.
func stations(n int, address string) []byte {
	text := []byte("version: 1\nvariables: [{name: on, type: BOOL, initial: true}]\ndevices:\n- name: Bus\n  device: takt/modbus-tcp\n  children:\n")
	for unit := 1; unit <= n; unit++ {
		text = fmt.Appendf(text, `  - name: S%d
    device: takt/modbus-station
    params: {Address: %q, Unit: %[1]d}
    points:
    - {name: a, address: "input:0", type: "ARRAY[1..%[3]d] OF INT", poll: request}
    - {name: pump, address: "coil:0", direction: output, stopValue: false, from: on}
`, unit, address, tagsOfStation)
	}
	return text
}

// inProject calls f with a temporary folder that holds a project.
func inProject(text []byte, f func(dir string) error) error {
	dir, err := os.MkdirTemp("", "takt-footprint-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.WriteFile(filepath.Join(dir, "takt.yaml"), text, 0o644); err != nil {
		return err
	}
	return f(dir)
}

func checkMemory(takt string) error {
	return inProject(stations(99, "127.0.0.1:502"), func(dir string) error {
		cmd := exec.Command(takt, "check", dir)
		cmd.Stderr = os.Stderr
		if err := cmd.Run(); err != nil {
			return err
		}
		kibibytes := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
		return judge("peak memory of check, 990,000 channels", float64(kibibytes)*1024/1e6, 600, "MB")
	})
}

// coils is a Modbus TCP server with one coil on each unit.
type coils [10]atomic.Bool

func (c *coils) serve(conn net.Conn) {
	defer conn.Close()
	const header, writeCoil, writeCoils, illegalFunction = 7, 5, 15, 1
	frame := make([]byte, header+0xFFFF)
	for {
		if _, err := io.ReadFull(conn, frame[:header]); err != nil {
			return
		}
		if _, err := io.ReadFull(conn, frame[header:header-1+max(binary.BigEndian.Uint16(frame[4:]), 1)]); err != nil {
			return
		}
		coil, pdu, size := &c[int(frame[header-1])%len(c)], frame[header:], 5
		switch pdu[0] {
		case writeCoil:
			coil.Store(pdu[3] != 0)
		case writeCoils:
			coil.Store(pdu[6]&1 != 0)
		default:
			pdu[0], pdu[1], size = pdu[0]|0x80, illegalFunction, 2
		}
		binary.BigEndian.PutUint16(frame[4:], uint16(1+size))
		_, _ = conn.Write(frame[:header+size]) // the next read fails too
	}
}

func (c *coils) await(on bool) error {
	deadline := time.Now().Add(30 * time.Second)
	for i := range c {
		for ; c[i].Load() != on; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				return fmt.Errorf("a coil does not become %v", on)
			}
		}
	}
	return nil
}

// successor measures the time from killing the core until the last station has its stop value.
func successor(takt string) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer listener.Close()
	var plant coils
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go plant.serve(conn)
		}
	}()
	var times []float64
	for range kills {
		err := inProject(stations(len(plant), listener.Addr().String()), func(dir string) error {
			var output strings.Builder
			cmd := exec.Command(takt, "run", dir, "--state", dir)
			cmd.Stderr = &output
			if err := cmd.Start(); err != nil {
				return err
			}
			took, err := killCore(dir, &plant)
			times = append(times, took.Seconds()*1000)
			if err := cmp.Or(err, cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()); err != nil {
				return fmt.Errorf("%w\n%s", err, &output)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	slices.Sort(times)
	return judge(fmt.Sprintf("stop values after a kill, 100,000 tags (%.0f to %.0f)", times[0], times[kills-1]), times[kills/2], 500, "ms")
}

func killCore(state string, plant *coils) (time.Duration, error) {
	status, err := firstCycle(api.Local(state))
	if err := cmp.Or(err, plant.await(true)); err != nil {
		return 0, err
	}
	if status.CorePid <= 0 {
		return 0, errors.New("the status names no core")
	}
	killed := time.Now()
	if err := syscall.Kill(status.CorePid, syscall.SIGKILL); err != nil {
		return 0, err
	}
	err = plant.await(false)
	return time.Since(killed), err
}
