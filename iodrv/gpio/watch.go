package gpio

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// A watcher is the worker that turns edges into events.
type watcher struct {
	connector iodrv.Connector
	claims    []*claim
	polled    []unix.PollFd // one for each claim, and then a pipe that ends the wait
	quit      int           // the other end of that pipe
	done      chan struct{}
	lost      *atomic.Uint64
}

// watch starts the watcher, if there are events.
func (d *driver) watch() error {
	w := &watcher{connector: d.connector, done: make(chan struct{})}
	for _, c := range d.claims {
		if c.hasEdges() && !c.counts && c.fd >= 0 {
			w.claims, w.polled = append(w.claims, c), append(w.polled, unix.PollFd{Fd: int32(c.fd), Events: unix.POLLIN})
		}
	}
	if len(w.claims) == 0 {
		return nil
	}
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return err
	}
	w.polled, w.quit = append(w.polled, unix.PollFd{Fd: int32(pipe[0]), Events: unix.POLLIN}), pipe[1]
	w.lost, d.watcher = d.connector.Counter("lostEdges"), w
	d.connector.Go(w.run)
	return nil
}

func (w *watcher) run(context.Context) {
	defer close(w.done)
	// It must not wait behind a task that the one it starts would outrank.
	_ = rt.Dedicate().SetPriority(rt.HighestTask) // the PLC says so once if it may not
	for {
		if _, err := unix.Poll(w.polled, -1); err != nil && !errors.Is(err, unix.EINTR) {
			panic(err)
		}
		if w.polled[len(w.claims)].Revents != 0 {
			return
		}
		for i, c := range w.claims {
			if events := w.polled[i].Revents; events&(unix.POLLERR|unix.POLLHUP) != 0 || events != 0 && w.raise(c) != nil {
				w.polled[i].Fd = -1 // the chip has gone, as the cycle is about to find
			}
		}
	}
}

func (w *watcher) raise(c *claim) error {
	edges, err := c.readEdges()
	for i := range edges {
		w.lost.Add(uint64(c.advance(&edges[i]) - 1))
		w.connector.Raise(c.channels[0], iec.Bool(edges[i].ID == uapi.LineEventRisingEdge))
	}
	return err
}

// stopWatcher returns when no worker uses the claims.
func (d *driver) stopWatcher() {
	w := d.watcher
	if w == nil {
		return
	}
	d.watcher = nil
	_ = unix.Close(w.quit) // closing a pipe cannot fail
	<-w.done
	_ = unix.Close(int(w.polled[len(w.claims)].Fd))
}
