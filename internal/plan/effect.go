package plan

// This file says what a reload would disturb and lose. It goes by the Match and by
// Tag.Keep, as the reload does.

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// An Effect is a kind of thing that a reload disturbs or loses. The API gives these names.
type Effect string

// The effects.
const (
	GetsStopValue  Effect = "stopValue"
	LosesValue     Effect = "valueLost"
	LosesForce     Effect = "forceReleased"
	IgnoresInitial Effect = "initialIgnored"
	GetsNewDriver  Effect = "driverReplaced"
)

// Running is a Plan as it runs.
type Running struct {
	*Plan
	InRun bool
	Value func(tag int) (v iec.Value, forced bool)
	// Hidden returns the state of a POU's code that no tag shows: its initial
	// memory, by a key that is its name, a colon and its type.
	Hidden func(code []byte) map[string]string
}

// effects finds what follows from a comparison.
type effects struct {
	*comparison
	now           Running
	before, after *Index
}

func (c *comparison) addEffects(now Running) {
	e := effects{c, now, c.Before.Index(), c.After.Index()}
	for i := range c.Before.Devices {
		if d := &c.Before.Devices[i]; !d.Disabled {
			for _, tag := range d.Tags {
				e.addStopValues(tag)
			}
		}
	}
	for earlier := range c.Before.Tags {
		if c.Before.Tags[earlier].Direction == iodrv.Variable {
			e.addVariable(earlier)
		}
		if v, forced := now.Value(earlier); forced && !e.keepsForce(earlier, v) {
			e.addEffect(LosesForce, earlier, "", v)
		}
	}
	e.addHidden()
	for i, j := range c.Devices {
		if d := &c.After.Devices[i]; j != None && !c.KeepsDriver[i] && d.Driver != (DriverName{}) {
			c.changes = append(c.changes, Change{Kind: "device", Name: d.Name, Change: changed, Effect: GetsNewDriver})
		}
	}
}

// addEffect names a tag as the running Plan does.
func (e effects) addEffect(effect Effect, earlier int, why string, v iec.Value) {
	t := &e.Before.Tags[earlier]
	change := Change{Kind: t.Direction.String(), Name: t.Called(), Change: changed, Detail: why, Effect: effect}
	if e.partners[earlier] == None {
		change.Change = removed
	}
	if !v.IsZero() {
		change.Value = t.Format(v)
	}
	e.changes = append(e.changes, change)
}

// addStopValues looks at a channel, and unless the whole of it stops, at its named bits.
func (e effects) addStopValues(earlier int) {
	was := &e.Before.Tags[earlier]
	stops := was.Direction == iodrv.Output || was.Direction == iodrv.Setting && was.OwnStop
	switch {
	case !stops:
	case e.Later[earlier] == None:
		if e.now.InRun { // Otherwise it has its stop value already.
			e.addEffect(GetsStopValue, earlier, e.whyGone(earlier), iec.Value{})
		}
	case was.Direction == iodrv.Output:
		if why := e.whyStopped(earlier); why != "" {
			e.addEffect(GetsStopValue, earlier, why, iec.Value{})
			return
		}
		for _, bit := range was.Bits {
			if e.Later[bit.Tag] != None {
				e.addStopValues(bit.Tag)
			}
		}
	}
}

// whyGone says why no channel continues an earlier one.
func (e effects) whyGone(earlier int) (why string) {
	was := &e.Before.Tags[earlier]
	if was.Direction == iodrv.Output && !was.OwnStop && e.Before.PLC.OutputsInStop == StopKeep {
		defer func() { why += "; with outputsInStop: keep, it stays as it is" }()
	}
	if e.partners[earlier] == None {
		return removed
	}
	is := &e.After.Tags[e.partners[earlier]]
	from, to := &e.Before.Devices[was.Device], &e.After.Devices[is.Device]
	switch {
	case to.Disabled:
		return "its device is disabled"
	case to.Simulated && !from.Simulated:
		return "its device is simulated"
	case to.Driver != from.Driver:
		return "its device has another driver"
	case is.Direction != was.Direction:
		return "its direction is now " + is.Direction.String()
	case is.Type != was.Type:
		return "retyped"
	}
	return "readdressed"
}

// whyStopped says why an output that goes on takes a stop value, or returns "".
func (e effects) whyStopped(earlier int) string {
	tag := e.Later[earlier]
	was, is := &e.Before.Tags[earlier], &e.After.Tags[tag]
	v, forced := e.now.Value(earlier)
	newStop := !equal(was.Stop, is.Stop)
	switch {
	case !e.now.InRun && newStop:
		return "its stop value is another"
	case !e.now.InRun && !e.keepsStopMode(was, is) && !forced && !equal(v, is.Stop):
		return "its stop value is another"
	case !e.now.InRun:
	case !e.KeepsValue(tag, e.before, e.after):
		if e.Before.writerOf(was) != e.After.writerOf(is) {
			return "another owner, until that writes it"
		}
		return "its name moves to or from another address"
	case forced:
	case is.Limited() && !is.Admits(v.Bits()):
		return "its value is outside the new limits"
	case newStop && equal(v, was.Stop):
		return "its stop value is another, which it takes unless its owner has written it"
	}
	return ""
}

// keepsStopMode reports whether an output's stop value is chosen as before. If not,
// a value that was kept, or that the stop program gave, ends with the reload.
func (e effects) keepsStopMode(was, is *Tag) bool {
	return was.OwnStop == is.OwnStop && (is.OwnStop || e.Before.PLC.OutputsInStop == e.After.PLC.OutputsInStop)
}

// equal compares values that may be of different types, or the zero Value, which stands for zero.
func equal(a, b iec.Value) bool {
	if a.IsZero() || b.IsZero() {
		return a.Bits() == b.Bits() && a.Text() == b.Text()
	}
	converted, fits := a.Convert(b.Kind())
	return fits && converted == b
}

func (e effects) keepsForce(earlier int, forced iec.Value) bool {
	tag := e.Later[earlier]
	if tag == None || !e.now.InRun && !e.After.PLC.UpdateIOInStop {
		return false
	}
	was, is := &e.Before.Tags[earlier], &e.After.Tags[tag]
	if is.Direction == iodrv.Variable {
		return is.Type == was.Type && is.Admits(forced.Bits())
	}
	return is.Name == was.Name || e.KeepsValue(tag, e.before, e.after)
}

func (e effects) addVariable(earlier int) {
	was, tag := &e.Before.Tags[earlier], e.Later[earlier]
	v, forced := e.now.Value(earlier)
	if forced {
		v = iec.Value{} // Only the core knows the value under the force.
	}
	lose := func(why string) {
		if was.Retain {
			why += "; it comes back if the change is undone"
		}
		e.addEffect(LosesValue, earlier, why, v)
	}
	if tag == None {
		lose(removed)
		return
	}
	is := &e.After.Tags[tag]
	_, fits := is.Keep(v)
	switch {
	case forced && (is.Type != was.Type || is.Min != was.Min || is.Max != was.Max || !slices.Equal(is.Enum, was.Enum)):
		lose("only if the value under its force does not fit")
	case !forced && !fits && is.Type != was.Type:
		lose("it does not fit " + is.Type.String())
	case !forced && !fits && !is.Admits(v.Bits()):
		lose("it must be " + is.Range())
	case !equal(was.Initial, is.Initial) && (forced || !equal(v, is.Initial)):
		e.addEffect(IgnoresInitial, earlier, "the initial value is now "+cmp.Or(literal(is.Initial), "zero"), v)
	}
}

// addHidden does the same for the inner state of function blocks, and for large arrays.
func (e effects) addHidden() {
	for _, was := range e.Before.POUs {
		var code []byte
		if i := slices.IndexFunc(e.After.POUs, func(is POU) bool { return iec.Fold(is.Name) == iec.Fold(was.Name) }); i >= 0 {
			code = e.After.POUs[i].Code
		}
		if slices.Equal(was.Code, code) {
			continue
		}
		before, after := e.now.Hidden(was.Code), e.now.Hidden(code)
		stays := map[string]bool{}
		for key := range after {
			stays[hiddenName(key)] = true
		}
		for _, key := range slices.Sorted(maps.Keys(before)) {
			change := Change{Kind: "state", Name: hiddenName(key), Change: changed, Effect: LosesValue}
			switch initial, kept := after[key]; {
			case kept && initial == before[key]:
				continue
			case kept:
				change.Effect, change.Detail = IgnoresInitial, "its initial value is another"
			case stays[change.Name]:
				change.Detail = "retyped"
			default:
				change.Change, change.Detail = removed, removed
			}
			e.changes = append(e.changes, change)
		}
	}
}

func hiddenName(key string) string { return key[:strings.LastIndexByte(key, ':')] }
