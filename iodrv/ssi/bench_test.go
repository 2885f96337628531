package ssi_test

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"net"
	"runtime"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

const benchPoints = 1000

// A flood is a stream in which every frame changes a tag.
type flood struct {
	points []string
	stream []byte
	ends   []int // of each frame
}

// substation has measured values with a time, counts, switches and single messages.
func substation() (f flood) {
	hour, minute, second := time.Now().Clock()
	for n := range 2 * benchPoints {
		i, value := n%benchPoints, uint32(n/benchPoints)
		df, index := []byte{104, 1, 10, 9}[i%4], []int{0, 0, 20, 0}[i%4]
		frame := []byte{0, 0, 0x21, 1, 1, byte(i >> 8), byte(i), 0, 0, 0, 0, 0, df, df}
		if df == 104 {
			frame, value = append(frame, 0, 0, byte(second), byte(minute), byte(hour)), math.Float32bits(float32(value))
		}
		frame = binary.LittleEndian.AppendUint32(frame, value)
		frame[0] = byte(len(frame) - 2)
		f.stream = append(f.stream, frame...)
		if n < benchPoints {
			f.points = append(f.points, fmt.Sprintf("name: p%d, address: %d.1.1.%d.%d.0, index: %d", i, df, i>>8, i&255, index))
		}
		f.ends = append(f.ends, len(f.stream))
	}
	return f
}

// flicker is the worst case: every frame is an edge of the same BOOL.
func flicker(b *testing.B) (f flood) {
	f.points = []string{"name: p0, address: 9.255.3.4.1.0"}
	for n := range 2 * benchPoints {
		f.stream = append(f.stream, unhex(b, frame(9, fmt.Sprintf("%02x00 0000", n%2)))...)
		f.ends = append(f.ends, len(f.stream))
	}
	return f
}

// pour sends b.N frames.
func (f flood) pour(b *testing.B, conn net.Conn) {
	for left := b.N; left > 0; left -= len(f.ends) {
		_, err := conn.Write(f.stream[:f.ends[min(left, len(f.ends))-1]])
		check(b, err)
	}
}

// timed reports the frames in a second, and how much the whole process allocated.
func timed(b *testing.B, work func()) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	b.ResetTimer()
	work()
	b.StopTimer()
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "frames/s")
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1024, "KiB-allocated")
}

// BenchmarkIntoTags runs a whole PLC, and ends when the last frame shows in its tag.
func BenchmarkIntoTags(b *testing.B) {
	b.Run("substation", func(b *testing.B) { intoTags(b, substation()) })
	b.Run("flicker", func(b *testing.B) { intoTags(b, flicker(b)) })
}

func intoTags(b *testing.B, f flood) {
	l := listen(b)
	plc, p := run(b, slog.DiscardHandler, l, append([]string{"name: last, address: 2.255.3.4.1.0"}, f.points...)...)
	defer plc.Close(b.Context())
	conn, err := l.Accept()
	check(b, err)
	defer conn.Close()

	last, tag, image := unhex(b, frame(2, "01000000")), p.Devices[0].Tags[:1], iodrv.NewImage(p.Devices[0].Channels[:1])
	timed(b, func() {
		f.pour(b, conn)
		_, err := conn.Write(last)
		check(b, err)
		testenv.Eventually(b, "the last frame", func() bool { return plc.Read(p, tag, image) && image.Bits(0) == 1 })
	})
	var status buscycle.Status
	plc.Status(&status)
	for _, c := range status.Devices[0].Counters {
		if want, checked := map[string]int{"received": b.N + 1, "unmapped": 0, "malformed": 0}[c.Name]; checked && c.Value != uint64(want) {
			b.Fatalf("%s is %d, want %d", c.Name, c.Value, want)
		}
	}
}

// BenchmarkPlainRead reads the same streams, and does nothing with them.
func BenchmarkPlainRead(b *testing.B) {
	b.Run("substation", func(b *testing.B) { plainRead(b, substation()) })
	b.Run("flicker", func(b *testing.B) { plainRead(b, flicker(b)) })
}

func plainRead(b *testing.B, f flood) {
	l, buffer, done := listen(b), make([]byte, 16<<10), make(chan struct{})
	reader, err := net.Dial("tcp", l.Addr().String())
	check(b, err)
	defer reader.Close()
	conn, err := l.Accept()
	check(b, err)
	go func() {
		defer close(done)
		for err := error(nil); err == nil; {
			_, err = reader.Read(buffer)
		}
	}()
	timed(b, func() {
		f.pour(b, conn)
		conn.Close()
		<-done
	})
}
