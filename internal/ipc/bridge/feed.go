package bridge

import (
	"bytes"
	"context"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Sample is the state of a tag.
type Sample struct {
	Value   iec.Value
	Time    int64 // of the last change, in nanoseconds since 1970
	Quality iodrv.Quality
	Forced  bool
}

// A Change is the new state of the tag at an index of the Plan.
type Change struct {
	Tag int
	Sample
}

// An Update is what has happened since the last pull.
type Update struct {
	// Plan is the running Plan, in the first update and in the first after a
	// reload or from a new core. Changes then holds every tag.
	Plan         []byte
	State, Cause string
	Changes      []Change // good until the next pull
	Reasons      []Reason // likewise; they may repeat what is known
}

// A Feed pulls changes from whichever core runs. It belongs to one goroutine
// at a time.
type Feed struct {
	client  *Client
	conn    *conn
	changes []Change
	reasons []Reason
}

// Feed returns a new feed.
func (c *Client) Feed() *Feed { return &Feed{client: c} }

// Pull returns the changes since the last call.
func (f *Feed) Pull(ctx context.Context) (Update, error) {
	for range attempts {
		u, err := f.pull(ctx)
		if err != nil {
			f.Close()
		}
		if !lostCore(err) {
			return u, err
		}
	}
	return Update{}, ErrNoCore
}

func (f *Feed) pull(ctx context.Context) (u Update, err error) {
	if f.conn == nil {
		f.conn, err = f.client.connect(ctx)
		if err != nil {
			return u, err
		}
	}
	f.conn.w.begin(opPull)
	if err := f.conn.exchange(ctx); err != nil {
		return u, err
	}
	r := &f.conn.r
	if plan := r.bytes(); len(plan) > 0 {
		u.Plan = bytes.Clone(plan)
	}
	u.State, u.Cause = r.text(), r.text()
	f.changes = f.changes[:0]
	for len(r.rest) > 0 {
		number := r.uint()
		if number == 0 {
			f.reasons = r.reasons(f.reasons[:0])
			u.Reasons = f.reasons
			break
		}
		f.changes = append(f.changes, Change{int(number - 1), Sample{r.value(), r.int(), iodrv.Quality(r.uint()), r.bool()}})
	}
	u.Changes = f.changes
	return u, r.err
}

// Close lets go of the core. The next pull starts afresh.
func (f *Feed) Close() {
	if f.conn != nil {
		f.conn.Close()
		f.conn = nil
	}
}

// A Pull is the core's answer to a pull while it is being written.
type Pull struct{ w *writer }

// Begin comes first. plan is nil unless it is new to the subscription.
func (p Pull) Begin(plan []byte, state, cause string) {
	p.w.bytes(plan)
	p.w.text(state)
	p.w.text(cause)
}

// Change adds a tag's new state. text counts for a string.
func (p Pull) Change(tag int, kind iec.Kind, s iodrv.Sample, text []byte) {
	p.w.len(tag + 1)
	p.w.uint(uint64(kind))
	if kind.IsString() {
		p.w.bytes(text)
	} else {
		p.w.uint(s.Bits)
	}
	p.w.int(s.Time)
	p.w.uint(uint64(s.Quality))
	p.w.bool(s.Flags&iodrv.Forced != 0)
}
