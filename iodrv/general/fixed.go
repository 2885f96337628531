package general

// Setup writes and the heartbeat: values that the driver writes by itself.

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// A Fixed is an address that is no tag's, with what is written to it: a setup
// write at every connect, or the heartbeat at its period.
type Fixed struct {
	Point
	// Strict says that the first release ignored it, so that a mistake in it is
	// for [diag.List.Strictf].
	Strict bool

	value iec.Value
	every time.Duration
	beat  string // "count" or "toggle" for a heartbeat whose value changes
	beats uint64
}

// maxCount is where a counting heartbeat starts again from 1. It fits an INT.
const maxCount = 1<<15 - 1

// IsSetup reports whether it is a setup write, and not the heartbeat.
func (f *Fixed) IsSetup() bool { return f.every == 0 }

func (f *Fixed) fill(it *Item) {
	*it = Item{Point: &f.Point, Channel: -1, Value: f.value, Text: append(it.Text[:0], f.value.Text()...), Due: true, Known: true}
	switch f.beat {
	case "count":
		it.Value = iec.FromBits(f.Type.Kind, f.beats%maxCount+1)
	case "toggle":
		it.Value = iec.FromBits(f.Type.Kind, (f.beats+1)%2)
	}
	f.beats++
}

func (s *Station) buildFixed() {
	for _, f := range s.table.Fixed {
		m := s.newMessage(Message{Write: true, Every: f.every})
		m.fixed, m.items = f, make([]Item, 1)
	}
}

// beat sends an alive signal or the heartbeat. The heartbeat tells the device that
// its outputs are under control. So it pauses while the bus cycle does not run, and
// while a stop value fails: the device's watchdog can then do what takt cannot.
func (s *Station) beat(m *message) {
	if cycles := s.cycles.Load(); cycles != s.cyclesSeen {
		s.cyclesSeen, s.cycledAt = cycles, s.link.now
	}
	stalled := s.link.now-s.cycledAt > m.Every+2*s.connector.Interval()
	if m.fixed == nil || !stalled && !s.stopFails() {
		s.enqueue(m, routine)
	}
}

func (s *Station) stopFails() bool {
	for i := range s.points {
		if p := &s.points[i]; p.refused != nil && (p.undelivered && s.isStop(i) || p.stopAsked == s.intake.reviews) {
			return true
		}
	}
	return false
}

// fixed reads the parameters that have a Point, then the setup writes of the
// description and of the project, and then the heartbeat.
func (r tableReader) fixed(cfg *iodrv.Config, device *attr.Reader) {
	for _, param := range cfg.Params {
		if param.Point != nil {
			r.parameter(cfg, param)
		}
	}
	setups, beats := cfg.Custom.All("Setup"), cfg.Custom.All("Heartbeat")
	if !r.Fixed {
		for _, n := range slices.Concat(setups, beats) {
			r.problems.Strictf(n.Pos, "the driver of %s cannot write a %s; remove it", cfg.Name, n.Name)
		}
		return
	}
	for _, key := range []string{"setup", "heartbeat"} {
		if a, given := device.Attr(key); given && strings.Trim(a.Value, "[] ") != "" {
			device.Errorf(key, `%s cannot be %q; write keys with values: {address: "holding:100", value: 1}`, key, a.Value)
		}
	}
	for _, n := range append(setups, device.Children("setup")...) {
		r.setup(cfg, n)
	}
	var beat *iodrv.Node
	for _, n := range append(beats, device.Children("heartbeat")...) {
		beat = beat.With(n)
	}
	if beat != nil {
		r.heartbeat(cfg, beat)
	}
}

// parameter reads a parameter that has a Point. An array takes the addresses that follow.
func (r tableReader) parameter(cfg *iodrv.Config, param iodrv.Param) {
	if !r.Fixed {
		r.problems.Strictf(param.Point.Pos, "the driver of %s cannot write the parameter %s to the device; remove its Point", cfg.Name, param.Name)
		return
	}
	problems := r.problems
	r.problems = new(diag.List)
	values := param.Elements
	if values == nil {
		values = []iec.Value{param.Value}
	}
	var points []Point
	var written Place
	for i, v := range values {
		f := &Fixed{value: v, Strict: true}
		f.Channel = &iodrv.Channel{Name: param.Name, Type: v.Kind().Type(), Direction: iodrv.Output, Element: i, Point: param.Point, Pos: param.Point.Pos}
		if v.Kind().IsString() {
			f.Type.Len = max(param.Len, len(v.Text()), 1)
		}
		a := r.open(param.Point, cfg.Name+"."+param.Name, f.Pos)
		a.Allow(r.Keys...)
		a.Finish()
		written = r.locate(&f.Point, points, written, nil)
		points = append(points, f.Point)
		r.addFixed(cfg, f, param.Pos)
		if r.problems.Failed() {
			break
		}
	}
	for _, p := range *r.problems {
		problems.Strictf(p.Pos, "%s", p.Message)
	}
}

func (r tableReader) setup(cfg *iodrv.Config, n *iodrv.Node) {
	f, a := r.openFixed(cfg, n, "setup")
	if !a.Has("value") {
		a.Errorf("value", "it has no value; say what is to be written")
	} else if f.Len > 0 {
		f.value = a.Value("value", f.Type)
		r.addFixed(cfg, f, n.Pos)
	}
	a.Finish()
}

func (r tableReader) heartbeat(cfg *iodrv.Config, n *iodrv.Node) {
	f, a := r.openFixed(cfg, n, "heartbeat")
	defer a.Finish()
	f.every = a.Duration("every", time.Second)
	if f.every < shortestPoll {
		a.Errorf("every", "every cannot be %v; give a period of at least %v", f.every, shortestPoll)
		return
	}
	kind := f.Type.Kind
	f.beat = "count"
	if kind.IsBool() {
		f.beat = "toggle"
	}
	f.beat = strings.ToLower(strings.TrimSpace(a.String("value", f.beat)))
	switch {
	case f.Len == 0:
		return
	case f.beat == "count" && kind.IsInteger() && kind.Bits() >= 16:
		f.value = iec.FromBits(kind, maxCount)
	case f.beat == "toggle" && (kind.IsInteger() || kind.IsBool()):
		f.value = iec.FromBits(kind, 1)
	case f.beat == "count" || f.beat == "toggle":
		a.Errorf("value", "a %v cannot %s; make it a UINT, or give the value that is to be written", kind, f.beat)
		return
	default:
		f.beat, f.value = "", a.Value("value", f.Type)
	}
	r.addFixed(cfg, f, n.Pos)
}

// openFixed reads the keys that a setup write and a heartbeat share with a point.
func (r tableReader) openFixed(cfg *iodrv.Config, n *iodrv.Node, what string) (*Fixed, *attr.Reader) {
	a := r.open(n, cfg.Name+"."+what, n.Pos)
	a.Allow(r.Keys...)
	f := new(Fixed)
	f.Channel = &iodrv.Channel{Name: a.String("name", what), Direction: iodrv.Output, Point: n, Pos: n.Pos}
	if given, ok := a.Attr("type"); ok {
		t, err := iec.ParseType(given.Value)
		if err != nil {
			a.Errorf("type", "%v", err)
			return f, a
		}
		f.Type = t
	}
	r.locate(&f.Point, nil, Place{}, nil)
	if f.Len > 0 && f.Name == what && r.Address != nil {
		f.Name += " at " + r.Address(f.Place)
	}
	return f, a
}

// addFixed adds f to the table if its value can be written. at is where that value was given.
func (r tableReader) addFixed(cfg *iodrv.Config, f *Fixed, at diag.Pos) {
	if f.Len == 0 || f.value.IsZero() || f.Strict && r.problems.Failed() {
		return
	}
	if err := f.vet(f.value); err != nil {
		r.problems.Errorf(at, "%s: %s cannot be sent the value %v: %v", cfg.Name, f.Name, f.value, err)
		return
	}
	r.table.Fixed = append(r.table.Fixed, f)
}

// setupSignature is equal for two stations that set a device up in the same way.
func (s *Station) setupSignature() string {
	var b strings.Builder
	b.WriteString(s.options.Setup)
	for _, f := range s.table.Fixed {
		if f.IsSetup() {
			fmt.Fprintln(&b, f.Place, f.value, s.table.signature(&f.Point))
		}
	}
	return b.String()
}
