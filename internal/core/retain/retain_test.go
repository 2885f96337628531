package retain

import (
	"bytes"
	"errors"
	"log/slog"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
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

// follow joins the two halves, as the core and the supervisor do.
func follow(t *testing.T, dir string, plc PLC) *Tracker {
	files, stored, _ := Open(dir, false, quiet)
	t.Cleanup(files.Close)
	tracker, _ := NewTracker(stored, plc.Plan(), quiet)
	tracker.Follow(plc, func(file []byte) {
		if err := files.Write(bytes.Clone(file)); err != nil {
			t.Error(err)
		}
	})
	return tracker
}

func store(t *testing.T, dir string, values map[string]iec.Value) {
	files, stored, _ := Open(dir, false, quiet)
	defer files.Close()
	plc := newPLC(values)
	tracker, _ := NewTracker(stored, plc.plan, quiet)
	tracker.Follow(plc, func([]byte) {})
	if err := files.Write(tracker.Close()); err != nil {
		t.Error(err)
	}
}

func load(dir string) (values map[string]iec.Value, log string, err error) {
	var b bytes.Buffer
	_, file, err := Open(dir, false, slog.New(slog.NewTextHandler(&b, nil)))
	stored, _, _ := decode(file)
	values = map[string]iec.Value{}
	for _, n := range stored.present {
		values[n.name] = n.value
	}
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
	if want := iec.FromBits(iec.UDINT, 42); err != nil || !slices.Equal(got.present, []named{{"Pump.starts", want}}) {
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
		plc := newPLC(counter(0))
		s := follow(t, dir, plc)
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

func TestAWriteThatFailedIsTriedAgain(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "missing")
	files, _, _ := Open(dir, false, quiet)
	defer files.Close()
	body := []byte(heading + "1\nLINT 7 n\n")
	file := appendChecksum(body, body)
	if files.Write(file) == nil {
		t.Fatal("saved without a folder")
	}
	if err := errors.Join(os.Mkdir(dir, 0o700), files.Write(file)); err != nil {
		t.Fatal(err)
	}
	if got, _, _ := load(dir); !maps.Equal(got, counter(7)) {
		t.Errorf("got %v", got)
	}
}

func TestSavingAllocatesNothing(t *testing.T) {
	plc, n := newPLC(counter(0)), int64(0)
	tracker, _ := NewTracker(nil, plc.plan, quiet)
	tracker.plc, tracker.send = plc, func([]byte) {}
	testenv.NoAllocations(t, 20, func() {
		n = 3*n + 1 // Its text grows.
		plc.count(n)
		if !tracker.save() {
			t.Error("a change was not saved")
		}
	})
}
