package buscycle

// Loading and unloading drivers. All of it happens with PLC.loading held, and
// outside the cycle.

import (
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
	// unloadPatience is how long a driver's workers have to end.
	unloadPatience = 2 * time.Second
)

// keep is the goroutine that brings failed devices back.
func (p *PLC) keep() {
	retry := time.NewTimer(rt.Forever)
	defer retry.Stop()
	for {
		select {
		case <-p.ending.Done():
			return
		case <-p.keeper:
		case <-retry.C:
		}
		p.loading <- struct{}{}
		next := p.mend()
		p.doneLoading()
		retry.Reset(next - p.clock.Now())
	}
}

// mend unloads what has failed, loads what is due, and returns when to come back.
func (p *PLC) mend() (next time.Duration) {
	devices := p.current().devices
	for _, d := range devices {
		if d.loaded != nil && d.parent != nil && d.parent.connector.Failed() {
			d.failWithParent()
		}
	}
	for _, d := range slices.Backward(devices) {
		if d.loaded != nil && d.connector.Failed() && !hasLoadedChild(d, devices) {
			p.unload(d)
			p.pause(d)
		}
	}
	p.loadDevices(devices)

	next = rt.Forever
	for _, d := range devices {
		if d.loaded == nil && (d.parent == nil || d.parent.loaded != nil) {
			next = min(next, d.retryAt)
		}
	}
	return next
}

// hasLoadedChild is true only of a device that failed in the middle of mend,
// which its failure has made due again.
func hasLoadedChild(d *device, devices []*device) bool {
	return slices.ContainsFunc(devices, func(c *device) bool { return c.parent == d && c.loaded != nil })
}

func (d *device) failWithParent() {
	d.connector.Fail(fmt.Sprintf("%s, which it is connected to, has failed", d.parent.name))
}

func (p *PLC) pause(d *device) {
	now := p.clock.Now()
	if now-d.loadedAt > longestPause {
		d.pause = 0 // it had recovered
	}
	d.pause = min(max(2*d.pause, firstPause), longestPause)
	d.retryAt = now + d.pause
}

func (p *PLC) loadDevices(devices []*device) {
	for _, d := range devices {
		switch {
		case d.loaded != nil || d.retryAt > p.clock.Now() || p.ending.Err() != nil:
		case d.parent == nil:
			p.load(d, nil)
		case d.parent.loaded != nil:
			p.load(d, d.parent.loaded)
		case !d.connector.Failed():
			d.failWithParent()
			p.detach(d)
		}
	}
}

// load makes a driver for a device, and puts it into the cycle.
func (p *PLC) load(d *device, parent iodrv.Driver) {
	r := d.task.runner
	outputs := d.spare
	d.spare = nil
	if outputs == nil {
		outputs = iodrv.NewImage(d.spec.Channels)
	}
	r.io.Lock()
	p.mu.Lock()
	for _, channel := range d.outputs {
		d.layout.give(d.spec.Tags[channel], false)
		outputs.Copy(channel, d.out, channel)
	}
	p.mu.Unlock()
	r.io.Unlock()
	outputs.ClearChanged()

	d.connector.Open(parent)
	d.loadedAt = p.clock.Now()
	hooks := d.bringUp(outputs)
	if d.connector.Failed() {
		if p.unload(d) {
			d.spare = outputs
		}
		p.pause(d)
		return
	}
	d.connector.Loaded()
	p.mu.Lock()
	d.vetter, _ = d.loaded.(iodrv.Vetter)
	p.mu.Unlock()

	r.io.Lock()
	defer r.io.Unlock()
	for _, channel := range d.outputs { // the cycle has gone on meanwhile
		outputs.Put(channel, d.out.Sample(channel), d.out.Text(channel))
	}
	d.driver, d.hooks, d.out = d.loaded, hooks, outputs
	r.sleeper.Wake()
}

func (d *device) bringUp(outputs *iodrv.Image) (hooks []hook) {
	defer d.connector.Recover()
	d.loaded = d.newDriver()
	err := d.loaded.Initialize(d.spec.ModuleType, d.spec.Instance, d.connector)
	if err == nil {
		err = d.loaded.UpdateConfiguration(&d.spec.Config)
	}
	if err == nil {
		err = d.loaded.UpdateMapping(outputs)
	}
	d.check(err)
	if hooker, ok := d.loaded.(iodrv.Hooker); ok && err == nil {
		for _, c := range d.spec.Calls {
			if call := hooker.Hook(c.Method); call != nil {
				hooks = append(hooks, hook{c.When, call})
			}
		}
	}
	return hooks
}

func (p *PLC) unloadDevices(devices []*device) {
	for _, d := range slices.Backward(devices) {
		if d.loaded != nil {
			p.unload(d)
		}
	}
}

// detach takes a device out of the cycle, and reports false if its task is
// stuck in a driver.
func (p *PLC) detach(d *device) bool {
	r := d.task.runner
	if !r.io.LockWithin(unloadPatience) {
		return false
	}
	defer r.io.Unlock()
	d.in.Stamp(p.wallTime())
	d.leaveCycle()
	return true
}

// unload reports whether the driver has let go of all that it was given.
func (p *PLC) unload(d *device) bool {
	detached := p.detach(d)
	if detached {
		d.close()
	}
	d.loaded = nil
	if !d.connector.Shut(unloadPatience) {
		p.log.Warn("a worker of its driver did not end", "device", d.name)
		return false
	}
	return detached
}

func (d *device) close() {
	defer d.connector.Recover()
	if closer, ok := d.loaded.(io.Closer); ok {
		if err := closer.Close(); err != nil {
			d.connector.Logf("closing: %v", err)
		}
	}
}
