// Package metrics writes the PLC's status in Prometheus's text format, for the
// services. It holds no state. Everything has been counted elsewhere, so
// Prometheus's client library would only make the binary larger.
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
	p.owed(s.Owed)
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
	p.modbusServers(s.ModbusServers)
	return p.text
}

func (p *page) owed(debts []api.Debt) {
	all, byDevice := 0, map[string]int{} // A device may be listed more than once.
	for _, d := range debts {
		all += len(d.Tags)
		byDevice[d.Device] += len(d.Tags)
	}
	p.single("stop_values_owed", "gauge", "Outputs and settings that have not confirmed their stop values.", float64(all))
	p.family("device_stop_values_owed", "gauge", "The same for each device that has any, even if the project no longer has it.")
	for _, device := range slices.Sorted(maps.Keys(byDevice)) {
		p.sample("", float64(byDevice[device]), "device", device)
	}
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
		p.histogram(t.LatencyUs, t.Name)
	}
	p.family("task_execution_seconds", "histogram", "How long cycles take.")
	for _, t := range tasks {
		p.histogram(t.ExecUs, t.Name)
	}
}

func (p *page) histogram(q api.Quantiles, task string) {
	var count uint64
	for i, n := range q.Histogram {
		bound := math.Ldexp(1, i) / 1e6
		count += n
		if i == len(q.Histogram)-1 {
			bound = math.Inf(1)
		}
		p.sample("_bucket", float64(count), "task", task, "le", number(bound))
	}
	p.sample("_sum", q.Sum/1e6, "task", task)
	p.sample("_count", float64(count), "task", task)
}

func (p *page) devices(devices []api.Device) {
	p.family("device_up", "gauge", "1 while the device works.")
	for _, d := range devices {
		p.sample("", one(d.OK || d.Overloaded), "device", d.Name)
	}
	p.family("device_events_total", "counter", "What the device's driver counts, such as requests and errors.")
	p.counters(devices, func(name string) bool { return name != queued && name != load })
	gauge := func(counter string, divisor float64) {
		for _, d := range devices {
			if n, has := d.Counters[counter]; has {
				p.sample("", float64(n)/divisor, "device", d.Name)
			}
		}
	}
	p.family("device_queued", "gauge", "Messages of the device that wait for the wire.")
	gauge(queued, 1)
	p.family("device_load_ratio", "gauge", "The share of the time that a serial line is busy.")
	gauge(load, 100)
	// A family has one type, and this released one holds gauges among its counters.
	p.family("device_counter", "untyped", "The driver's counters and gauges in one; prefer takt_device_events_total.")
	p.counters(devices, func(string) bool { return true })
}

// These counts of drivers also fall. The load is in percent.
const queued, load = "queued", "load"

func (p *page) counters(devices []api.Device, wanted func(name string) bool) {
	for _, d := range devices {
		for _, name := range slices.Sorted(maps.Keys(d.Counters)) {
			if wanted(name) {
				p.sample("", float64(d.Counters[name]), "device", d.Name, "counter", name)
			}
		}
	}
}

func (p *page) modbusServers(servers []api.ModbusServer) {
	if len(servers) == 0 {
		return
	}
	each := func(name, kind, help string, value func(api.ModbusServer) float64) {
		p.family("modbus_server_"+name, kind, help)
		for _, s := range servers {
			p.sample("", value(s), "server", s.Address)
		}
	}
	each("up", "gauge", "1 while its address or port is open.", func(s api.ModbusServer) float64 { return one(s.OK) })
	each("clients", "gauge", "Clients that are connected.", func(s api.ModbusServer) float64 { return float64(s.Clients) })
	each("requests_total", "counter", "Requests that were served.", func(s api.ModbusServer) float64 { return float64(s.Requests) })
	each("exceptions_total", "counter", "Requests that were answered with an exception.", func(s api.ModbusServer) float64 { return float64(s.Exceptions) })
	each("substituted_total", "counter", "Values that were held or substituted.", func(s api.ModbusServer) float64 { return float64(s.Substituted) })
	each("dropped_total", "counter", "Requests that got no reply.", func(s api.ModbusServer) float64 { return float64(s.Dropped) })
	each("turned_away_total", "counter", "Connections that were refused.", func(s api.ModbusServer) float64 { return float64(s.TurnedAway) })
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
