package faults

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/logic"
)

// Both are longer than prompt, so a stop that waits for either is found out.
const (
	slowPass  = 1200 * ms
	diskDelay = 2 * time.Second
)

// A gateway is one life of takt, from a boot to its end or to a power cut. A power
// cut cannot end goroutines, so it parts them from the wires, the disk and the model.
type gateway struct {
	*world
	plc      *buscycle.PLC
	ctx      context.Context // ends with the power
	cutPower context.CancelFunc
	coming   atomic.Pointer[project] // of a reload, until it runs

	// Under world.mu.
	dead       bool
	open       int       // the stations' drivers, and what they have handed over, that nobody has closed
	bus        busDriver // the newest
	crashDue   bool
	ordersDue  int
	lastOrder  uint16
	lastPassIn int // the epoch
}

// lock takes world.mu, with the model on the project that is running. A reload
// changes that at some moment before it returns.
func (g *gateway) lock() {
	next := g.coming.Load()
	runs := next != nil && g.plc.Plan() == next.plan
	g.mu.Lock()
	if runs && !g.dead && g.coming.CompareAndSwap(next, nil) {
		g.note("the new project runs")
		g.adopt(next)
	}
}

func (g *gateway) options(state buscycle.State) buscycle.Options {
	return buscycle.Options{
		Libraries: g.libraries(), Programs: programs(g), Log: slog.New(logbook{gateway: g}),
		State: state, Ledger: g.disk, OnLedger: g.store,
	}
}

// store waits a while for a frozen disk, and then lets the PLC go on without it.
func (g *gateway) store(ledger []byte) {
	g.mu.Lock()
	frozen := g.has(frozenDisk, 0)
	if !g.dead {
		g.unwritten = ledger
	}
	if !frozen {
		g.flush()
	}
	g.mu.Unlock()
	if frozen {
		g.sleep(diskDelay)
	}
}

func (g *gateway) sleep(d time.Duration) {
	select {
	case <-g.ctx.Done():
	case <-time.After(d):
	}
}

// A logbook puts the PLC's log into the history, and counts what it says of the
// program's commands.
type logbook struct {
	*gateway
	attrs []slog.Attr
}

func (logbook) Enabled(context.Context, slog.Level) bool { return true }
func (l logbook) WithGroup(string) slog.Handler          { return l }

func (l logbook) WithAttrs(attrs []slog.Attr) slog.Handler { return logbook{l.gateway, attrs} }

func (l logbook) Handle(_ context.Context, r slog.Record) error {
	text := r.Message
	r.AddAttrs(l.attrs...)
	for a := range r.Attrs {
		text += " " + a.String()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dead {
		return nil
	}
	l.note("log: %s", text)
	if strings.Contains(text, "a write failed channel=order") || strings.Contains(text, ".order was not sent") {
		l.loggedOrders++
	}
	return nil
}

type busDriver interface {
	Connector() iodrv.Connector
	DialWith(func(ctx context.Context, address string) (net.Conn, error))
}

type stationDriver interface {
	iodrv.Driver
	iodrv.OutputConfirmer
	iodrv.Retrier
	iodrv.Replaceable
	iodrv.Halter
	iodrv.Vetter
	io.Closer
}

// libraries returns those of the Modbus client, on connections in memory.
func (g *gateway) libraries() iodrv.Registry {
	libraries := modbus.Libraries()
	for i, library := range libraries {
		libraries[i].New = func() iodrv.Driver {
			driver := library.New()
			if library.FB == "Station" {
				g.opened(1)
				return &fallible{stationDriver: driver.(stationDriver), gateway: g}
			}
			g.mu.Lock()
			defer g.mu.Unlock()
			g.bus = driver.(busDriver)
			g.bus.DialWith(g.dial)
			return driver
		}
	}
	return libraries
}

// A fallible is a station's real driver, which fails or panics when that is dealt.
type fallible struct {
	stationDriver
	gateway *gateway
	unit    int
}

var errDealt = errors.New("a fault that the simulation has dealt")

func (f *fallible) enter(method string) error {
	g := f.gateway
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, dealt := range g.faults {
		if dealt.unit != f.unit || dealt.method != method || g.dead {
			continue
		}
		g.driverFailed(f.unit)
		if dealt.kind == driverPanics {
			panic(errDealt)
		}
		return errDealt
	}
	return nil
}

func (f *fallible) UpdateConfiguration(cfg *iodrv.Config) error {
	f.unit = int(cfg.Params.Named("Unit").Value.Int())
	return f.stationDriver.UpdateConfiguration(cfg)
}

func (f *fallible) call(method string, inner func(*iodrv.Image) error, image *iodrv.Image) error {
	if err := f.enter(method); err != nil {
		return err
	}
	return inner(image)
}

func (f *fallible) UpdateMapping(out *iodrv.Image) error {
	return f.call("UpdateMapping", f.stationDriver.UpdateMapping, out)
}

func (f *fallible) ReadInputs(in *iodrv.Image) error {
	return f.call("ReadInputs", f.stationDriver.ReadInputs, in)
}

func (f *fallible) WriteOutputs(out *iodrv.Image) error {
	return f.call("WriteOutputs", f.stationDriver.WriteOutputs, out)
}

func (f *fallible) Delivered() bool {
	return f.enter("Delivered") == nil && f.stationDriver.Delivered()
}

func (f *fallible) Halt() {
	if f.enter("Halt") == nil {
		f.stationDriver.Halt()
	}
}

func (f *fallible) HandOver() io.Closer {
	if f.enter("HandOver") != nil {
		return nil
	}
	inner := f.stationDriver.HandOver()
	if inner == nil {
		return nil
	}
	f.gateway.opened(1)
	return handover{inner, f.gateway}
}

func (f *fallible) TakeOver(from io.Closer) {
	f.gateway.opened(-1)
	f.stationDriver.TakeOver(from.(handover).inner)
}

// Close panics only afterwards, since nobody else could free what the driver holds.
func (f *fallible) Close() error {
	f.gateway.opened(-1)
	return errors.Join(f.stationDriver.Close(), f.enter("Close"))
}

type handover struct {
	inner   io.Closer
	gateway *gateway
}

func (h handover) Close() error {
	h.gateway.opened(-1)
	return h.inner.Close()
}

func (g *gateway) opened(n int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.open += n
}

func programName(verb, tag string) string { return verb + "_" + strings.ReplaceAll(tag, ".", "_") }

// programs returns a program for each tag that one may own. The planner needs no gateway.
func programs(g *gateway) plan.Programs {
	all := plan.Programs{}
	add := func(verb, tag string, run func(*gateway, logic.Output) error) {
		all[programName(verb, tag)] = func() logic.Program { return &program{gateway: g, tag: tag, run: run} }
	}
	for _, station := range []string{"A", "A2", "B"} {
		for _, name := range []string{"pump", "pump2", "valve", "valve2", "fan"} {
			add("Write", fmt.Sprint(station, ".", name), (*gateway).write)
		}
		add("Control", station+".order", (*gateway).control)
		add("Revised", station+".order", (*gateway).control)
	}
	return all
}

type program struct {
	gateway *gateway
	tag     string
	run     func(*gateway, logic.Output) error
	out     logic.Output
}

func (p *program) Declare(d logic.Declaration) { p.out = d.Writes(p.tag) }
func (p *program) Run(*logic.Cycle) error      { return p.run(p.gateway, p.out) }

// write gives an output the number of this RUN.
func (g *gateway) write(out logic.Output) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	out.SetInt(int64(g.runValue))
	return nil
}

// control is the task's last program. It is slow or fails when that is dealt, and
// gives the commands.
func (g *gateway) control(command logic.Output) error {
	g.mu.Lock()
	epoch, isSlow := g.epoch, g.has(slowTask, 0)
	g.mu.Unlock()
	if isSlow {
		g.sleep(slowPass)
	}
	g.lock()
	defer g.mu.Unlock()
	switch {
	case g.dead || g.epoch != epoch: // this pass does not count
		return nil
	case g.crashDue:
		g.crashDue = false
		g.enter(buscycle.Fault)
		return errDealt
	case g.ordersDue > 0 && g.lastPassIn == epoch: // the first value after a start is no change
		g.ordersDue--
		g.lastOrder = g.request(g.project.point("A.order")).value
		g.note("the program gives command %d", g.lastOrder)
	}
	g.lastPassIn = epoch
	command.SetInt(int64(g.lastOrder))
	return nil
}
