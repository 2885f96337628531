package mqtt

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/sparkplug"
	"github.com/taktplc/takt/iodrv"
)

// An edgeNode is the format of Sparkplug B. Every tag is a metric of the node.
type edgeNode struct {
	*session
	counter    *bdSeqCounter
	bdSeq, seq uint8

	// These belong to hear.
	hostOnline chan struct{} // closed once it is
	hostSeen   bool
	hostSince  int64 // the time in its last message that counted
}

func (n *edgeNode) topic(messageType string) string {
	return sparkplug.Topic(n.Group, messageType, n.node())
}

func (n *edgeNode) begin(s *session) (*message, []string) {
	*n = edgeNode{session: s, counter: n.counter, bdSeq: n.counter.take(), hostOnline: make(chan struct{})}
	topics := []string{n.topic("NCMD")}
	if n.PrimaryHost != "" {
		topics = append(topics, sparkplug.StateTopic(n.PrimaryHost))
	}
	now := time.Now().UnixMilli()
	death := sparkplug.Payload{Time: now, Death: true, Metrics: []sparkplug.Metric{n.bdSeqAt(now)}}
	return &message{Topic: n.topic("NDEATH"), QoS: 1, Payload: death.Encode()}, topics
}

func (n *edgeNode) bdSeqAt(now int64) sparkplug.Metric {
	return sparkplug.Metric{Name: sparkplug.BdSeq, Time: now, Value: iec.Int(int64(n.bdSeq))}
}

func (n *edgeNode) accepted() { n.counter.keep() }

func (n *edgeNode) birthArrived() {}

func (n *edgeNode) await(ctx context.Context) error {
	if n.PrimaryHost == "" {
		return nil
	}
	n.trouble.Store(new("waiting for the primary host " + n.PrimaryHost))
	select {
	case <-n.hostOnline:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (n *edgeNode) message(messageType string, metrics []sparkplug.Metric) *message {
	payload := sparkplug.Payload{Time: time.Now().UnixMilli(), Seq: n.seq, Birth: messageType == "NBIRTH", Metrics: metrics}
	n.seq++
	return &message{Topic: n.topic(messageType), Payload: payload.Encode()}
}

func (n *edgeNode) birth(c condition, values []change) []*message {
	now := time.Now().UnixMilli()
	metrics := append([]sparkplug.Metric{n.bdSeqAt(now), {Name: sparkplug.Rebirth, Time: now, Value: iec.Bool(false)}}, c.metrics()...)
	for _, v := range values {
		m := v.metric(false)
		m.Properties = append(m.Properties, sparkplug.Property{Key: "readOnly", Value: iec.Bool(!v.writable)})
		if v.unit != "" {
			m.Properties = append(m.Properties, sparkplug.Property{Key: "engUnit", Value: iec.Text(v.unit)})
		}
		metrics = append(metrics, m)
	}
	slices.SortStableFunc(metrics, func(a, b sparkplug.Metric) int { return cmp.Compare(a.Time, b.Time) })
	n.seq = 0
	return []*message{n.message("NBIRTH", metrics)}
}

// data starts a new message where the time goes back, for
// tck-id-operational-behavior-data-publish-nbirth-order. Sorting would put an
// older value of a tag last, if the clock was set back.
func (n *edgeNode) data(changes []change, historical bool) (messages []*message) {
	metrics, first := make([]sparkplug.Metric, len(changes)), 0
	for i, c := range changes {
		metrics[i] = c.metric(historical)
		if !historical && i > 0 && metrics[i].Time < metrics[i-1].Time {
			messages, first = n.appendData(messages, metrics[first:i]), i
		}
	}
	return n.appendData(messages, metrics[first:])
}

// appendData halves the metrics until the broker takes their messages.
func (n *edgeNode) appendData(messages []*message, metrics []sparkplug.Metric) []*message {
	if m := n.message("NDATA", metrics); n.terms.fits(m) || len(metrics) == 1 {
		return append(messages, m)
	}
	n.seq--
	half := len(metrics) / 2
	return n.appendData(n.appendData(messages, metrics[:half]), metrics[half:])
}

func (n *edgeNode) condition(c condition) *message { return n.message("NDATA", c.metrics()) }

// metrics have a space in their names, which no tag has.
func (c condition) metrics() []sparkplug.Metric {
	now := time.Now().UnixMilli()
	return []sparkplug.Metric{
		{Name: "Node Info/State", Time: now, Value: iec.Text(c.state)},
		{Name: "Node Info/Cause", Time: now, Value: iec.Text(c.cause)},
		{Name: "Node Info/Dropped", Time: now, Value: iec.Uint(c.dropped)},
	}
}

var qualities = map[iodrv.Quality]uint64{iodrv.Good: sparkplug.Good, iodrv.Bad: sparkplug.Bad, iodrv.Initial: sparkplug.Stale}

// metric always has its properties, since a host may keep those that it last got.
func (c change) metric(historical bool) sparkplug.Metric {
	return sparkplug.Metric{
		Name: metricName.Replace(c.name), Time: c.Time / int64(time.Millisecond), Value: c.Value,
		Null: c.Quality == iodrv.Initial, Historical: historical,
		Properties: []sparkplug.Property{
			{Key: "Quality", Value: iec.FromBits(iec.DINT, qualities[c.Quality])},
			{Key: "forced", Value: iec.Bool(c.Forced)},
		},
	}
}

// The specification discourages dots and brackets in names, and makes folders of
// slashes: Tank.level[3] is Tank/level/3.
var (
	metricName = strings.NewReplacer(".", "/", "[", "/", "]", "")
	indices    = regexp.MustCompile(`/(-?\d+)`)
)

func tagName(metric string) string {
	return strings.ReplaceAll(indices.ReplaceAllString(metric, "[$1]"), "/", ".")
}

func (n *edgeNode) hear(m *message) (writes []write) {
	if m.Topic != n.topic("NCMD") {
		n.hearHost(m.Payload)
		return nil
	}
	commands, err := sparkplug.Commands(m.Payload)
	if err != nil {
		return []write{{tag: m.Topic, refusal: err}}
	}
	for _, c := range commands {
		if c.Name == sparkplug.Rebirth {
			if v, _ := c.Value(iec.BOOL); v == iec.Bool(true) && !m.Retain {
				n.backlog.wantBirth()
			}
			continue
		}
		writes = append(writes, write{tag: tagName(c.Name), value: func(t *plan.Tag) (iec.Value, error) {
			v, err := c.Value(t.Type.Kind)
			if err != nil {
				return v, err
			}
			return t.Fit(v)
		}})
	}
	return writes
}

// hearHost ignores a message that is older than the one before: the will of the
// host's old connection can arrive after the birth of its new one, and a birth
// after its own death.
func (n *edgeNode) hearHost(payload []byte) {
	var state struct {
		Online    *bool
		Timestamp int64
	}
	if json.Unmarshal(payload, &state) != nil || state.Online == nil || state.Timestamp < n.hostSince {
		return
	}
	n.hostSince = state.Timestamp
	switch {
	case *state.Online && !n.hostSeen:
		n.hostSeen = true
		close(n.hostOnline)
	case !*state.Online && n.hostSeen:
		n.leave(fmt.Errorf("the primary host %s has gone offline", n.PrimaryHost))
	}
}

func (n *edgeNode) answer(string, error) *message { return nil }
