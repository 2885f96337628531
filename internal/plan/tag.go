package plan

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Tag is a named value of the PLC: a channel, a bit of one, or a variable.
// There may be a million, so the fields of one byte stand together.
type Tag struct {
	Name    string
	Alias   string // a second name
	Type    iec.Type
	Device  int    // None for a variable
	Channel int    // in the device; a bit has that of its bitfield
	Address string // such as %IX0.1

	// Bits are the named bits of an input or output that is a bitfield. Each
	// is a tag of its own, with its own stop value. A write to the whole writes
	// them all, so who owns the whole owns them too.
	Bits []Bit

	Initial iec.Value // of a variable; the zero Value is zero

	// Stop is an output's own stop value, or else its default, or the zero
	// Value. Only its own counts for a setting.
	Stop iec.Value
	// Rule, if not nil, writes an output, a setting or a command.
	Rule *Rule
	// Owner names the program that writes an output. With neither Rule nor
	// Owner, the output is the operator's. The stop program owns nothing.
	Owner string

	Direction iodrv.Direction
	Retain    bool // of a variable
	OwnStop   bool // Stop is the tag's own, and not its default
	// Writable lets a remote system set the tag, such as a Modbus client. The
	// PLC's state may still forbid it.
	Writable bool
	// Recorded says that no change of the tag may be missed, however short.
	Recorded bool
	// OpenEnum lets programs store a value that Enum does not name, as the
	// Structured Text of version 1 may. Nobody else can.
	OpenEnum bool

	// Min, Max and Enum limit the tag's values; see Fit and Admits.
	Min, Max iec.Value
	Enum     []iodrv.Enum

	Unit        string
	Description string
}

// A Bit is a named bit of a bitfield.
type Bit struct {
	Tag   int
	Index int // 0 is the least significant
}

// A Rule copies a tag, in the bus cycle task of the tag that it writes.
type Rule struct {
	Source int
	Hold   bool // onBad: hold
}

// Called returns the name by which the plant knows the tag: its second one, if it has one.
func (t *Tag) Called() string { return cmp.Or(t.Alias, t.Name) }

// Parse reads what a user typed as a value of the tag: a literal, or a name of
// its enumeration, which may have the type in front as in a program.
func (t *Tag) Parse(text string) (iec.Value, error) {
	v, err := iec.Parse(t.Type, text)
	bare := text[strings.LastIndexAny(text, ".#")+1:]
	var names []string
	for _, e := range t.Enum {
		names = append(names, e.Name)
		if strings.EqualFold(e.Name, text) || err != nil && strings.EqualFold(e.Name, bare) {
			return t.Fit(e.Value)
		}
	}
	switch {
	case err == nil:
		return t.Fit(v)
	case names != nil:
		return v, fmt.Errorf("%s has no value %.60q; %s", t.Name, text, diag.Suggest(bare, names, "it has"))
	}
	return v, fmt.Errorf("%s: %w", t.Name, err)
}

// Format is the reverse of Parse: v as a name of the enumeration, or else as a literal.
func (t *Tag) Format(v iec.Value) string {
	if name, named := t.nameOf(v); named {
		return name
	}
	return v.String()
}

func (t *Tag) nameOf(v iec.Value) (name string, named bool) {
	for i := range t.Enum {
		if value, fits := t.Enum[i].Value.Convert(v.Kind()); fits && value == v {
			return t.Enum[i].Name, true
		}
	}
	return "", false
}

// Limited reports whether Admits refuses any value of the tag's type.
func (t *Tag) Limited() bool {
	return !t.Min.IsZero() || !t.Max.IsZero() || t.closedEnum()
}

func (t *Tag) closedEnum() bool { return len(t.Enum) > 0 && !t.OpenEnum && !t.Type.Kind.IsString() }

// Admits reports whether a device, a rule or a program may give the tag the
// value with this bit pattern. It does not allocate, so the cycle can ask.
func (t *Tag) Admits(bits uint64) bool {
	v := iec.FromBits(t.Type.Kind, bits)
	if t.closedEnum() {
		if _, named := t.nameOf(v); !named {
			return false
		}
	}
	return v.Within(t.Min, t.Max)
}

// Range words what Admits asks of a value: "from 0 to 4", "one of Off (0) and On (1)".
func (t *Tag) Range() string {
	switch {
	case len(t.Enum) > 0:
		names := make([]string, len(t.Enum))
		for i, e := range t.Enum {
			names[i] = fmt.Sprintf("%s (%s)", e.Name, e.Value)
		}
		return "one of " + diag.Names(names)
	case t.Max.IsZero():
		return fmt.Sprintf("at least %s", t.Min)
	case t.Min.IsZero():
		return fmt.Sprintf("at most %s", t.Max)
	}
	return fmt.Sprintf("from %s to %s", t.Min, t.Max)
}

// Fit returns v in the tag's type, or says why the tag cannot be given it. Every
// value from outside the cycle passes here: the operator's, a remote system's
// and the project file's.
func (t *Tag) Fit(v iec.Value) (iec.Value, error) {
	fitted, err := t.fitLimits(v)
	if _, named := t.nameOf(fitted); err == nil && len(t.Enum) > 0 && !named {
		return v, fmt.Errorf("%s cannot be %s; it must be %s", t.Name, v, t.Range())
	}
	return fitted, err
}

// fitLimits is Fit without the enumeration.
func (t *Tag) fitLimits(v iec.Value) (iec.Value, error) {
	fitted, fits := v.Convert(t.Type.Kind)
	switch {
	case !fits || t.Type.Kind.IsString() && !t.Type.Holds(fitted):
		return v, fmt.Errorf("%s is of type %s and cannot hold %s", t.Name, t.Type, v)
	case !fitted.Within(t.Min, iec.Value{}):
		return v, fmt.Errorf("%s cannot be %s; its minimum is %s", t.Name, v, t.Min)
	case !fitted.Within(iec.Value{}, t.Max):
		return v, fmt.Errorf("%s cannot be %s; its maximum is %s", t.Name, v, t.Max)
	}
	return fitted, nil
}

// Keep returns what a variable has after a reload or a restart that finds it with
// the value v, which may be of an earlier type. It reports false if the value
// would not be the same in the present type, or is one that the tag does not admit.
func (t *Tag) Keep(v iec.Value) (iec.Value, bool) {
	kept, err := t.fitLimits(v)
	if err != nil || !t.Admits(kept.Bits()) {
		return v, false
	}
	back, fits := kept.Convert(v.Kind())
	return kept, fits && back == v
}
