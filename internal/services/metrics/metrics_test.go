package metrics

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
)

// The tests in test/mqtt have Prometheus's own parser judge the format.
func TestSumsAreInSecondsAndGaugesAreNoCounters(t *testing.T) {
	text := string(Of(api.Status{
		Tasks:         []api.Task{{Name: "Main", LatencyUs: api.Quantiles{Sum: 1500, Histogram: api.Histogram{10: 2}}, ExecUs: api.Quantiles{Sum: 2e6}}},
		Devices:       []api.Device{{Name: "Bus", Counters: map[string]uint64{"errors": 3, "queued": 4, "load": 50}}},
		ModbusServers: []api.ModbusServer{{Address: "192.0.2.1:502", Substituted: 6}},
	}))
	for line, wanted := range map[string]bool{
		`takt_task_latency_seconds_sum{task="Main"} 0.0015`:              true,
		`takt_task_latency_seconds_count{task="Main"} 2`:                 true,
		`takt_task_execution_seconds_sum{task="Main"} 2`:                 true,
		`takt_device_events_total{device="Bus",counter="errors"} 3`:      true,
		`takt_device_events_total{device="Bus",counter="queued"} 4`:      false,
		`takt_device_events_total{device="Bus",counter="load"} 50`:       false,
		`takt_device_queued{device="Bus"} 4`:                             true,
		`takt_device_load_ratio{device="Bus"} 0.5`:                       true,
		`takt_device_counter{device="Bus",counter="errors"} 3`:           true,
		`takt_device_counter{device="Bus",counter="queued"} 4`:           true,
		`takt_modbus_server_substituted_total{server="192.0.2.1:502"} 6`: true,
	} {
		if strings.Contains(text, "\n"+line+"\n") != wanted {
			t.Errorf("the presence of %s should be %t", line, wanted)
		}
	}
}

func TestADeviceThatIsOwedTwiceHasOneSample(t *testing.T) {
	text := string(Of(api.Status{Owed: []api.Debt{
		{Device: "Pumps", Tags: []string{"pump"}},
		{Device: "Fans", Tags: []string{"fan"}},
		{Device: "Pumps", Tags: []string{"old1", "old2"}, Removed: true},
	}}))
	for _, want := range []string{"\ntakt_stop_values_owed 4\n", `owed{device="Fans"} 1` + "\n" + `takt_device_stop_values_owed{device="Pumps"} 3` + "\n#"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
	if text := string(Of(api.Status{})); !strings.Contains(text, "\ntakt_stop_values_owed 0\n") {
		t.Errorf("an alert needs the zero too:\n%s", text)
	}
}
