package buscycle

// Loading and unloading drivers. All of it happens with PLC.loading held, and
// outside the cycle.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

const (
	// A failed device is loaded again after a pause that doubles from the
	// first to the longest.
	firstPause   = 100 * time.Millisecond
	longestPause = 2 * time.Second
	// unloadTimeout is how long a driver has to return from a call, and its
	// workers to end.
	unloadTimeout = 2 * time.Second
	// lastWriteTimeout is how long a failed driver has to deliver the stop values.
	lastWriteTimeout = 200 * time.Millisecond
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
		if d.loaded == nil && (d.parent == nil || d.parent.loaded != nil) {
			next = min(next, d.retryAt)
		}
	}
	return next
}

// unloadFailed unloads the drivers that have failed, and those below them.
func (p *PLC) unloadFailed(devices []*device) {
	var failed []*device
	for _, d := range devices {
		switch {
		case d.loaded == nil:
		case slices.Contains(failed, d.parent):
			d.failWithParent()
			failed = append(failed, d)
		case d.connector.Failed():
			failed = append(failed, d)
		}
	}
	p.stopFailed(failed)
	for _, d := range slices.Backward(failed) {
		p.unload(d)
		p.pause(d)
	}
}

// stopFailed gives failed drivers the stop values before they are closed, since
// nobody controls their outputs from here on. A driver that has failed in reading
// may well still write. What it does not confirm stays owed.
func (p *PLC) stopFailed(failed []*device) {
	images := map[*device]*iodrv.Image{}
	for _, d := range failed {
		d.locked(func() {
			d.in.Stamp(p.wallTime())
			d.leaveCycle()
			if len(d.outputs) > 0 {
				d.heldUntil = rt.Forever
			}
			images[d] = d.copyOutputs()
			d.delivery.attempt = d.debt.tried
		})
	}
	deadline := p.clock.Now() + lastWriteTimeout
	for first := true; len(images) > 0; first = false {
		owed := false
		for _, d := range failed {
			if images[d] == nil {
				continue
			}
			if !d.writeLast(images[d], first) {
				delete(images, d)
				continue
			}
			d.locked(func() {
				d.askDelivery(d.loaded, p.clock.Now())
				p.settle(d)
				owed = owed || d.debt.count > 0
			})
		}
		if !owed || p.clock.Now() >= deadline {
			return
		}
		time.Sleep(lastWriteTimeout / 50)
	}
}

// writeLast is the second half of a cycle for a failed driver, and reports
// whether the driver got through it.
func (d *device) writeLast(outputs *iodrv.Image, first bool) (done bool) {
	defer d.connector.Recover()
	if first {
		halt(d.loaded)
	}
	err := d.loaded.WriteOutputs(outputs)
	outputs.ClearChanged()
	if err == nil && d.spec.NeedsBusCycle {
		err = d.loaded.StartBusCycle()
	}
	return err == nil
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

func (d *device) failWithParent() {
	d.connector.Fail(fmt.Sprintf("%s, which it is connected to, has failed", d.parent.name))
}

// pause sets the time of the next attempt to load a device.
func (p *PLC) pause(d *device) {
	now := p.clock.Now()
	if now-d.loadedAt > d.pause+longestPause {
		d.backoff.Reset() // it had recovered
	}
	d.pause = d.backoff.Next()
	d.retryAt = now + d.pause
	d.noteFailedLoad(d.loadedFor)
}

// noteFailedLoad tells whoever waits for stop values that an attempt is over.
func (d *device) noteFailedLoad(attempt uint64) {
	d.locked(func() { d.debt.tried, d.debt.trying = attempt, false })
}

// loadDevices loads those that have no driver, unless they are in their pause.
// A new attempt at the stop values ends the pause.
func (p *PLC) loadDevices(devices []*device) {
	p.mu.Lock()
	attempt := p.attempts
	p.mu.Unlock()
	for _, d := range devices {
		switch {
		case d.loaded != nil || p.ended.Err() != nil:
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
		}
		if d.loaded == nil && d.handedOver != nil {
			d.closeWith(d.handedOver)
			d.handedOver = nil
		}
	}
}

// load makes a driver for a device, and puts it into the cycle.
func (p *PLC) load(d *device) {
	defer p.progress.Add(1)
	d.loadedAt = p.clock.Now()
	var outputs *iodrv.Image
	if !d.locked(func() { outputs = d.copyOutputs() }) {
		p.pause(d)
		return
	}
	outputs.ClearChanged()

	var parent iodrv.Driver
	if d.parent != nil {
		parent = d.parent.loaded
	}
	d.connector.Open(parent)
	driver, hooks := d.bringUp(outputs)
	p.mu.Lock()
	d.loaded = driver
	p.mu.Unlock()
	if d.connector.Failed() {
		if p.unload(d) {
			d.spare = outputs
		}
		p.pause(d)
		return
	}
	d.connector.Loaded()

	entered := d.locked(func() {
		for _, channel := range d.outputs { // the cycle has gone on meanwhile
			outputs.Put(channel, d.out.Sample(channel), d.out.Text(channel))
		}
		d.driver, d.hooks, d.out = driver, hooks, outputs
		d.vetter, _ = driver.(iodrv.Vetter)
		d.debt.tried = 0
		if d.heldUntil != 0 {
			d.heldUntil = p.clock.Now() + d.pause
		}
		if d.owes() {
			d.task.hurry()
		}
		d.task.runner.sleeper.Wake()
	})
	if !entered {
		d.check(errStuckDriver)
	}
}

func (d *device) bringUp(outputs *iodrv.Image) (driver iodrv.Driver, hooks []hook) {
	driver = iodrv.Base{} // in case making it panics
	defer d.connector.Recover()
	driver = d.newDriver()
	err := driver.Initialize(d.spec.ModuleType, d.spec.Instance, d.connector)
	if err == nil {
		err = driver.UpdateConfiguration(&d.spec.Config)
	}
	if successor, ok := driver.(iodrv.Replaceable); ok && err == nil && d.handedOver != nil {
		from := d.handedOver
		d.handedOver = nil
		successor.TakeOver(from)
	}
	if err == nil {
		err = driver.UpdateMapping(outputs)
	}
	d.check(err)
	if hooker, ok := driver.(iodrv.Hooker); ok && err == nil {
		for _, c := range d.spec.Calls {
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
	d.loaded = nil
	p.mu.Unlock()
	return detached && ended
}

func (d *device) closeWith(closer io.Closer) {
	defer d.connector.Recover()
	if err := closer.Close(); err != nil {
		d.connector.Logf("closing: %v", err)
	}
}
