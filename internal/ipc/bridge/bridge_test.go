package bridge

import (
	"bytes"
	"context"
	"errors"
	"math"
	"net"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// plc answers what the tests need; any other call panics.
type plc struct {
	PLC
	status api.Status
	set    func(ctx context.Context, tag string, v iec.Value) error
}

func (p *plc) Status(s *api.Status) { *s = p.status }

func (p *plc) Set(ctx context.Context, tag string, v iec.Value) error { return p.set(ctx, tag, v) }

func (p *plc) Stop(context.Context) (api.Transition, error) {
	return api.Transition{State: "STOP", Unreached: []string{"Meter"}}, nil
}

// cores dials whichever core was started last, and waits while there is none.
type cores struct {
	t    *testing.T
	plc  *plc
	life context.Context
	kill context.CancelFunc
}

func started(t *testing.T, p *plc) (*cores, *Client) {
	c := &cores{t: t, plc: p}
	c.start()
	return c, NewClient(func(context.Context) (net.Conn, error) {
		ours, theirs := net.Pipe()
		if c.life.Err() == nil {
			go (&session{plc: p}).serve(c.life, theirs)
		}
		return ours, nil
	})
}

func (c *cores) start() { c.life, c.kill = context.WithCancel(c.t.Context()) }

func TestValuesCrossBitForBit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got iec.Value
		_, client := started(t, &plc{set: func(_ context.Context, _ string, v iec.Value) error { got = v; return nil }})
		wide, _ := iec.Text("größer\x00").Convert(iec.WSTRING)
		for _, want := range []iec.Value{
			iec.Bool(true), iec.Int(math.MinInt64), iec.Uint(math.MaxUint64), iec.FromBits(iec.SINT, 0x80),
			iec.Float(math.NaN()), iec.FromBits(iec.REAL, 0x80000000), iec.Duration(time.Hour), iec.Text(""), wide,
		} {
			if err := client.Set(t.Context(), "x", want); err != nil || got != want {
				t.Errorf("%v arrives as %v, %v", want, got, err)
			}
		}
	})
}

var aStatus = api.Status{
	Core:  api.Usage{HeapBytes: 3 << 20, Collections: 2, Goroutines: 19},
	State: "FAULT", Cause: "why", CorePid: 4_000_000, RealTime: true, Forces: 2,
	Owed:    []api.Debt{{Device: "Pumps", Tags: []string{"pump", "valve"}, Removed: true, Message: "no answer"}},
	Tasks:   []api.Task{{Name: "Fast", IntervalUs: 1000, Cycles: 1 << 40, Overruns: 3, LatencyUs: api.Quantiles{P50: 1.5, P99: 2, Max: 3}, ExecUs: api.Quantiles{Max: 9}}},
	Devices: []api.Device{{Name: "Meter", Message: "no answer", Counters: map[string]uint64{"timeouts": 4}}},
}

func TestAWriteIsNeverSentTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, writes := &plc{status: aStatus}, 0
		cores, client := started(t, p)
		restart := func() { cores.kill(); synctest.Wait(); cores.start() }

		p.set = func(context.Context, string, iec.Value) error { writes++; return nil }
		if got, err := client.Status(t.Context()); err != nil || !reflect.DeepEqual(got, aStatus) {
			t.Fatalf("got %+v, %v", got, err)
		}
		restart()
		if err := client.Set(t.Context(), "x", iec.Int(1)); err != nil || writes != 1 {
			t.Errorf("over a connection to a dead core: %d writes, %v", writes, err)
		}

		p.set = func(context.Context, string, iec.Value) error { writes++; restart(); return nil }
		if err := client.Set(t.Context(), "x", iec.Int(1)); !errors.Is(err, ErrOutcomeUnknown) || writes != 2 {
			t.Errorf("when the core dies with it: %d writes, %v", writes, err)
		}

		cores.kill()
		if err := client.Set(t.Context(), "x", iec.Int(1)); !errors.Is(err, ErrNoCore) || writes != 2 {
			t.Errorf("with no core: %d writes, %v", writes, err)
		}
	})
}

func TestAStopPassesWritesThatWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, client := started(t, &plc{set: func(ctx context.Context, _ string, _ iec.Value) error {
			<-ctx.Done()
			return ctx.Err()
		}})
		for range 3 * maxCalls {
			go func() { _ = client.Set(t.Context(), "x", iec.Int(1)) }()
		}
		synctest.Wait()
		got, err := client.Stop(t.Context())
		if want := (api.Transition{State: "STOP", Unreached: []string{"Meter"}}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
	})
}

func TestWritingAnswersAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	var w writer
	text := []byte("text")
	testenv.NoAllocations(t, 10, func() {
		w.begin(done)
		w.status(&aStatus)
		Pull{&w}.Change(1, iec.STRING, iodrv.Sample{}, text)
		Frames{&w}.Add(Frame{Device: "Meter", Data: text})
	})
}

func TestACutFrameIsMalformed(t *testing.T) {
	var w writer
	w.begin(done)
	w.status(&aStatus)
	whole := w.buf
	for n := headerLen + 1; n < len(whole); n++ {
		var wire bytes.Buffer
		w.buf = whole[:n]
		_, _ = w.send(&wire)
		var r reader
		if _, err := r.receive(&wire, maxReply); err != nil {
			t.Fatal(err)
		}
		r.status()
		if !errors.Is(r.err, errMalformed) {
			t.Errorf("%d of %d bytes pass for a status", n, len(whole))
		}
	}
}
