package devdesc

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/schemas"
)

// An outline is a part of the model as the schema sees it. Its keys are spelled
// as in the XML, so that a finding speaks of what the user wrote.
type outline map[string]any

// posKey holds an outline's position, which the validator does not get to see.
const posKey = "pos"

type hiddenPos struct{ at diag.Pos }

func newOutline(at diag.Pos, fields outline) outline {
	// What the file leaves out is absent, so that the schema can require it.
	maps.DeleteFunc(fields, func(_ string, v any) bool {
		list, isList := v.([]outline)
		return v == "" || v == nil || isList && len(list) == 0
	})
	fields[posKey] = hiddenPos{at}
	return fields
}

func given(n int) any {
	if n == notGiven {
		return nil
	}
	return n
}

func outlines[T any](list []T, of func(T) outline) []outline {
	all := make([]outline, len(list))
	for i, v := range list {
		all[i] = of(v)
	}
	return all
}

// posOf follows a finding's path as far as it leads through outlines.
func (o outline) posOf(path []string) diag.Pos {
	if len(path) >= 2 {
		list, _ := o[path[0]].([]outline)
		if i, err := strconv.Atoi(path[1]); err == nil && i < len(list) {
			return list[i].posOf(path[2:])
		}
	}
	return o[posKey].(hiddenPos).at
}

// A field is a key of the outline at a position.
type field struct {
	of  diag.Pos
	key string
}

// noteField records that a field is written in e, for which the model keeps no position.
func (r *reader) noteField(of diag.Pos, key string, e element) {
	if e.exists() && e.pos() != of {
		r.fields[field{of, key}] = e.pos()
	}
}

// parts are the elements that each get an outline.
var parts = strings.Fields("Device Module Connector Fixed Slot Var RequiredLib RequiredLibEx FBInstance CyclicCall RequiredCyclicTask RequiredExternalEventTask")

// checkParts bounds the validator's work, before it starts.
func (r *reader) checkParts(root element) bool {
	n := 0
	root.walk(func(e element) {
		if !slices.ContainsFunc(parts, e.is) {
			return
		}
		n++
		if n == maxParts+1 {
			r.refusef(e.pos(), tooManyParts, maxParts)
		}
	})
	return n <= maxParts
}

func (r *reader) checkSchema(devices []*Device) {
	for i, d := range devices {
		r.checkInBatches("Device", d)
		for _, m := range d.Modules {
			if i == 0 || !m.shared {
				r.checkInBatches("Module", m)
			}
		}
	}
}

// checkInBatches shows the validator a device with a few of its connectors at a
// time, since it cannot be stopped once it has found enough.
func (r *reader) checkInBatches(key string, d *Device) {
	defer r.within(d.doubts)()
	part := *d
	for from := 0; (from == 0 || from < len(d.Connectors)) && !r.tooManyErrors() && len(d.Doubts()) <= maxProblems; from += maxProblems {
		part.Connectors = d.Connectors[from:min(from+maxProblems, len(d.Connectors))]
		r.checkOutline(key, deviceOutline(&part), from > 0)
		part.DriverInfo, part.Parameters = nil, nil
	}
}

func (r *reader) checkOutline(key string, o outline, onlyConnectors bool) {
	root := newOutline(diag.Pos{}, outline{key: []outline{o}})
	for _, f := range schemas.Description.Validate(root) {
		if onlyConnectors && !slices.Contains(f.Path, "Connector") {
			continue
		}
		at := root.posOf(f.Path)
		if n := len(f.Path); n > 0 {
			at = cmp.Or(r.fields[field{at, f.Path[n-1]}], at)
		}
		// What the model keeps in a list is an element to the user.
		r.reportFinding(at, strings.Replace(f.Message, "this entry of ", "this ", 1))
	}
}

// dispensable holds what the schema requires and a device can do without, each with the reason.
var dispensable = map[string]string{
	"Type":       "only references from other files need it",
	"Id":         "only references from other files need it",
	"Version":    "takt then takes it for the oldest",
	"interface":  "it only keeps this connector from being used",
	"libname":    "it is missed only where the device needs a driver",
	"fbname":     "it is missed only where the device needs a driver",
	"methodname": "takt then makes no such call",
	"whentocall": "takt then makes no such call",
}

func (r *reader) reportFinding(at diag.Pos, message string) {
	_, rest, _ := strings.Cut(message, ` lacks "`)
	missing, _, _ := strings.Cut(rest, `"`)
	if reason, found := dispensable[missing]; found {
		r.oddf(at, reason, "%s", message)
	} else {
		r.errorf(at, "%s", message)
	}
}

func deviceOutline(d *Device) outline {
	return newOutline(d.Pos, outline{
		"Type": given(d.Type), "Id": d.ID, "Version": d.Version, "Name": d.Name,
		"DriverInfo": driverInfoOutlines(d.DriverInfo),
		"Connector":  outlines(d.Connectors, connectorOutline),
		"Parameter":  parameterOutlines(d.Parameters),
	})
}

func connectorOutline(c *Connector) outline {
	return newOutline(c.Pos, outline{
		"interface": c.Interfaces[0], "role": string(c.Role), "moduleType": c.ModuleType,
		"DriverInfo": driverInfoOutlines(c.DriverInfo),
		"Parameter":  parameterOutlines(c.Parameters),
		"Place": outlines(c.Places, func(p Place) outline {
			return newOutline(p.Pos, outline{"count": p.Count})
		}),
	})
}

// parameterOutlines shows the validator, which is slow, no more parameters with
// one channel value than can be reported: the rest would give the same finding.
func parameterOutlines(set []*Parameter) (all []outline) {
	seen := map[Channel]int{}
	for _, p := range set {
		seen[p.Channel]++
		if seen[p.Channel] <= maxProblems && len(seen) <= maxProblems {
			all = append(all, newOutline(p.Pos, outline{"channel": string(p.Channel)}))
		}
	}
	return all
}

func driverInfoOutlines(info *DriverInfo) []outline {
	if info == nil {
		return nil
	}
	return []outline{newOutline(info.Pos, outline{
		"StopResetBehaviour": string(info.StopResetBehaviour),
		"RequiredLib": outlines(info.Libraries, func(lib Library) outline {
			return newOutline(lib.Pos, outline{"libname": lib.Name, "FBInstance": outlines(lib.Instances, instanceOutline)})
		}),
		"Task": outlines(info.Tasks, func(t Task) outline {
			return newOutline(t.Pos, outline{"taskname": t.Name, "priority": given(t.Priority)})
		}),
	})}
}

func instanceOutline(fb Instance) outline {
	return newOutline(fb.Pos, outline{"fbname": fb.FB, "CyclicCall": outlines(fb.Calls, func(c Call) outline {
		return newOutline(c.Pos, outline{"methodname": c.Method, "whentocall": string(c.When)})
	})})
}
