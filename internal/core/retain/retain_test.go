package retain

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// fakePLC has a tag for each of its values.
type fakePLC struct {
	sync.Mutex
	plan  *plan.Plan
	image *iodrv.Image
}

func newPLC(values map[string]iec.Value) *fakePLC {
	p := &plan.Plan{Tags: []plan.Tag{{Name: "forgotten", Type: iec.INT.Type()}}}
	for name, v := range values {
		p.Tags = append(p.Tags, plan.Tag{Name: name, Type: v.Kind().Type(), Retain: true})
	}
	f := &fakePLC{plan: p, image: iodrv.NewImageOf(len(p.Tags), func(i int) iec.Type { return p.Tags[i].Type })}
	for i, tag := range p.Tags[1:] {
		f.image.Set(i+1, values[tag.Name])
	}
	return f
}

func (f *fakePLC) Plan() *plan.Plan { return f.plan }

func (f *fakePLC) Read(p *plan.Plan, tags []int, into *iodrv.Image) bool {
	f.Lock()
	defer f.Unlock()
	for cell, tag := range tags {
		into.Put(cell, f.image.Sample(tag), f.image.Text(tag))
	}
	return p == f.plan
}

func (f *fakePLC) count(n int64) {
	f.Lock()
	defer f.Unlock()
	f.image.Set(1, iec.Int(n))
}

func counter(n int64) map[string]iec.Value { return map[string]iec.Value{"n": iec.Int(n)} }

var quiet = slog.New(slog.DiscardHandler)

func store(t *testing.T, dir string, values map[string]iec.Value) {
	t.Helper()
	s, _, _ := Open(dir, false, quiet)
	s.Keep(newPLC(values))
	s.Close()
}

func load(dir string) (values map[string]iec.Value, log string, err error) {
	var b bytes.Buffer
	_, values, err = Open(dir, false, slog.New(slog.NewTextHandler(&b, nil)))
	return values, b.String(), err
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEveryKindComesBackExactly(t *testing.T) {
	wide, _ := iec.Text("Füllstand ☺").Convert(iec.WSTRING)
	want := map[string]iec.Value{"P.a[-1].text": iec.Text("two\nchecksum 0\n\xff"), "empty": iec.Text(""), "größe": wide, "nan": iec.Float(math.NaN())}
	for k := iec.BOOL; k < iec.STRING; k++ {
		want[k.String()] = iec.FromBits(k, 0xFEDCBA9876543281)
	}
	dir := t.TempDir()
	store(t, dir, want)
	if got, log, err := load(dir); !maps.Equal(got, want) || log != "" || err != nil {
		t.Errorf("got %v, %q, %v; want %v", got, log, err, want)
	}
	if _, got, _ := Open(dir, true, quiet); got != nil {
		t.Errorf("a simulation gets %v", got)
	}
}

// The checksum is from Python's zlib.crc32.
func TestFormatOneStaysReadable(t *testing.T) {
	got, _, err := decode([]byte("takt retained values 1\nUDINT 2a Pump.starts\nchecksum 5aea5ae5\n"))
	if want := iec.FromBits(iec.UDINT, 42); err != nil || got["Pump.starts"] != want {
		t.Errorf("got %v, %v", got, err)
	}
}

// A power cut leaves some of the new bytes over the old ones, in the first file or the second.
func TestTornWriteGivesOldOrNewValues(t *testing.T) {
	dir := t.TempDir()
	first, second := filepath.Join(dir, "retained"), filepath.Join(dir, "retained.copy")
	before, after := counter(0x1111111), counter(0x222)
	store(t, dir, before)
	old := must(os.ReadFile(first))
	store(t, dir, after)
	fresh := must(os.ReadFile(first))
	for n := range len(fresh) + 1 {
		for _, torn := range [][]byte{append(fresh[:n:n], old[n:]...), fresh[:n], append(make([]byte, n), fresh[n:]...)} {
			for _, files := range [][2][]byte{{torn, old}, {fresh, torn}} {
				put(t, first, files[0])
				put(t, second, files[1])
				got, log, err := load(dir)
				intact := bytes.HasPrefix(torn, old) || bytes.HasPrefix(torn, fresh)
				if !maps.Equal(got, before) && !maps.Equal(got, after) || err != nil || intact == strings.Contains(log, "last good copy") {
					t.Fatalf("%q gives %v, %q, %v", files, got, log, err)
				}
			}
		}
	}
}

func TestDamagedCopyIsMended(t *testing.T) {
	for _, name := range []string{"retained", "retained.copy"} {
		dir := t.TempDir()
		store(t, dir, counter(1))
		put(t, filepath.Join(dir, name), nil)
		store(t, dir, counter(1))
		if got, log, _ := load(dir); !maps.Equal(got, counter(1)) || log != "" {
			t.Errorf("%s: got %v, %q", name, got, log)
		}
	}
}

func TestNoUsableCopyIsAnError(t *testing.T) {
	body := []byte(heading + "2\n")
	for want, data := range map[string][]byte{"is damaged": {}, "newer takt": appendChecksum(body, body)} {
		dir := t.TempDir()
		put(t, filepath.Join(dir, "retained"), data)
		if _, _, err := load(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		store(t, dir, counter(1))
		if kept := must(os.ReadFile(filepath.Join(dir, "retained.unusable"))); !bytes.Equal(kept, data) {
			t.Errorf("%q is kept", kept)
		}
	}
}

func TestSavesOnChangeOnceAnInterval(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		s, _, _ := Open(dir, false, quiet)
		plc := newPLC(counter(0))
		s.Keep(plc)
		after := func(d time.Duration, want int64) {
			t.Helper()
			time.Sleep(d)
			synctest.Wait()
			if got, _, _ := load(dir); !maps.Equal(got, counter(want)) {
				t.Fatalf("got %v, want %d", got, want)
			}
		}
		after(0, 0)
		plc.count(1)
		after(longestLook, 1)
		plc.count(2)
		after(defaultInterval-time.Second, 1)
		after(time.Second, 2)
		plc.count(3)
		s.Soon()
		after(0, 3)

		path, longAgo := filepath.Join(dir, "retained"), time.Unix(1e9, 0)
		if err := os.Chtimes(path, longAgo, longAgo); err != nil {
			t.Fatal(err)
		}
		after(time.Hour, 3)
		if !must(os.Stat(path)).ModTime().Equal(longAgo) {
			t.Error("it was written though nothing changed")
		}
		plc.count(4)
		s.Close()
		after(0, 4)
	})
}

func TestFailureIsLoggedOnceAndTriedAgain(t *testing.T) {
	var log bytes.Buffer
	dir := filepath.Join(t.TempDir(), "missing")
	s, _, _ := Open(dir, false, slog.New(slog.NewTextHandler(&log, nil)))
	s.plc = newPLC(counter(7))
	for range 2 {
		if s.Save() == nil {
			t.Fatal("saved without a folder")
		}
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	s.Close()
	if got, _, _ := load(dir); !maps.Equal(got, counter(7)) || strings.Count(log.String(), "cannot be saved") != 1 {
		t.Errorf("got %v, and the log %s", got, &log)
	}
}

func TestSavingAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	s, _, _ := Open(t.TempDir(), false, quiet)
	plc, n := newPLC(counter(0)), int64(0)
	s.plc = plc
	defer s.Close()
	save := func() {
		n++
		plc.count(n)
		if s.Save() != nil {
			panic(fmt.Sprint("save ", n, " failed"))
		}
	}
	save()
	testenv.NoAllocations(t, 3, save)
}
