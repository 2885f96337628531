package retain

import (
	"bytes"
	"cmp"
	"log/slog"
	"sync"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// defaultInterval is the least time between two saves, unless the project sets it.
const defaultInterval = 10 * time.Second

// longestLook is the most time between two looks for changes.
const longestLook = 500 * time.Millisecond

// A PLC is where the values come from.
type PLC interface {
	Plan() *plan.Plan
	// Read copies tags, all from one moment, unless p has been replaced.
	Read(p *plan.Plan, tags []int, into *iodrv.Image) bool
}

// A Tracker follows the retained variables of a PLC. Any goroutine may call its
// methods. Between reloads it allocates nothing.
type Tracker struct {
	aside    aside
	soon     rt.Wakeup
	stop     chan struct{}
	follower sync.WaitGroup

	mu       sync.Mutex
	plc      PLC
	send     func([]byte)
	snapshot *snapshot
	last     []byte // the file as it was last sent, or found at the start; nil for none
}

// NewTracker takes a file that [Open] or an earlier Tracker gave, or nil. It returns the
// values with which the retained variables of p start, by name.
func NewTracker(file []byte, p *plan.Plan, log *slog.Logger) (*Tracker, map[string]iec.Value) {
	t := &Tracker{aside: aside{log: log}, soon: rt.NewWakeup(), stop: make(chan struct{}), last: file}
	stored, _, _ := decode(file) // Open has checked it, and nil holds no values.
	values := t.aside.restore(stored, p)
	t.useSnapshotOf(p)
	return t, values
}

// Recall is buscycle's Options.Recall: it returns a value that was kept aside for the
// variable, if one fits it.
func (t *Tracker) Recall(tag *plan.Tag) (iec.Value, bool) { return t.aside.recall(tag) }

// Drop is buscycle's Options.OnDrop. [Tracker.Reloaded] decides what becomes of the value.
func (t *Tracker) Drop(was *plan.Tag, v iec.Value) { t.aside.drop(named{was.Name, v}) }

// Follow gives the file to send from now on: soon after a value changes, but no more
// often than the plan allows. The bytes are valid during the call.
func (t *Tracker) Follow(plc PLC, send func(file []byte)) {
	t.plc, t.send = plc, send
	t.follower.Go(func() {
		t.save()
		var last time.Time
		timer := time.NewTimer(0)
		defer timer.Stop()
		for {
			interval := cmp.Or(plc.Plan().PLC.RetainInterval, defaultInterval)
			timer.Reset(min(interval, longestLook))
			select {
			case <-t.stop:
				return
			case <-t.soon:
			case <-timer.C:
				if time.Since(last) < interval {
					continue
				}
			}
			if t.save() {
				last = time.Now()
			}
		}
	})
}

// Soon asks for a save without regard to the interval, and does not wait for it. It
// follows a change of state, after which people switch off.
func (t *Tracker) Soon() { t.soon.Send() }

// Reloaded follows each attempt at a reload. Until then nothing of a new plan is
// saved, so that no file lacks a value that is yet to be kept aside.
func (t *Tracker) Reloaded() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now := t.plc.Plan(); now != t.snapshot.plan {
		t.aside.settle(now)
		t.useSnapshotOf(now)
		t.soon.Send()
	}
}

// Clear follows a cold reset. It forgets the values that are kept aside, and saves.
func (t *Tracker) Clear() {
	t.mu.Lock()
	t.aside.clear()
	t.useSnapshotOf(t.snapshot.plan)
	t.mu.Unlock()
	t.save()
}

// Close saves once more and ends the saving. It returns the last file, or nil.
func (t *Tracker) Close() []byte {
	close(t.stop)
	t.follower.Wait()
	t.save()
	t.mu.Lock()
	defer t.mu.Unlock()
	return bytes.Clone(t.last)
}

func (t *Tracker) useSnapshotOf(p *plan.Plan) {
	t.snapshot = newSnapshot(p, t.aside.all())
	if t.last != nil {
		t.last = append(make([]byte, 0, cap(t.snapshot.text)), t.last...)
	}
}

// save sends the file if it has changed. A project that has never retained anything has none.
func (t *Tracker) save() (sent bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.snapshot
	if t.last == nil && len(s.tags) == 0 && len(s.aside) == 0 || !t.plc.Read(s.plan, s.tags, s.image) {
		return false
	}
	text := s.encode()
	if bytes.Equal(text, t.last) {
		return false
	}
	if t.last == nil {
		t.last = make([]byte, 0, cap(text))
	}
	t.last = append(t.last[:0], text...)
	t.send(text)
	return true
}
