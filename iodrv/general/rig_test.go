package general

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

const (
	ms      = time.Millisecond
	latency = 10 * ms  // of every answer
	timeout = 100 * ms // when there is none
)

var (
	errNoAnswer = errors.New("no answer")
	errRefused  = errors.New("refused")
)

// node reads "key=value key=value".
func node(name, attrs string, line int) *iodrv.Node {
	n := &iodrv.Node{Name: name, Pos: diag.Pos{File: "f", Line: line}}
	for field := range strings.FieldsSeq(attrs) {
		key, value, _ := strings.Cut(field, "=")
		n.Attrs = append(n.Attrs, iodrv.Attr{Name: key, Value: value, Pos: n.Pos})
	}
	return n
}

var syntax = Syntax{Keys: []string{"at"}, Poll: "once", Fixed: true, Locate: func(ch *iodrv.Channel, _ *diag.List) (Place, bool) {
	a, _ := ch.Point.Attr("at")
	n, _ := strconv.Atoi(a.Value)
	return Place{Start: n}, true
}}

// draft reads a station from lines such as "output a at=3" and "group name=g".
// A point is an INT, unless its name ends in "?". Without an address it is in
// no block with others.
func draft(lines ...string) (*iodrv.Draft, *Table) {
	d := &iodrv.Draft{Config: iodrv.Config{Name: "S", Options: new(iodrv.Node)}, Problems: new(diag.List)}
	for i, line := range lines {
		switch kind, rest, _ := strings.Cut(line, " "); kind {
		case "device":
			d.Options = d.Options.With(node("", rest, i+1))
		case "group":
			d.Options.Children = append(d.Options.Children, node("groups", rest, i+1))
		case "setup", "heartbeat":
			d.Options.Children = append(d.Options.Children, node(kind, "type=INT "+rest, i+1))
		default:
			name, attrs, _ := strings.Cut(rest, " ")
			ch := iodrv.Channel{Name: name, Type: iec.INT.Type(), Point: node("", fmt.Sprintf("at=%d %s", 100*(i+1), attrs), i+1)}
			if strings.HasSuffix(name, "?") {
				ch.Type = iec.BOOL.Type()
			}
			_ = ch.Direction.UnmarshalText([]byte(kind))
			d.Declare(ch)
		}
	}
	return d, Plan(d, syntax)
}

// A bench is a link on the virtual clock, with a log of its wire.
type bench struct {
	Link
	t       *testing.T
	options LinkOptions
	rig     *drivertest.Rig
	devices []*device

	mu  sync.Mutex // also guards the devices' fields
	log []string
}

func (b *bench) UpdateMapping(*iodrv.Image) error {
	b.Open(b.options)
	return nil
}

func newBench(t *testing.T, options LinkOptions) *bench {
	d := &iodrv.Draft{Config: iodrv.Config{Name: "L"}}
	PlanLink(d)
	b := &bench{t: t, options: options}
	b.rig = drivertest.Load(t, b, &d.Config, nil)
	return b
}

func onBench(t *testing.T, options LinkOptions, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) { test(newBench(t, options)) })
}

func onWire(t *testing.T, test func(*bench)) { onBench(t, LinkOptions{MaxRequests: 1}, test) }

// run cycles every millisecond.
func (b *bench) run(d time.Duration) {
	for end := time.Now().Add(d); ; time.Sleep(ms) {
		synctest.Wait()
		b.rig.Cycle()
		for _, dev := range b.devices {
			dev.rig.Cycle()
		}
		synctest.Wait()
		if !time.Now().Before(end) {
			return
		}
	}
}

// traffic returns what has been sent since it was last called: "a,b" for a
// read, and "a=1,b=2" for a write.
func (b *bench) traffic() (log []string) {
	b.with(func() { log, b.log = b.log, nil })
	return log
}

func (b *bench) expect(d time.Duration, want string) {
	b.t.Helper()
	b.run(d)
	if got := strings.Join(b.traffic(), " "); got != want {
		b.t.Errorf("sent %q, want %q", got, want)
	}
}

func (b *bench) with(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func count(log []string, entry string) int {
	return len(slices.DeleteFunc(slices.Clone(log), func(e string) bool { return e != entry }))
}

// A device is a station's driver and the thing at the other end, in one.
type device struct {
	Station
	bench   *bench
	rig     *drivertest.Rig
	options Options

	memory                  map[string]int64
	dead, unplugged, refuse bool
	badStart                bool     // it connects, but refuses what Start sends
	ignored                 []string // points whose messages get no answer
	busyUntil               time.Time
	slowRead                time.Duration
	limit                   int64 // if not 0, the most that it stores
	under, most, starts     int   // messages under way
}

// add attaches a station. Without Messages its points are gathered.
func (b *bench) add(options Options, lines ...string) *device {
	b.t.Helper()
	return b.load(options, lines)
}

func (b *bench) load(options Options, lines []string, before ...func(*drivertest.Rig)) *device {
	b.t.Helper()
	d, table := draft(lines...)
	if len(*d.Problems) > 0 {
		b.t.Fatal(d.Problems)
	}
	if options.Messages == nil {
		options.Messages = table.Gather(func(uint64) Limits { return Limits{MaxRead: 10, MaxWrite: 10} })
	}
	dev := &device{bench: b, options: options, memory: map[string]int64{}}
	if r, ok := options.Service.(*receiver); ok {
		r.device = dev
	} else {
		dev.options.Service = dev
	}
	dev.rig = drivertest.Load(b.t, dev, &d.Config, b.rig, before...)
	b.devices = append(b.devices, dev)
	return dev
}

// addFaulty is add for a device that has a fault from its first message on.
func (b *bench) addFaulty(options Options, fault func(*device), lines ...string) *device {
	b.t.Helper()
	return b.load(options, lines, func(r *drivertest.Rig) { fault(r.Driver.(*device)) })
}

// settled is add that waits until the station's first messages are through.
func (b *bench) settled(options Options, lines ...string) *device {
	dev := b.add(options, lines...)
	b.run(200 * ms)
	b.traffic()
	return dev
}

func (d *device) UpdateMapping(outputs *iodrv.Image) error {
	d.Attach(&d.bench.Link, Load(d.Config(), syntax), outputs, d.options)
	return nil
}

func (d *device) Start(job *Job) (err error) {
	d.bench.with(func() {
		d.starts++
		if d.unplugged {
			err = errNoAnswer
		} else if d.badStart {
			job.Sent()
			err = errRefused
		}
	})
	return err
}

func (d *device) Stop() {}

// exchange logs a message, lets act see to it if it arrives, and takes its time.
func (d *device) exchange(job *Job, entry []string, act func()) (refusal, err error) {
	wait := latency
	d.bench.with(func() {
		d.under++
		d.most = max(d.most, d.under)
		if d.unplugged {
			wait, err = 0, errNoAnswer
			return
		}
		job.Sent()
		d.bench.log = append(d.bench.log, strings.Join(entry, ","))
		switch {
		case d.dead || slices.ContainsFunc(entry, func(e string) bool { return slices.Contains(d.ignored, strings.Split(e, "=")[0]) }):
			wait, err = timeout, errNoAnswer
		case time.Now().Before(d.busyUntil):
			if !job.Busy() {
				refusal = errRefused
			}
		case d.refuse:
			refusal = errRefused
		case !job.Message().Write:
			wait += d.slowRead
			fallthrough
		default:
			act()
		}
	})
	time.Sleep(wait)
	d.bench.with(func() { d.under-- })
	return refusal, err
}

func (d *device) Query(job *Job) error {
	var names []string
	for _, ch := range job.Message().Channels {
		names = append(names, d.Config().Channels[ch].Name)
	}
	values := make([]int64, len(names))
	refusal, err := d.exchange(job, names, func() {
		for i, name := range names {
			values[i] = d.memory[name]
			if name == "panic" {
				panic("a bug")
			}
		}
	})
	if err != nil {
		return err
	}
	in := job.Inputs()
	defer in.Close()
	for i, ch := range job.Message().Channels {
		if refusal != nil {
			in.Refuse(ch, refusal)
		} else {
			in.Set(ch, iec.Int(values[i]))
		}
	}
	return nil
}

func (d *device) Write(job *Job) error {
	var entry []string
	values := map[string]int64{}
	for _, it := range job.Items() {
		if it.Due || it.Known && (job.Message().Whole || d.options.Divisible) {
			values[it.Point.Name] = it.Value.Int()
			entry = append(entry, fmt.Sprintf("%s=%v", it.Point.Name, it.Value))
		}
	}
	if len(job.Items()) == 0 {
		entry = []string{"alive"}
	}
	refusal, err := d.exchange(job, entry, func() {
		for name, v := range values {
			d.memory[name] = v
			if d.limit != 0 {
				d.memory[name] = min(v, d.limit)
			}
		}
	})
	for i := 0; refusal != nil && i < len(job.Items()); i++ {
		job.Refuse(i, refusal)
	}
	return err
}

// send asks for a write, and does not wait.
func (d *device) send(name string, v int64) {
	d.rig.Send(name, fmt.Sprint(v))
}

func (d *device) shows(name, want string) {
	d.bench.t.Helper()
	shows(d.bench.t, d.rig, name, want)
}

func shows(t *testing.T, rig *drivertest.Rig, name, want string) {
	t.Helper()
	if v, q := rig.Input(name); fmt.Sprint(v, " ", q) != want {
		t.Errorf("%s is %v %v, want %s", name, v, q, want)
	}
}

func (d *device) says(ok bool, want string) {
	d.bench.t.Helper()
	if flags, message := d.rig.Status(); flags.OK() != ok || message != want {
		d.bench.t.Errorf("ok is %t with %q, want %t with %q", flags.OK(), message, ok, want)
	}
}

func outcome(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("the outcome is %v, want %q", err, want)
	}
}

// A receiver is a device that sends unasked: it runs the functions that it gets.
type receiver struct {
	*device
	frames  chan func(Inputs)
	stopped rt.Wakeup
}

func (r *receiver) Start(job *Job) error {
	r.bench.with(func() { r.stopped = make(chan struct{}, 1) })
	return r.device.Start(job)
}

func (r *receiver) Stop() { r.bench.with(func() { r.stopped.Send() }) }

func (r *receiver) Work(context.Context) error {
	for {
		select {
		case frame := <-r.frames:
			if frame == nil {
				return errNoAnswer
			}
			in := r.Inputs()
			frame(in)
			in.Close()
		case <-r.stopped:
			return nil
		}
	}
}
