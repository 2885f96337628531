package procedure

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A format is the text of an Out, In, Error or Unasked. The converters are those
// of EPICS StreamDevice. Its fields hold the values of its latest frame.
type format struct {
	source    string
	fields    []*field
	variables []*field // those of fields that have a channel

	terminator []byte
	length     int  // of a frame that is received, with its terminator; 0 if it varies
	addressed  bool // it holds a parameter, so it tells its device from others

	forbidden    []byte // in a text that is sent
	frame        []byte // to send
	surplus      error  // for a frame that goes on after the last field
	refusal      error  // what an Error means
	zeroIfAbsent bool   // an optional field that is missing reads as 0, and not as bad
	invalidates  []int  // the channels that an Unasked makes bad
}

// A field is a converter, or the literal bytes between two.
type field struct {
	source           string
	verb             byte // 0 for a literal
	flags            string
	width, precision int // 0 and -1 if not given
	literal          []byte
	words            []word     // of an enumeration
	set              *[256]bool // of %[a-z]
	sum              checksum
	wanted           string // in words
	miss             error  // for a frame that differs here
	reserve          int    // the bytes that it leaves to a checksum and what follows

	name             string
	channel          int // or -1
	parameter        bool
	isText, unsigned bool // its variable's type is

	value  iec.Value
	text   []byte
	absent bool // it is optional, and the frame did not have it
}

// A word is one of an enumeration's.
type word struct {
	text  []byte
	value int64
}

const (
	floatVerbs   = "feEgG"
	integerVerbs = "diuxXob"
	otherVerbs   = "scrR[{<"
	maxWidth     = 1000
)

func (v *field) has(flag byte) bool { return strings.IndexByte(v.flags, flag) >= 0 }

func (v *field) is(verbs string) bool { return strings.IndexByte(verbs, v.verb) >= 0 }

// parseFormat calls bind for each converter that carries a value.
func parseFormat(source string, out bool, bind func(*field) error) (*format, error) {
	switch {
	case len(source) > maxFrame:
		return nil, fmt.Errorf("it is longer than %d characters; divide it", maxFrame)
	case strings.Contains(source, "\n"):
		return nil, errors.New(`it has a line break; put it on one line, and write \n for one in the message`)
	}
	f := &format{source: source}
	for rest := source; rest != ""; {
		v, n, err := parseField(rest)
		v.source = rest[:n]
		if err == nil && v.verb != 0 {
			err = v.check(out, bind)
		}
		if err != nil {
			return nil, fmt.Errorf("%.40s at character %d: %w", v.source, len(source)-len(rest)+1, err)
		}
		f.fields, rest = append(f.fields, v), rest[n:]
	}
	return f, nil
}

// percents makes one percent sign of two, and passes over those that are escaped.
var percents = strings.NewReplacer(`\\`, `\\`, `\%`, `\%`, "%%", "%")

// parseField reads the field with which s begins, and says how long it is.
func parseField(s string) (v *field, n int, err error) {
	v = &field{channel: -1, precision: -1}
	for ; n < len(s) && (s[n] != '%' || strings.HasPrefix(s[n:], "%%")); n++ {
		if s[n] == '%' || s[n] == '\\' && n+1 < len(s) {
			n++
		}
	}
	if n > 0 {
		v.literal, err = unescape(percents.Replace(s[:n]))
		return v, n, err
	}
	rest, err := v.parseConverter(s[1:])
	return v, len(s) - len(rest), err
}

func (v *field) parseConverter(s string) (rest string, err error) {
	if strings.HasPrefix(s, "(") {
		var closed bool
		v.name, s, closed = strings.Cut(s[1:], ")")
		if !closed {
			return "", errors.New("the name has no end; add )")
		}
		v.name = strings.TrimSpace(v.name)
	}
	rest = strings.TrimLeft(s, "*#+-0 !?")
	v.flags = s[:len(s)-len(rest)]
	v.width, rest = cutNumber(rest)
	if strings.HasPrefix(rest, ".") {
		v.precision, rest = cutNumber(rest[1:])
	}
	switch {
	case max(v.width, v.precision) > maxWidth:
		return rest, fmt.Errorf("that is too wide; give at most %d", maxWidth)
	case rest == "":
		return "", errors.New("the converter has no letter; add one such as f, d or s, or write %% for a percent sign")
	}
	v.verb, rest = rest[0], rest[1:]
	if !v.is(floatVerbs + integerVerbs + otherVerbs) {
		return rest, errors.New("there is no such converter; use f, e, g, d, u, x, o, b, s, c, r, R, [set], {A|B} or <checksum>, or write %% for a percent sign")
	}
	bracket := strings.IndexByte("[{<", v.verb)
	if bracket < 0 {
		return rest, nil
	}
	inside, rest, closed := cutUnescaped(rest, "]}>"[bracket])
	switch {
	case !closed:
		return "", fmt.Errorf("it has no end; add %c", "]}>"[bracket])
	case v.verb == '[':
		return rest, v.parseSet(inside)
	case v.verb == '{':
		return rest, v.parseWords(inside)
	}
	v.sum = checksums[strings.ToLower(inside)]
	if v.sum.size == 0 {
		return rest, errors.New("there is no such checksum; " + diag.Suggest(inside, slices.Sorted(maps.Keys(checksums)), "there are"))
	}
	return rest, nil
}

func cutNumber(s string) (n int, rest string) {
	for ; s != "" && '0' <= s[0] && s[0] <= '9'; s = s[1:] {
		n = min(10*n+int(s[0]-'0'), maxWidth+1)
	}
	return n, s
}

func (v *field) parseSet(s string) error {
	s, negated := strings.CutPrefix(s, "^")
	members, err := unescape(s)
	if err == nil && len(members) == 0 {
		err = errors.New("the set is empty; list its characters, as in %[0-9A-F]")
	}
	v.set = new([256]bool)
	for i := 0; i < len(members); i++ {
		first := members[i]
		if i+2 < len(members) && members[i+1] == '-' {
			i += 2
		}
		for c := int(first); c <= int(members[i]); c++ {
			v.set[c] = true
		}
	}
	for c := range v.set {
		v.set[c] = v.set[c] != negated
	}
	return err
}

func (v *field) parseWords(s string) error {
	for next, more := int64(0), true; more; next++ {
		var one string
		one, s, more = cutUnescaped(s, '|')
		if name, number, found := cutUnescaped(one, '='); found && v.has('#') {
			n, err := iec.Parse(iec.LINT.Type(), number)
			if err != nil {
				return err
			}
			one, next = name, n.Int()
		}
		text, err := unescape(one)
		if err != nil {
			return err
		}
		v.words = append(v.words, word{text, next})
	}
	return nil
}

// check binds a converter, and refuses one that does not suit its place or value.
func (v *field) check(out bool, bind func(*field) error) error {
	switch {
	case out && (v.has('*') || v.has('?') || v.verb == '['):
		return errors.New("that is for what the device sends; remove it, or move it to an In")
	case v.has('?') && v.verb == '<':
		return errors.New("a checksum that may be missing protects nothing; remove the ?")
	case v.verb == 'r' && v.width > 8:
		return errors.New("a raw integer has 1 to 8 bytes; skip more with %*20c")
	case v.verb == 'R' && v.width != 0 && v.width != 4 && v.width != 8:
		return errors.New("a raw float has 4 or 8 bytes; write %4R or %8R")
	case v.has('!') && v.width == 0:
		return errors.New("! asks for an exact width; give one, as in %!6d")
	case (v.verb == '<' || v.has('*')) && v.name != "":
		return errors.New("it gives no value; remove the name")
	case v.verb == '<' || v.has('*'):
		v.isText = v.is("sc[")
		return nil
	}
	switch err := bind(v); {
	case err != nil:
		return err
	case v.isText && !v.is("sc[{"):
		return fmt.Errorf("%s is a string; use %%s", v.name)
	case !v.isText && (v.is("s[") || v.verb == 'c' && v.width > 1):
		return fmt.Errorf("%s is no string; use %%d or %%f", v.name)
	case v.parameter && v.has('?'):
		return fmt.Errorf("%s is a parameter, which a reply must hold; remove the ?", v.name)
	case v.parameter && v.verb == '[':
		return fmt.Errorf("%s is a parameter; use %%s", v.name)
	}
	return nil
}

// complete turns the parameters into literals, and works out all that does not
// change from frame to frame.
func (f *format) complete(out bool) error {
	for _, v := range f.fields {
		if v.parameter {
			text, err := v.append(nil, f.forbidden)
			if err != nil {
				return fmt.Errorf("the parameter %s cannot be %v: %w", v.name, v.value, err)
			}
			*v, f.addressed = field{literal: text, channel: -1}, true
		}
		if v.channel >= 0 {
			f.variables = append(f.variables, v)
		}
		v.wanted = v.describe()
		v.miss = f.mismatch(v.wanted)
	}
	f.surplus = f.mismatch("its end")
	size, fixed, binary := 0, true, false
	for i, v := range slices.Backward(f.fields) {
		if fixed && i+1 < len(f.fields) && f.fields[i+1].verb == '<' {
			v.reserve = size
		}
		size, fixed = size+v.size(), fixed && (v.size() > 0 || v.verb == 0)
		binary = binary || v.is("rR") || v.verb == '<' && !v.has('0') && !v.has('+')
	}
	// Raw bytes may look like the terminator, so their length counts for more.
	if fixed && (binary || len(f.terminator) == 0) {
		f.length = size + len(f.terminator)
	}
	if out && len(f.variables) == 0 {
		return f.render()
	}
	return nil
}

func (f *format) mismatch(wanted string) error {
	return fmt.Errorf("a reply does not match %.60s: expected %.60s; see takt trace", f.source, wanted)
}

// size returns how many bytes the field takes, or 0 if that varies.
func (v *field) size() int {
	switch {
	case v.verb == 0:
		return len(v.literal)
	case v.has('?'):
		return 0
	case v.verb == '<':
		return len(v.appendSum(nil, nil))
	case v.verb == '{':
		if slices.ContainsFunc(v.words, func(w word) bool { return len(w.text) != len(v.words[0].text) }) {
			return 0
		}
		return len(v.words[0].text)
	case v.is("rRc"):
		return v.rawSize()
	case v.has('!'):
		return v.width
	}
	return 0
}

// rawSize returns how many bytes a converter r, R or c takes.
func (v *field) rawSize() int {
	if v.verb == 'R' {
		return max(v.width, 4)
	}
	return max(v.width, 1)
}

func (v *field) describe() string {
	what := "a text"
	switch {
	case v.verb == 0:
		return `"` + string(appendEscaped(nil, v.literal)) + `"`
	case v.verb == '<':
		return "the checksum"
	case v.verb == '{':
		what = "one of the words"
	case v.is(floatVerbs):
		what = "a number"
	case v.is(integerVerbs):
		what = "an integer"
	case v.is("rRc"):
		what = "more bytes"
	}
	return what + " for " + v.source
}

const hexDigits = "0123456789ABCDEF"
