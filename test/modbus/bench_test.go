//go:build system

package modbus

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// These are the sides of the comparisons in test/bench. Each runs the whole of
// takt, and counts at the servers.

const tcpBus = "devices:\n- name: Bus\n  device: takt/modbus-tcp\n  children:\n"

// station reads input registers from 0 on.
func station(n int, server *peers.Server, params string, registers int, poll string) string {
	return fmt.Sprintf(`  - {name: S%d, device: takt/modbus-station, params: {Address: %q, %s},
     points: [{name: r, address: "input:0", type: "ARRAY[1..%d] OF INT", poll: %s}]}`+"\n", n, server.Address, params, registers, poll)
}

func reportRate(b *testing.B, servers ...*peers.Server) {
	requests := func() (n int64) {
		for _, s := range servers {
			n += s.Requests()
		}
		return n
	}
	before := requests()
	for b.Loop() {
		time.Sleep(100 * time.Millisecond)
	}
	b.ReportMetric(float64(requests()-before)/b.Elapsed().Seconds(), "requests/s")
}

func warmUp(b *testing.B, servers ...*peers.Server) {
	for _, s := range servers {
		testenv.Eventually(b, "polling", func() bool { return s.Requests() > 10 })
	}
}

func benchmarkRate(b *testing.B, o peers.Options, connections int) {
	b.Run("takt", func(b *testing.B) {
		server := peers.Libmodbus(b, o)
		run(b, "%s", tcpBus+station(1, server, fmt.Sprint("MaxRequests: ", connections), connections*modbus.MaxReadRegisters, "idle"))
		warmUp(b, server)
		reportRate(b, server)
	})
	b.Run("libmodbus", func(b *testing.B) {
		server := peers.Libmodbus(b, o)
		server.StartReader(connections)
		warmUp(b, server)
		reportRate(b, server)
	})
}

func BenchmarkOneAtATime(b *testing.B) { benchmarkRate(b, peers.Options{Churn: true}, 1) }

func BenchmarkEightAtATime(b *testing.B) { benchmarkRate(b, peers.Options{Churn: true}, 8) }

func BenchmarkSlowServer(b *testing.B) {
	benchmarkRate(b, peers.Options{Churn: true, Delay: 2 * time.Millisecond}, 8)
}

func BenchmarkTenthStation(b *testing.B) {
	for _, others := range []string{"dead", "alive"} {
		b.Run(others, func(b *testing.B) {
			servers, project := plant(b, 10, "5ms")
			run(b, "%s", project)
			warmUp(b, servers...)
			for i, s := range servers[:9] {
				if others == "dead" && i%2 == 0 {
					s.Freeze()
				} else if others == "dead" {
					s.Down()
				}
			}
			reportRate(b, servers[9])
		})
	}
}

// plant has stations of 100 registers, which all change between any two polls.
func plant(b *testing.B, stations int, poll string) (servers []*peers.Server, project string) {
	project = tcpBus
	for i := range stations {
		servers = append(servers, peers.Libmodbus(b, peers.Options{Churn: true}))
		project += station(i, servers[i], "", 100, poll)
	}
	return servers, project
}

func BenchmarkHundredStations(b *testing.B) {
	servers, project := plant(b, 100, "100ms")
	p := run(b, "%s", project)
	warmUp(b, servers...)
	core := p.status().CorePid
	// The clock of a process's processor time, as clock_getcpuclockid(3) makes it.
	processorTime := int32(^core<<3 | 2)
	before := clock(b, processorTime)
	reportRate(b, servers...)
	b.ReportMetric(100*(clock(b, processorTime)-before).Seconds()/b.Elapsed().Seconds(), "%core")

	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", core))
	p.check(err)
	_, resident, _ := strings.Cut(string(status), "VmRSS:")
	var kB float64
	_, err = fmt.Sscan(resident, &kB)
	p.check(err)
	b.ReportMetric(kB*1024/1e6, "MB")
}

func clock(b *testing.B, id int32) time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(id, &now); err != nil {
		b.Fatal(err)
	}
	return time.Duration(now.Nano())
}

func BenchmarkInputToOutput(b *testing.B) {
	in, out := peers.Libmodbus(b, peers.Options{}), peers.Libmodbus(b, peers.Options{})
	run(b, "tasks: [{name: Fast, interval: 1ms}]\n"+tcpBus+`
  - {name: In, device: takt/modbus-station, params: {Address: %q}, points: [{name: x, address: "discrete:0", poll: 1ms}]}
  - {name: Out, device: takt/modbus-station, params: {Address: %q, Refresh: 0s},
     points: [{name: y, address: "coil:0", direction: output, from: In.x}]}
`, in.Address, out.Address)
	warmUp(b, in)
	var delays []time.Duration
	for level := uint16(1); b.Loop(); level ^= 1 {
		// Go's own sleep would end in step with the poll's milliseconds.
		pause := unix.NsecToTimespec(rand.Int64N(int64(time.Millisecond)))
		_ = unix.Nanosleep(&pause, nil)
		changed := clock(b, unix.CLOCK_MONOTONIC)
		in.Set(modbus.Discretes, 0, level)
		comesToHold(b, out, modbus.Coils, 0, level)
		delays = append(delays, out.WrittenAt()-changed)
	}
	slices.Sort(delays)
	b.ReportMetric(float64(delays[len(delays)/2].Microseconds()), "p50-µs")
}
