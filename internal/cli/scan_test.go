package cli

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
)

func TestScanPrintsYAML(t *testing.T) {
	for want, found := range map[string][]api.Found{
		`children:
  - {name: modbus_station_1, device: takt/modbus-station, params: {Address: "192.0.2.1:502", Unit: 1}}
  - {name: modbus_station_1_2, device: takt/modbus-station, params: {Address: "192.0.2.2:502", Unit: 1}} # at 192.0.2.2:502
  # 16#27: in the project as Relays
`: {
			{Address: "1", Device: "takt/modbus-station", Params: map[string]string{"Address": "192.0.2.1:502", "Unit": "1"}},
			{Address: "1", Device: "takt/modbus-station", Params: map[string]string{"Address": "192.0.2.2:502", "Unit": "1"}, Detail: "at 192.0.2.2:502"},
			{Address: "16#27", Detail: "in the project as Relays"},
		},
		`points:
  - {name: LED_red, address: 3, chip: "a, b"}
`: {{Address: "3", Params: map[string]string{"name": "LED:red", "address": "3", "chip": "a, b"}}},
	} {
		var got strings.Builder
		printFound(&got, found)
		if got.String() != want {
			t.Errorf("got\n%swant\n%s", &got, want)
		}
	}
}
