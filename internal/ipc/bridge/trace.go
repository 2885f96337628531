package bridge

import (
	"bytes"
	"context"
	"errors"

	"github.com/taktplc/takt/iodrv"
)

// A Frame is a record of a device's traffic.
type Frame struct {
	Device string
	Time   int64 // in nanoseconds since 1970
	Kind   iodrv.TraceKind
	Data   []byte
	Lost   uint64 // records that overflowed the ring before this one
}

// A Trace follows a device's traffic until it is closed or the core ends. It
// belongs to one goroutine.
type Trace struct {
	conn   *conn
	device string
	first  []Frame
}

// Trace starts to record a device's traffic.
func (c *Client) Trace(ctx context.Context, device string) (*Trace, error) {
	k, err := c.connect(ctx)
	if err != nil {
		return nil, err
	}
	t := &Trace{conn: k, device: device}
	t.first, err = t.Pull(ctx)
	if err != nil {
		k.Close()
		return nil, err
	}
	return t, nil
}

// Pull returns what was recorded since the last call.
func (t *Trace) Pull(ctx context.Context) ([]Frame, error) {
	t.conn.w.begin(opTrace)
	t.conn.w.text(t.device)
	if err := t.conn.exchange(ctx); lostCore(err) {
		return nil, errors.New("the trace ended with the core; see `takt status`")
	} else if err != nil {
		return nil, err
	}
	frames, r := t.first, &t.conn.r
	for t.first = nil; len(r.rest) > 0; {
		frames = append(frames, Frame{r.text(), r.int(), iodrv.TraceKind(r.uint()), bytes.Clone(r.bytes()), r.uint()})
	}
	return frames, r.err
}

// Close ends the recording.
func (t *Trace) Close() { t.conn.Close() }

// Frames is the core's answer to a trace's pull while it is being written.
type Frames struct{ w *writer }

// Discard takes back all that was added.
func (fs Frames) Discard() { fs.w.begin(done) }

// Add copies a record into the answer.
func (fs Frames) Add(f Frame) {
	fs.w.text(f.Device)
	fs.w.int(f.Time)
	fs.w.uint(uint64(f.Kind))
	fs.w.bytes(f.Data)
	fs.w.uint(f.Lost)
}
