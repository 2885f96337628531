//go:build system

package modbus

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// BenchmarkFrames measures how far the time between two frames of a 1 ms task is from 1 ms.
func BenchmarkFrames(b *testing.B) {
	b.Run("takt", func(b *testing.B) {
		receiver := peers.NewReceiver(b)
		p := &plc{b, b.TempDir(), b.TempDir()}
		p.check(os.Mkdir(filepath.Join(p.project, "programs"), 0o700))
		p.check(os.WriteFile(filepath.Join(p.project, "programs", "count.st"), []byte("PROGRAM Count\nOut.n := Out.n + 1;\nEND_PROGRAM\n"), 0o600))
		p.save("tasks: [{name: Fast, interval: 1ms, priority: 0, watchdog: off, programs: [Count]}]\n"+tcpBus+`
  - {name: Out, device: takt/modbus-station, params: {Address: %q}, points: [{name: n, address: "holding:0", direction: output}]}
`, receiver.Address)
		p.launch()
		reportJitter(b, receiver)
	})
	b.Run("C", func(b *testing.B) {
		receiver := peers.NewReceiver(b)
		receiver.StartSender()
		reportJitter(b, receiver)
	})
}

func reportJitter(b *testing.B, receiver *peers.Receiver) {
	testenv.Eventually(b, "frames", func() bool { return len(receiver.Arrivals()) > 200 })
	first := len(receiver.Arrivals())
	for b.Loop() {
		time.Sleep(100 * time.Millisecond)
	}
	at := receiver.Arrivals()[first-1:]
	if len(at) < 2 {
		b.Fatal("the frames have stopped")
	}
	var jitter []time.Duration
	for i := 1; i < len(at); i++ {
		jitter = append(jitter, (at[i] - at[i-1] - time.Millisecond).Abs())
	}
	slices.Sort(jitter)
	b.ReportMetric(jitter[len(jitter)/2].Seconds()*1e6, "p50-µs")
	b.ReportMetric(jitter[len(jitter)*99/100].Seconds()*1e6, "p99-µs")
	b.ReportMetric(float64(len(jitter))/b.Elapsed().Seconds(), "frames/s")
}
