// Package metrics writes the PLC's status in Prometheus's text format, for the
// services. It holds no state: what it tells, the core has counted already, so
// Prometheus's client library would add only its size.
package metrics

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/internal/api"
)

// ContentType names the format.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// Of returns the metrics of a status. Users' dashboards rely on their names.
func Of(s api.Status) []byte {
	var p page
	p.family("state", "gauge", "1 for the state that the PLC is in.")
	for _, state := range []string{api.Run, api.Stop, api.Fault} {
		p.sample("", one(s.State == state), "state", state)
	}
	p.single("forces", "gauge", "Tags that are forced.", float64(s.Forces))
	p.single("real_time", "gauge", "1 if the tasks have real-time priority.", one(s.RealTime))
	p.single("simulated", "gauge", "1 if no hardware is touched.", one(s.Simulated))
	p.tasks(s.Tasks)
	p.devices(s.Devices)
	if m := s.MQTT; m.Broker != "" {
		p.single("mqtt_up", "gauge", "1 while the broker gets the changes.", one(m.OK))
		p.single("mqtt_connects_total", "counter", "Connections to the broker that reached a birth.", float64(m.Connects))
		p.single("mqtt_sent_total", "counter", "Changes that the broker has confirmed.", float64(m.Sent))
		p.single("mqtt_buffered", "gauge", "Changes that wait for the broker.", float64(m.Buffered))
		p.single("mqtt_buffer", "gauge", "Changes that may wait, besides the last of each tag.", float64(m.Buffer))
		p.single("mqtt_dropped_total", "counter", "Changes that the buffer had no room for.", float64(m.Dropped))
		p.single("mqtt_writes_total", "counter", "Writes from the broker that were done.", float64(m.Writes))
		p.single("mqtt_refused_total", "counter", "Writes from the broker that were not.", float64(m.Refused))
	}
	return p.text
}

func (p *page) tasks(tasks []api.Task) {
	each := func(name, kind, help string, value func(api.Task) float64) {
		p.family(name, kind, help)
		for _, t := range tasks {
			p.sample("", value(t), "task", t.Name)
		}
	}
	each("task_interval_seconds", "gauge", "The interval of a cyclic task, else 0.", func(t api.Task) float64 { return float64(t.IntervalUs) / 1e6 })
	each("task_cycles_total", "counter", "Cycles that have run.", func(t api.Task) float64 { return float64(t.Cycles) })
	each("task_overruns_total", "counter", "Cycles that took longer than the interval.", func(t api.Task) float64 { return float64(t.Overruns) })
	each("task_latency_max_seconds", "gauge", "The latest that a cycle has started.", func(t api.Task) float64 { return t.LatencyUs.Max / 1e6 })
	each("task_execution_max_seconds", "gauge", "The longest that a cycle has taken.", func(t api.Task) float64 { return t.ExecUs.Max / 1e6 })
	p.family("task_latency_seconds", "histogram", "How late cycles start.")
	for _, t := range tasks {
		p.histogram(t.LatencyUs.Histogram, t.Name)
	}
	p.family("task_execution_seconds", "histogram", "How long cycles take.")
	for _, t := range tasks {
		p.histogram(t.ExecUs.Histogram, t.Name)
	}
}

// histogram has no _sum, which the core does not keep.
func (p *page) histogram(h api.Histogram, task string) {
	var count uint64
	for i, n := range h {
		bound := math.Ldexp(1, i) / 1e6
		count += n
		if i == len(h)-1 {
			bound = math.Inf(1)
		}
		p.sample("_bucket", float64(count), "task", task, "le", number(bound))
	}
	p.sample("_count", float64(count), "task", task)
}

func (p *page) devices(devices []api.Device) {
	p.family("device_up", "gauge", "1 while the device works.")
	for _, d := range devices {
		p.sample("", one(d.OK), "device", d.Name)
	}
	p.family("device_counter", "untyped", "What the device's driver counts, such as requests, errors and the messages that are queued.")
	for _, d := range devices {
		for _, name := range slices.Sorted(maps.Keys(d.Counters)) {
			p.sample("", float64(d.Counters[name]), "device", d.Name, "counter", name)
		}
	}
}

// A page is the text so far, with the family that is being written.
type page struct {
	text []byte
	name string
}

func (p *page) family(name, kind, help string) {
	p.name = "takt_" + name
	p.text = fmt.Appendf(p.text, "# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n", p.name, help, kind)
}

func (p *page) single(name, kind, help string, value float64) {
	p.family(name, kind, help)
	p.sample("", value)
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// sample takes labels as pairs of a name and a value.
func (p *page) sample(suffix string, value float64, labels ...string) {
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, pair[0]+`="`+escape.Replace(strings.ToValidUTF8(pair[1], "\uFFFD"))+`"`)
	}
	if pairs != nil {
		suffix += "{" + strings.Join(pairs, ",") + "}"
	}
	p.text = fmt.Appendf(p.text, "%s%s %s\n", p.name, suffix, number(value))
}

func number(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
