package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"time"
)

func modbusBenchmark(name string) side { return goBenchmark("./test/modbus", "Benchmark"+name) }

const requestRate = "requests/s"

func modbusRate() comparison {
	return comparison{
		name:    "modbus-rate",
		about:   "reading 125 changing registers, one request at a time, beside libmodbus's client",
		takt:    modbusBenchmark("OneAtATime/takt"),
		peer:    modbusBenchmark("OneAtATime/libmodbus"),
		targets: []target{{figure: requestRate, atLeast: 1, orNoise: true}},
	}
}

func modbusEight() comparison {
	return comparison{
		name:    "modbus-eight",
		about:   "reading 1,000 changing registers on eight connections, beside libmodbus's client on as many",
		takt:    modbusBenchmark("EightAtATime/takt"),
		peer:    modbusBenchmark("EightAtATime/libmodbus"),
		targets: []target{{figure: requestRate, atLeast: 1, orNoise: true}},
	}
}

// modbusFrames are idle, and with two busy processes for each processor.
func modbusFrames() []comparison {
	idle := comparison{
		name:    "modbus-frames/idle",
		about:   "jitter of a 1 ms task's frames by the receiver's kernel timestamps, beside a C loop that sleeps and sends",
		turn:    2 * time.Second,
		takt:    modbusBenchmark("Frames/takt"),
		peer:    modbusBenchmark("Frames/C"),
		targets: []target{{figure: "p50-µs", atMost: 3}, {figure: "p99-µs", atMost: 3}, {figure: "frames/s", atLeast: 0.99}},
	}
	loaded := idle
	loaded.name, loaded.about = "modbus-frames/busy", idle.about+", with all processors busy"
	loaded.load = func(ctx context.Context, r *rig) (stop func() error, err error) {
		cmd := exec.CommandContext(ctx, "stress-ng", fmt.Sprint("--cpu=", 2*runtime.NumCPU()), "--timeout=30m", "--temp-path="+r.dir)
		return func() error { return errors.Join(cmd.Process.Signal(os.Interrupt), cmd.Wait()) }, cmd.Start()
	}
	return []comparison{idle, loaded}
}

func modbusSlowServer() comparison {
	return comparison{
		name:    "modbus-slow",
		about:   "a server that answers after 2 ms: eight connections, beside libmodbus's client on as many",
		takt:    modbusBenchmark("SlowServer/takt"),
		peer:    modbusBenchmark("SlowServer/libmodbus"),
		targets: []target{{figure: requestRate, atLeast: 1, orNoise: true}},
	}
}

func modbusPlant() comparison {
	return comparison{
		name:    "modbus-plant",
		about:   "the core process, with 100 stations of 100 changing registers every 100 ms",
		turn:    3 * time.Second,
		takt:    modbusBenchmark("HundredStations"),
		targets: []target{{figure: "%core", ceiling: 10}, {figure: "MB", ceiling: 50}, {figure: requestRate, floor: 950}},
	}
}

func modbusDeadStations() comparison {
	return comparison{
		name:    "modbus-dead",
		about:   "a station's 5 ms polls with nine others dead, beside the same with all alive",
		turn:    4 * time.Second,
		takt:    modbusBenchmark("TenthStation/dead"),
		peer:    modbusBenchmark("TenthStation/alive"),
		targets: []target{{figure: requestRate, atLeast: 0.95}},
	}
}

func modbusReaction() comparison {
	return comparison{
		name:    "modbus-reaction",
		about:   "from an input's change on one station to an output on another, with a 1 ms task and poll",
		turn:    2 * time.Second,
		takt:    modbusBenchmark("InputToOutput"),
		targets: []target{{figure: "p50-µs", ceiling: 3000}},
	}
}
