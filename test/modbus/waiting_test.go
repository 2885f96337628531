//go:build system

package modbus

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

func TestNothingWaitsForAReloadThatWaitsForAStation(t *testing.T) {
	const project = `
devices:
- name: Bus
  device: takt/modbus-tcp
  children:
  - {name: S, device: takt/modbus-station, params: {Address: %q, Timeout: 5s}, poll: 20ms, points: [%s, %s]}
%s`
	station, slow := peers.Libmodbus(t, peers.Options{}), modbustest.New(t, modbus.TCP)
	leaving := fmt.Sprintf("  - {name: Slow, device: %s, params: {Address: %q, Timeout: 1m}, points: [%s]}", freePoints, slow.Listen(t), pumpPoint)
	p := run(t, project, station.Address, pumpPoint, levelPoint, leaving)
	p.do("set", "S.pump", "true")
	p.do("set", "Slow.pump", "true")
	testenv.Eventually(t, "the slow station's pump", func() bool { return slow.Get(modbus.Coils, 0) == 1 })

	held := make(chan struct{})
	release := sync.OnceFunc(func() { close(held) })
	defer release()
	slow.Script(func(turn *modbustest.Turn) { turn.Hold = held })
	p.save(project, station.Address, pumpPoint, levelPoint, "")
	client, reloaded := api.Local(p.state), make(chan error, 1)
	go func() { _, err := client.Reload(t.Context()); reloaded <- err }()
	testenv.Eventually(t, "the reload to wait", func() bool { return len(p.status().Owed) > 0 })

	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	traced := errors.New("a frame has come")
	if err := client.Trace(ctx, "S", func(api.Frame) error { return traced }); !errors.Is(err, traced) {
		t.Errorf("the trace ends with %v", err)
	}
	p.await("S.pump", "true")
	p.do("force", "S.pump", "false")
	comesToHold(t, station, modbus.Coils, 0, 0)
	p.do("unforce", "S.pump")
	comesToHold(t, station, modbus.Coils, 0, 1)
	go func() { _, _ = client.Stop(ctx) }() // Its answer waits for the slow station too.
	comesToHold(t, station, modbus.Coils, 0, 0)
	if len(reloaded) > 0 {
		t.Fatal("the reload did not wait for the station's reply")
	}
	release()
	p.check(<-reloaded)
}
