package modbus

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
)

// runPLC starts a whole PLC with one station, and returns how to find its tags.
func runPLC(t *testing.T, server *modbustest.Server, points string) (*buscycle.PLC, func(string) int) {
	planned, problems := project("tcp", "", fmt.Sprintf("Address: %q, Timeout: 20s\n%s", server.Listen(t), points))
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	plc, err := buscycle.New(planned, buscycle.Options{Libraries: Libraries(), State: buscycle.Run, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { plc.Close(t.Context()) })
	return plc, func(name string) int {
		tag, _ := planned.Index().Lookup("S1." + name)
		return tag
	}
}

func TestTheOperatorIsRefusedAnOutputThatCannotBeSent(t *testing.T) {
	plc, tag := runPLC(t, modbustest.New(t, modbus.TCP), "a holding:0 direction: output, max: 90\nb holding:1 direction: output, type: REAL, raw: INT, scale: 0.1")
	for name, most := range map[string]int64{"a": 90, "b": 3276} {
		if err := plc.Set(t.Context(), tag(name), iec.Int(most)); err != nil {
			t.Error(err)
		}
		for _, err := range []error{plc.Set(t.Context(), tag(name), iec.Int(most+1)), plc.Force(t.Context(), tag(name), iec.Int(most+1))} {
			if err == nil || !strings.Contains(err.Error(), "S1."+name+" cannot be") {
				t.Errorf("%s = %d: %v", name, most+1, err)
			}
		}
	}
}

func TestAShutdownWaitsForAStationWithAFault(t *testing.T) {
	t.Parallel()
	server := modbustest.New(t, modbus.TCP)
	server.Script(func(t *turn) {
		t.Delay = 50 * ms
		if t.Read.Count > 0 {
			t.Exception = modbus.IllegalDataAddress
		}
	})
	plc, tag := runPLC(t, server, "valve coil:0 direction: output\npump coil:9 direction: output\nmissing input:0 poll: 10ms")
	for _, name := range []string{"valve", "pump"} {
		if err := plc.Set(t.Context(), tag(name), iec.Bool(true)); err != nil {
			t.Fatal(err)
		}
	}
	testenv.Eventually(t, "the pump, and refused reads", func() bool { return server.Get(modbus.Coils, 9) == 1 && len(server.Seen()) > 6 })
	if unreached := plc.Close(t.Context()); unreached != nil || server.Get(modbus.Coils, 9) != 0 {
		t.Errorf("the pump is %d, and %v was not reached", server.Get(modbus.Coils, 9), unreached)
	}
}
