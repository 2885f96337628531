package buscycle

// What happens when a driver fails. All of it runs under PLC.loading.

import (
	"fmt"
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
	// lastWriteTimeout is how long a failed driver has to deliver the stop values.
	lastWriteTimeout = 200 * time.Millisecond
)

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
				_, confirms := d.loaded.(iodrv.Confirmer) // nothing else is worth waiting for
				owed = owed || confirms && d.debt.count > 0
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
	if exchange, ok := d.loaded.(iodrv.ProcessData); ok && err == nil && d.wire != nil {
		err = exchange.WriteProcessData(d.stoppedProcessData())
	}
	if err == nil && d.spec.NeedsBusCycle {
		err = d.loaded.StartBusCycle()
	}
	return err == nil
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
