package bridge

import (
	"context"
	"errors"

	"github.com/taktplc/takt/iec"
)

// A Pass holds the recorded tags at the end of one pass of a task.
type Pass struct {
	Time   int64       // of its start, in nanoseconds since 1970
	Values []iec.Value // the zero Value for one that was not good
}

// A Scope records tags in each pass of a task, until it is closed or the core
// ends. It belongs to one goroutine.
type Scope struct {
	conn *conn
	tags int
}

// Scope starts to record.
func (c *Client) Scope(ctx context.Context, task string, tags []string) (*Scope, error) {
	k, err := c.connect(ctx)
	if err != nil {
		return nil, err
	}
	k.w.begin(opScope)
	k.w.text(task)
	k.w.texts(tags)
	if err := k.exchange(ctx); err != nil {
		k.Close()
		return nil, err
	}
	return &Scope{k, len(tags)}, nil
}

// Pull returns what was recorded since the last call, and how many passes
// after those found no room.
func (s *Scope) Pull(ctx context.Context) (passes []Pass, lost uint64, _ error) {
	s.conn.w.begin(opScope)
	if err := s.conn.exchange(ctx); lostCore(err) {
		return nil, 0, errors.New("the recording ended with the core; see `takt status`")
	} else if err != nil {
		return nil, 0, err
	}
	r := &s.conn.r
	for lost = r.uint(); len(r.rest) > 0; {
		pass := Pass{r.int(), make([]iec.Value, s.tags)}
		for i := range pass.Values {
			if r.bool() {
				pass.Values[i] = r.value()
			}
		}
		passes = append(passes, pass)
	}
	return passes, lost, r.err
}

// Close ends the recording.
func (s *Scope) Close() { s.conn.Close() }

// A Sampling is the core's end of a [Scope].
type Sampling interface {
	Pull(answer Passes) error
	Close()
}

// Passes is the core's answer to a scope's pull while it is being written.
type Passes struct{ w *writer }

// Begin comes first.
func (p Passes) Begin(lost uint64) { p.w.uint(lost) }

// Pass is followed by a Value for each tag.
func (p Passes) Pass(time int64) { p.w.int(time) }

// Value adds the value of the next tag.
func (p Passes) Value(v iec.Value, good bool) {
	p.w.bool(good)
	if good {
		p.w.value(v)
	}
}

func (s *session) scope() (err error) {
	if s.sampling != nil {
		return s.sampling.Pull(Passes{&s.w})
	}
	s.sampling, err = s.plc.Scope(s.r.text(), s.r.texts())
	return err
}
