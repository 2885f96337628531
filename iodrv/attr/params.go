package attr

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// Params reads the parameters of one device. They arrive with their types and
// defaults, so what is left to check is their ranges and their combinations.
type Params struct {
	device   *iodrv.Config
	problems *diag.List
}

// ReadParams returns a reader of a device's parameters. problems may be nil in
// the running half of a driver, since planning has found the mistakes.
func ReadParams(device *iodrv.Config, problems *diag.List) Params {
	if problems == nil {
		problems = new(diag.List)
	}
	return Params{device, problems}
}

// Given reports whether the project file sets the parameter.
func (p Params) Given(name string) bool { return p.device.Params.Named(name).Given }

// Value returns a parameter as it is, or the zero Value if the device has none
// of that name.
func (p Params) Value(name string) iec.Value { return p.device.Params.Named(name).Value }

// Pos returns where the project file sets the parameter, or else where it
// lists the device. That is where its user can do something about it.
func (p Params) Pos(name string) diag.Pos {
	if param := p.device.Params.Named(name); param.Given {
		return param.Pos
	}
	return p.device.Pos
}

// Bool returns a boolean parameter.
func (p Params) Bool(name string) bool { return p.Value(name).Bool() }

// String returns a text parameter without the spaces around it.
func (p Params) String(name string) string { return strings.TrimSpace(p.Value(name).Text()) }

// List returns the entries of a text parameter, which the project file may give
// as "a, b", as a list or as a mapping.
func (p Params) List(name string) (entries []string) {
	for entry := range strings.FieldsFuncSeq(p.String(name), func(c rune) bool { return strings.ContainsRune("[](),;\n", c) }) {
		entry = strings.TrimSpace(entry)
		if entry != "" {
			entries = append(entries, entry)
		}
	}
	return entries
}

// Int returns an integer parameter. One that does not lie from low to high is
// refused and read as high, so that it is not taken for a 0 with a meaning.
func (p Params) Int(name string, low, high int) int {
	n := p.Value(name).Int()
	if n < int64(low) || n > int64(high) {
		p.Refuse(name, fmt.Sprintf("give a number from %d to %d", low, high))
		return high
	}
	return int(n)
}

// Float returns a numeric parameter. One that does not lie from low to high is
// refused and read as low.
func (p Params) Float(name string, low, high float64) float64 {
	if x := p.Value(name).Float(); low <= x && x <= high {
		return x
	}
	plain := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	p.Refuse(name, "give a value from "+plain(low)+" to "+plain(high))
	return low
}

// Duration returns a time. One that does not lie from low to high is refused
// and read as low.
func (p Params) Duration(name string, low, high time.Duration) time.Duration {
	d := p.Value(name).Duration()
	if d < low || d > high {
		p.Refuse(name, "give a time from "+shortTime(low)+" to "+shortTime(high))
		return low
	}
	return d
}

// shortTime writes 60s and 24h where package time has 1m0s and 24h0m0s.
func shortTime(d time.Duration) string {
	switch {
	case d >= time.Hour && d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d%time.Second == 0:
		return fmt.Sprintf("%ds", d/time.Second)
	}
	return d.String()
}

// Choice returns the one of choices that a text parameter names in any letter
// case. Any other text is refused and read as the first choice.
func (p Params) Choice(name string, choices ...string) string {
	word := p.String(name)
	if i := indexFold(choices, word); i >= 0 {
		return choices[i]
	}
	p.Refuse(name, diag.Suggest(strings.ToLower(word), choices, "there are"))
	return choices[0]
}

// Errorf reports a problem at a parameter, after the device's name.
func (p Params) Errorf(name, format string, args ...any) {
	p.problems.Errorf(p.Pos(name), "%s: %s", p.device.Name, fmt.Sprintf(format, args...))
}

// Refuse reports that a parameter cannot have its value. remedy says what to do.
func (p Params) Refuse(name, remedy string) {
	if p.Value(name) == iec.Text("") {
		p.problems.Errorf(p.Pos(name), "%s has no %s; %s", p.device.Name, name, remedy)
		return
	}
	p.Errorf(name, "%s cannot be %.60v; %s", name, p.Value(name), remedy)
}

// Ignored reports a parameter that has no effect, if the project file sets it.
// The reason completes "it has no effect, since …". The problem is one of
// [diag.List.Strictf], so a project of version 1 still runs.
func (p Params) Ignored(name, reason string) {
	if p.Given(name) {
		p.problems.Strictf(p.Pos(name), "%s: %s has no effect, since %s; remove it", p.device.Name, name, reason)
	}
}
