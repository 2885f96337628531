package logs

import (
	"io"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// page collects a log's lines without their times.
type page struct {
	mu    sync.Mutex
	lines []string
}

func (p *page) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lines = append(p.lines, string(b[len("2000-01-01 00:00:00.000 "):]))
	return len(b), nil
}

func (p *page) String() string {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return strings.Join(p.lines, "")
}

func TestRepeatsAreFoldedAcrossOtherLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out page
		l := New(&out)
		for range 10 {
			l.Logger().Warn("lost", "device", "Meter 1")
			l.Logger().Info("back")
			time.Sleep(time.Second)
		}
		l.Close()
		got := out.String()
		for _, want := range []string{
			strings.Repeat("warning: lost device=\"Meter 1\"\nback\n", 3),
			"warning: lost device=\"Meter 1\" (7 more in 10s)\n",
			"back (7 more in 10s)\n",
		} {
			if !strings.Contains(got, want) || strings.Count(got, "\n") != 8 {
				t.Errorf("want 8 lines with %q, got\n%s", want, got)
			}
		}
	})
}

func TestADayOfOneFaultIsFewLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out page
		l := New(&out)
		defer l.Close()
		for range 24 * 60 * 12 {
			l.Logger().Error("no answer")
			time.Sleep(5 * time.Second)
		}
		if n := strings.Count(out.String(), "\n"); n < 24 || n > 40 {
			t.Errorf("%d lines, want about one an hour", n)
		}
		time.Sleep(3 * time.Hour)
		l.Logger().Error("no answer")
		if !strings.HasSuffix(out.String(), "error: no answer\n") {
			t.Error("a fault that returns after hours is not shown at once")
		}
	})
}

func TestAStuckReaderBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		l := New(w)
		for i := range 10 * queueLen {
			l.Logger().Info("line", "n", i)
		}
		read := make(chan []byte)
		go func() { text, _ := io.ReadAll(r); read <- text }()
		l.Close()
		w.Close()
		if text := string(<-read); !strings.Contains(text, "log lines were dropped") {
			t.Errorf("the gap is silent:\n%s", text)
		}
	})
}

func TestTextCannotForgeALine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out page
		l := New(&out)
		l.Logger().With("device", "a\nb").Info("x\x1b[2J")
		l.Close()
		if got, want := out.String(), `x\x1b[2J device=a\nb`+"\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
