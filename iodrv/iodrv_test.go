package iodrv_test

import (
	"slices"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

const (
	button = iota
	level
	label
	pump
)

var channels = []iodrv.Channel{
	button: {Type: iec.BOOL.Type()},
	level:  {Type: iec.SINT.Type()},
	label:  {Type: iec.Type{Kind: iec.STRING, Len: 4}},
	pump:   {Type: iec.BOOL.Type(), Direction: iodrv.Output},
}

func TestImageListsEachChangeOnce(t *testing.T) {
	m := iodrv.NewImage(channels)
	m.SetBits(level, 1)
	m.SetBool(button, false) // the first reading is a change of quality
	m.SetBits(level, 2)
	if got := m.Changed(); !slices.Equal(got, []int32{level, button}) {
		t.Errorf("changed: %v", got)
	}
	m.ClearChanged()
	m.SetBits(level, 2)
	if len(m.Changed()) > 0 {
		t.Error("an equal value counts as a change")
	}
}

func TestWhatDoesNotFitIsBadAndKeepsTheLastValue(t *testing.T) {
	m := iodrv.NewImage(channels)
	m.SetBits(level, 5)
	m.SetText(label, []byte("abcd"))
	if m.Set(level, iec.FromBits(iec.INT, 128)) || m.SetText(label, []byte("abcde")) {
		t.Error("too large a value was taken")
	}
	if m.Bits(level) != 5 || string(m.Text(label)) != "abcd" || m.Quality(level) != iodrv.Bad || m.Quality(label) != iodrv.Bad {
		t.Errorf("left are %+v and %q, %v", m.Sample(level), m.Text(label), m.Quality(label))
	}
}

func TestExchangeShowsAPulseAndTheNewestValue(t *testing.T) {
	worker, cycle := iodrv.NewImage(channels), iodrv.NewImage(channels)
	x := iodrv.NewExchange(channels, cycle, func() {})
	for i, pressed := range []bool{true, false} {
		worker.SetBool(button, pressed)
		worker.SetBits(level, uint64(i))
		x.Post(worker)
	}
	for _, want := range []bool{true, false, false} {
		if err := x.ReadInputs(cycle); err != nil || cycle.Bool(button) != want || cycle.Bits(level) != 1 {
			t.Errorf("the cycle sees %v and %d (%v), want %v and 1", cycle.Bool(button), cycle.Bits(level), err, want)
		}
	}
	if x.Lost() != 1 {
		t.Errorf("%d values count as lost, want 1", x.Lost())
	}
}

func TestExchangeKeepsTheLastValuesOfADriverThatItReplaces(t *testing.T) {
	worker, cycle := iodrv.NewImage(channels), iodrv.NewImage(channels)
	cycle.SetBool(button, true)
	cycle.SetBits(level, 42)
	x := iodrv.NewExchange(channels, cycle, func() {})
	expect := func(pressed bool, bits uint64, quality iodrv.Quality) {
		t.Helper()
		x.Post(worker)
		if err := x.ReadInputs(cycle); err != nil || cycle.Bool(button) != pressed || cycle.Bits(level) != bits || cycle.Quality(level) != quality {
			t.Errorf("the cycle sees %v and %d %v (%v), want %v and %d %v",
				cycle.Bool(button), cycle.Bits(level), cycle.Quality(level), err, pressed, bits, quality)
		}
	}
	worker.InvalidateAll()
	expect(true, 42, iodrv.Bad)
	worker.SetBool(button, false)
	worker.SetBits(level, 7)
	expect(false, 7, iodrv.Good)
	worker.SetBits(level, 0)
	worker.Invalidate(level)
	expect(false, 0, iodrv.Bad)
}

func TestExchangeIsDeliveredOnlyWithTheNewestOutputs(t *testing.T) {
	worker, cycle := iodrv.NewImage(channels), iodrv.NewImage(channels)
	wakes := 0
	x := iodrv.NewExchange(channels, cycle, func() { wakes++ })
	first := x.Take(worker)
	cycle.SetBool(pump, true)
	_ = x.WriteOutputs(cycle)
	x.Confirm(first)
	if x.Delivered() || wakes != 1 {
		t.Errorf("an old confirmation counts, or %d wakes are not one", wakes)
	}
	x.Confirm(x.Take(worker))
	if !x.Delivered() || !worker.Bool(pump) {
		t.Error("the newest outputs did not arrive")
	}
	x.Confirm(0)
	if x.Delivered() {
		t.Error("a lost device still has its outputs")
	}
}
