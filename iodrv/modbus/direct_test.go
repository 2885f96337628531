package modbus

import (
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
)

// fast tells the station that its task runs every millisecond, and returns its count
// of the requests that the cycle has sent.
func (p *plant) fast() *atomic.Uint64 {
	any(p.Connector).(interface{ SetInterval(time.Duration) }).SetInterval(ms)
	return p.Connector.Counter("direct")
}

// sendDirectly changes the output x until the cycle has sent it, and returns its value.
// before runs ahead of each change.
func (p *plant) sendDirectly(before func()) (value uint16) {
	p.t.Helper()
	sent := p.fast()
	testenv.Eventually(p.t, "a write by the cycle", func() bool {
		p.deliver()
		before()
		value++
		was := sent.Load()
		p.SetOutput("x", strconv.Itoa(int(value)), 0)
		p.Cycle()
		return sent.Load() > was
	})
	return value
}

func TestAWorkerTakesOverWhatTheCycleCannotFinish(t *testing.T) {
	for name, fault := range map[string]func(*turn){
		"none":         func(*turn) {},
		"slow":         func(t *turn) { t.Delay = 20 * ms },
		"in pieces":    func(t *turn) { t.Piecemeal = ms },
		"hang-up":      func(t *turn) { t.Hangup = true },
		"busy":         func(t *turn) { t.Exception = modbus.DeviceBusy },
		"no such code": func(t *turn) { t.Exception = modbus.IllegalFunction },
		"wrong echo":   func(t *turn) { t.Alter = func(f *modbus.Frame) { f.PDU[1]++ } },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := modbustest.New(t, modbus.TCP)
			p := overTCP(t, server, "\nx holding:0 direction: output\na holding:9 poll: request")
			value := p.sendDirectly(func() { server.Script(first(fault)) })
			p.deliver()
			p.holds(modbus.Holdings, 0, value)
			p.outcome(p.Query("a"), "")
		})
	}
}

func TestARequestOfTheCycleEndsWithoutAnotherCycle(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	p := overTCP(t, server, "\nx holding:0 direction: output")
	p.sendDirectly(func() {})
	testenv.Eventually(t, "the confirmation", p.Delivered)

	p.sendDirectly(func() {})
	p.Close() // it waits for the request
}

func TestTheCycleSendsWithoutAllocating(t *testing.T) {
	p, _ := busyPlant(t, "\nx holding:0 direction: output")
	p.sendDirectly(func() {})
	x, sent := p.Channel("x"), p.fast()
	testenv.NoAllocations(t, 2, func() {
		for end := sent.Load() + 100; sent.Load() < end; time.Sleep(200 * time.Microsecond) {
			p.Out.SetBits(x, p.Out.Bits(x)^1)
			p.Cycle()
		}
	})
}
