package mqtt

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// A record reports the tags of a device or a program in one message, at a fixed
// interval. To the backlog it is a point like a tag, whose value is the payload.
type record struct {
	Device   string
	Tags     []string // their names, not their second names
	Interval time.Duration
}

// plainRecord is the payload of a record. Users rely on its names.
type plainRecord struct {
	Time    time.Time      `json:"time"`
	Quality string         `json:"quality"` // good only if every value is
	Values  map[string]any `json:"values"`  // nil for one that is not good
	Forced  []string       `json:"forced,omitempty"`
}

func (r *record) declaration() declaration {
	return declaration{name: "records/" + r.Device, isRecord: true}
}

// run adds the record to the backlog until ctx ends: at each multiple of the
// interval on the clock, so that a reload does not shift it and the records of a
// fleet line up. Only the very first comes at once.
func (r *record) run(ctx context.Context, m *mirror.Mirror, b *backlog) {
	if !b.hasValue(r.declaration().name) {
		r.report(ctx, m, b)
	}
	var previous time.Time
	for {
		due := time.Now().Truncate(r.Interval).Add(r.Interval)
		if due.Equal(previous) { // the clock is being slewed, and the pause ended just before its time
			due = due.Add(r.Interval)
		}
		rt.Pause(ctx, time.Until(due))
		if ctx.Err() != nil {
			return
		}
		r.report(ctx, m, b)
		previous = due
	}
}

// report reads the tags. While there is no core, none has a value. If a reload is
// replacing the record just now, that is left to its successor.
func (r *record) report(ctx context.Context, m *mirror.Mirror, b *backlog) {
	readings, err := m.Read(ctx, r.Tags...)
	if err == nil || ctx.Err() == nil && !errors.Is(err, plan.ErrNoTag) {
		b.addRecord(r.declaration().name, r.encode(readings, time.Now()))
	}
}

func (r *record) encode(readings []mirror.Reading, now time.Time) bridge.Sample {
	payload := plainRecord{Time: now.UTC(), Quality: api.Bad, Values: make(map[string]any, len(r.Tags))}
	for _, tag := range r.Tags {
		payload.Values[memberName(tag)] = nil
	}
	good := 0
	for _, reading := range readings {
		name := memberName(reading.Tag.Name)
		if reading.Quality == iodrv.Good {
			payload.Values[name] = reading.Value.JSON()
			good++
		} else if reading.Quality == iodrv.Initial && reading.Tag.Direction == iodrv.Command {
			good++ // a command that was never given is no fault
		}
		if reading.Forced {
			payload.Forced = append(payload.Forced, name)
		}
	}
	if good == len(r.Tags) {
		payload.Quality = api.Good
	}
	data, _ := json.Marshal(payload) // it holds only what JSON can
	return bridge.Sample{Value: iec.Text(string(data)), Time: now.UnixNano()}
}

// memberName returns a tag's name without that of its device or program.
func memberName(tag string) string {
	_, member, _ := strings.Cut(tag, ".")
	return member
}
