package chiptest

import (
	"context"
	"io"
	"log/slog"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
	"github.com/taktplc/takt/taskcfg"
)

// Interval is that of the one task.
const Interval = 10 * time.Millisecond

// A Bench runs a project's drivers on the model. The test is its task.
type Bench struct {
	*Hardware
	// Stopped ends the cycle, as STOP does with updateIoInStop off.
	Stopped bool

	t         *testing.T
	libraries iodrv.Registry
	files     fstest.MapFS
	devices   []*Device
	nextCycle time.Time

	removed     *Device // by the last Replace
	removedFrom iodrv.Driver
}

// New returns a bench whose buses are the model's.
func New(t *testing.T, libraries ...iodrv.Library) *Bench {
	h := &Hardware{Clocks: map[int]string{}}
	return &Bench{Hardware: h, t: t, libraries: append(chipbus.Libraries(h), libraries...), files: fstest.MapFS{}}
}

// File adds a file to the project.
func (b *Bench) File(name, content string) { b.files[name] = &fstest.MapFile{Data: []byte(content)} }

// Vendor adds a description from the corpus, or skips the test.
func (b *Bench) Vendor(name string) {
	data, err := os.ReadFile(testenv.Corpus(b.t, name))
	if err != nil {
		b.t.Fatal(err)
	}
	b.File("devices/"+path.Base(name), string(data))
}

// Plan checks the project.
func (b *Bench) Plan() (*plan.Plan, diag.List) {
	return taskcfg.LoadFS(b.files, ".", taskcfg.Options{Libraries: b.libraries})
}

// planned returns the project's plan after it has been encoded as for the core.
func (b *Bench) planned() *plan.Plan {
	p, problems := b.Plan()
	if len(problems) > 0 {
		b.t.Fatal(problems)
	}
	data, err := p.Encode()
	b.must(err)
	p, err = plan.Decode(data)
	b.must(err)
	return p
}

func (b *Bench) load() {
	p := b.planned()
	for i := range p.Devices {
		var parent iodrv.Driver
		if p.Devices[i].Parent != plan.None {
			parent = b.devices[p.Devices[i].Parent].Driver
		}
		b.start(&p.Devices[i], parent, func(*Device) {})
	}
	// Only now, so that the order on the wire is always the same.
	for _, d := range b.devices {
		if d.worker != nil {
			d.Connector.Go(d.worker)
		}
	}
	synctest.Wait()
	b.nextCycle = time.Now().Add(Interval)
}

// start loads a driver. prepare is called just before UpdateMapping.
func (b *Bench) start(planned *plan.Device, parent iodrv.Driver, prepare func(*Device)) {
	library, _ := b.libraries.Find(planned.Driver.Name, planned.Driver.Vendor, planned.Driver.FB)
	d := &Device{
		Driver: library.New(), planned: planned,
		Connector: connector.New(&planned.Config, slog.New(slog.DiscardHandler), connector.Hooks{Failed: b.t.Fail}),
		in:        iodrv.NewImage(planned.Channels), out: iodrv.NewImage(planned.Channels),
	}
	d.SetInterval(Interval)
	d.Open(parent)
	b.devices = append(b.devices, d)
	b.t.Cleanup(d.unload)
	b.must(d.Initialize(planned.ModuleType, planned.Instance, d))
	b.must(d.UpdateConfiguration(&planned.Config))
	prepare(d)
	b.must(d.UpdateMapping(d.out))
	d.Loaded()
}

func (b *Bench) must(err error) {
	if err != nil {
		b.t.Helper()
		b.t.Fatal(err)
	}
}

// Run lets time pass, with a cycle at each Interval. The first call loads the project.
func (b *Bench) Run(d time.Duration) {
	if b.devices == nil {
		b.load()
	}
	b.Lock()
	end := time.Now().Add(d)
	b.Unlock() // from here on, a worker that a timer wakes sees what the test has changed
	for ; !b.nextCycle.After(end); b.nextCycle = b.nextCycle.Add(Interval) {
		time.Sleep(time.Until(b.nextCycle))
		synctest.Wait()
		for _, d := range b.devices {
			if !b.Stopped && d.planned.NeedsBusCycle {
				b.must(d.StartBusCycle())
				synctest.Wait()
			}
			b.must(d.ReadInputs(d.in))
		}
	}
	time.Sleep(time.Until(end))
	synctest.Wait()
}

// Device returns the device of that name.
func (b *Bench) Device(name string) *Device {
	i := slices.IndexFunc(b.devices, func(d *Device) bool { return d.planned.Name == name })
	if i < 0 {
		b.t.Fatalf("there is no device %s", name)
	}
	return b.devices[i]
}

func (b *Bench) channel(tag string) (*Device, int) {
	device, name, _ := strings.Cut(tag, ".")
	d := b.Device(device)
	i := d.planned.Channel(name)
	if i < 0 {
		b.t.Fatalf("there is no channel %s", tag)
	}
	return d, i
}

// Get returns an input's value, and after a comma its quality unless that is good.
func (b *Bench) Get(tag string) string {
	d, i := b.channel(tag)
	b.must(d.ReadInputs(d.in))
	b.must(d.ReadInputs(d.in)) // the second edge of a pulse
	return strings.TrimSuffix(d.in.Value(i).String()+","+d.in.Quality(i).String(), ",good")
}

// Set takes pairs of a tag and a literal. Outputs are written together.
func (b *Bench) Set(pairs ...string) error {
	for pair := range slices.Chunk(pairs, 2) {
		d, i := b.channel(pair[0])
		v, err := iec.Parse(d.planned.Channels[i].Type, pair[1])
		b.must(err)
		if d.planned.Channels[i].Direction == iodrv.Output {
			d.out.Set(i, v)
		} else if err := d.ask(connector.Order{Channel: i, Value: v}); err != nil {
			return err
		}
	}
	for _, d := range b.devices {
		b.must(d.WriteOutputs(d.out))
		d.out.ClearChanged()
	}
	synctest.Wait()
	return nil
}

// Query reads a tag now.
func (b *Bench) Query(tag string) error {
	d, i := b.channel(tag)
	return d.ask(connector.Order{Channel: i, Query: true})
}

// Vet returns why an operator cannot give an output a value, or nil.
func (b *Bench) Vet(tag, literal string) error {
	d, i := b.channel(tag)
	v, err := iec.Parse(d.planned.Channels[i].Type, literal)
	b.must(err)
	return d.Driver.(iodrv.Vetter).Vet(i, v)
}

// Pending reports whether an output is unconfirmed.
func (b *Bench) Pending(tag string) bool {
	d, i := b.channel(tag)
	return d.Driver.(iodrv.OutputConfirmer).Pending(i)
}

// A Device is a loaded driver, and its Connector.
type Device struct {
	iodrv.Driver
	*connector.Connector

	planned  *plan.Device
	in, out  *iodrv.Image
	worker   func(context.Context)
	unloaded bool
}

// Go holds the worker back until all devices are loaded.
func (d *Device) Go(worker func(context.Context)) { d.worker = worker }

// Message returns what the driver last reported.
func (d *Device) Message() string {
	_, message, _ := d.Status(nil)
	return message
}

func (d *Device) ask(o connector.Order) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	defer synctest.Wait()
	return d.Ask(o).Wait(ctx)
}

func (d *Device) unload() {
	if d.unloaded {
		return
	}
	d.unloaded = true
	if closer, ok := d.Driver.(io.Closer); ok {
		closer.Close()
	}
	d.Shut(time.Minute)
}
