package buscycle

// Loading and unloading drivers. All of it happens with PLC.loading held, and
// outside the cycle.

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

const (
	// loadTimeout is how long a driver that is being loaded may keep the others waiting.
	loadTimeout = 500 * time.Millisecond
	// unloadTimeout is how long a driver has to return from a call, and its
	// workers to end.
	unloadTimeout = 2 * time.Second
)

var errStuckDriver = errors.New("a driver does not return from a call; see `takt status`")

// runLoader is the goroutine that brings failed devices back, and takes out the
// retired ones that have been paid.
func (p *PLC) runLoader(ctx context.Context) {
	retry := time.NewTimer(rt.Forever)
	defer retry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wakeLoader:
		case <-retry.C:
		}
		if p.loading.lock(ctx) != nil {
			return
		}
		p.dismissPaid()
		devices := p.current().all
		p.unloadFailed(devices)
		p.loadDevices(devices)
		retry.Reset(nextRetry(devices) - p.clock.Now())
		p.loading.unlock()
	}
}

func nextRetry(devices []*device) time.Duration {
	next := rt.Forever
	for _, d := range devices {
		if d.loaded == nil && d.pending == nil && (d.parent == nil || d.parent.loaded != nil) {
			next = min(next, d.retryAt)
		}
	}
	return next
}

// locked calls f under the device's io lock and PLC.mu. It reports false, and
// does not call it, if the task is stuck in a driver.
func (d *device) locked(f func()) bool {
	p, r := d.task.plc, d.task.runner
	if !r.io.LockWithin(unloadTimeout) {
		return false
	}
	defer r.io.Unlock()
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
	return true
}

// copyOutputs returns an image with what every output is to have now. It runs
// under the io lock and PLC.mu.
func (d *device) copyOutputs() *iodrv.Image {
	outputs := d.spare
	d.spare = nil
	if outputs == nil {
		outputs = iodrv.NewImage(d.spec.Channels)
	}
	if d.retired != nil {
		d.layout.follow(d)
	}
	for _, channel := range d.outputs {
		if d.retired == nil {
			d.layout.give(d.spec.Tags[channel], false)
		}
		outputs.Copy(channel, d.out, channel)
	}
	return outputs
}

// loadDevices loads those that have no driver, unless they are in their pause.
// A new attempt at the stop values ends the pause.
func (p *PLC) loadDevices(devices []*device) {
	p.mu.Lock()
	attempt := p.attempts
	p.mu.Unlock()
	for _, d := range devices {
		switch {
		case d.pending != nil:
			p.awaitLoad(d, 0)
		case d.loaded != nil || p.ended.Err() != nil || d.parent.stillLoading():
		case d.retryAt > p.clock.Now() && d.loadedFor == attempt:
		case d.parent == nil || d.parent.loaded != nil:
			d.loadedFor = attempt
			p.load(d)
		default:
			if !d.connector.Failed() {
				d.failWithParent()
				p.detach(d)
			}
			d.noteFailedLoad(d.parent.debt.tried)
			d.dropHandedOver()
		}
	}
	for _, d := range devices {
		if d.incomplete {
			p.complete(d)
		}
	}
}

// stillLoading reports whether the driver of the device, or of one above it, has
// not returned from being loaded. It runs under PLC.loading or PLC.mu.
func (d *device) stillLoading() bool {
	for d != nil && d.pending == nil {
		d = d.parent
	}
	return d != nil
}

// A loading is a driver that is being loaded, by a goroutine of its own.
type loading struct {
	done    chan struct{}
	outputs *iodrv.Image
	driver  iodrv.Driver
	hooks   []hook
	late    atomic.Bool // nobody waits for it
}

// load makes a driver for a device, and puts it into the cycle. One that takes long
// is left to finish by itself, so that the devices after it get their outputs.
func (p *PLC) load(d *device) {
	d.loadedAt = p.clock.Now()
	job := &loading{done: make(chan struct{})}
	if !d.locked(func() { job.outputs, d.pending = d.copyOutputs(), job }) {
		p.pause(d)
		return
	}
	job.outputs.ClearChanged()

	var parent iodrv.Driver
	if d.parent != nil {
		parent = d.parent.loaded
	}
	newDriver, spec, handedOver := d.newDriver, d.spec, d.handedOver
	if d.spec.Served {
		newDriver = d.servedDriver()
	}
	d.handedOver = nil
	d.connector.Open(parent)
	go func() {
		job.driver, job.hooks = d.bringUp(newDriver, spec, handedOver, job.outputs)
		close(job.done)
		if job.late.Load() {
			p.wakeLoader.Send()
		}
	}()
	if p.stepped {
		<-job.done
	}
	if !p.awaitLoad(d, loadTimeout) {
		job.late.Store(true)
		p.wakeLoader.Send()
		p.log.Warn("its driver is slow to load; the other devices go on without it", "device", d.name)
	}
}

// awaitLoad takes up a driver if it is loaded within the time.
func (p *PLC) awaitLoad(d *device, timeout time.Duration) (done bool) {
	job := d.pending
	select {
	case <-job.done:
	default:
		select {
		case <-job.done:
		case <-time.After(timeout):
			return false
		}
	}
	defer p.progress.Add(1)
	p.mu.Lock()
	d.loaded, d.pending, d.loadedHooks = job.driver, nil, job.hooks
	p.mu.Unlock()
	if d.connector.Failed() {
		if p.unload(d) {
			d.spare = job.outputs
		}
		p.pause(d)
		return true
	}
	d.connector.Loaded()
	_, d.incomplete = d.loaded.(iodrv.Bus)
	entered := d.locked(func() {
		for _, channel := range d.outputs { // the cycle has gone on meanwhile
			job.outputs.Put(channel, d.out.Sample(channel), d.out.Text(channel))
		}
		d.out = job.outputs
		if d.heldUntil != 0 {
			d.heldUntil = p.clock.Now() + d.pause
		}
		if !d.incomplete {
			d.enterCycle()
		}
	})
	if !entered {
		d.check(errStuckDriver)
	}
	return true
}

// enterCycle runs under the io lock and PLC.mu.
func (d *device) enterCycle() {
	d.driver, d.hooks = d.loaded, d.loadedHooks
	d.exchange, _ = d.loaded.(iodrv.ProcessData)
	d.vetter, _ = d.loaded.(iodrv.Vetter)
	d.debt.tried = 0
	if d.owes() {
		d.task.hurry()
	}
	d.task.runner.sleeper.Wake()
}

// abandonLoad has a driver that is still being loaded closed when it returns.
func (d *device) abandonLoad() {
	if job := d.pending; job != nil {
		go func() {
			<-job.done
			if closer, ok := job.driver.(io.Closer); ok {
				d.closeWith(closer)
			}
			d.connector.Shut(unloadTimeout)
		}()
	}
}

func (d *device) dropHandedOver() {
	if d.handedOver != nil {
		d.closeWith(d.handedOver)
		d.handedOver = nil
	}
}

func (d *device) bringUp(newDriver func() iodrv.Driver, spec *plan.Device, handedOver io.Closer, outputs *iodrv.Image) (driver iodrv.Driver, hooks []hook) {
	defer func() {
		if driver == nil { // making it has panicked
			driver = iodrv.Base{}
		}
		if handedOver != nil {
			d.closeWith(handedOver)
		}
	}()
	defer d.connector.Recover()
	driver = newDriver()
	err := driver.Initialize(spec.ModuleType, spec.Instance, d.connector)
	if err == nil {
		err = driver.UpdateConfiguration(&spec.Config)
	}
	if successor, ok := driver.(iodrv.Replaceable); ok && err == nil && handedOver != nil {
		from := handedOver
		handedOver = nil
		successor.TakeOver(from)
	}
	if err == nil {
		err = driver.UpdateMapping(outputs)
	}
	d.check(err)
	if hooker, ok := driver.(iodrv.Hooker); ok && err == nil {
		for _, c := range spec.Calls {
			if call := hooker.Hook(c.Method); call != nil {
				hooks = append(hooks, hook{c.When, call})
			}
		}
	}
	return driver, hooks
}

// detach takes a device out of the cycle, and reports false if its task is
// stuck in a driver.
func (p *PLC) detach(d *device) bool {
	return d.locked(func() {
		d.in.Stamp(p.wallTime())
		d.leaveCycle()
		d.vetter = nil
	})
}

// unload closes a device's driver, and reports whether that has let go of all
// that it was given.
func (p *PLC) unload(d *device) bool {
	defer p.progress.Add(1)
	detached := p.detach(d)
	if closer, ok := d.loaded.(io.Closer); ok && detached {
		d.closeWith(closer)
	}
	ended := d.connector.Shut(unloadTimeout)
	if !ended {
		p.log.Warn("a worker of its driver did not end", "device", d.name)
	}
	p.mu.Lock()
	d.loaded, d.incomplete = nil, false
	p.mu.Unlock()
	return detached && ended
}

func (d *device) closeWith(closer io.Closer) {
	defer d.connector.Recover()
	if err := closer.Close(); err != nil {
		d.connector.Logf("closing: %v", err)
	}
}
