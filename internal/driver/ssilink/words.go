package ssilink

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/ssi"
)

// The two status words are addressed like items, by these indices.
const (
	MessageStatus = 256 + iota
	DataStatus
)

func statusItems() []ssi.Item {
	return []ssi.Item{
		{Index: MessageStatus, Name: "messageStatus", Kind: ssi.Pattern, Bits: 16},
		{Index: DataStatus, Name: "dataStatus", Kind: ssi.Pattern, Bits: 16},
	}
}

// Item reads an index: a number, or the name of a status word.
func Item(f ssi.Format, index string) (ssi.Item, error) {
	index = strings.TrimSpace(index)
	for _, it := range statusItems() {
		if strings.EqualFold(index, it.Name) {
			return it, nil
		}
	}
	n, err := strconv.Atoi(index)
	if it, ok := f.Item(n); ok && err == nil {
		return it, nil
	}
	return ssi.Item{}, fmt.Errorf("DF %d (%v) has no index %.20s; it has %s", f, f, index, Indices(f))
}

// Indices lists a format's indices, such as "0 to 15, 20".
func Indices(f ssi.Format) string {
	var runs []string
	first, last := 0, -2
	for it := range f.Items() {
		if it.Index == last+1 {
			runs[len(runs)-1] = fmt.Sprintf("%d to %d", first, it.Index)
		} else {
			first, runs = it.Index, append(runs, strconv.Itoa(it.Index))
		}
		last = it.Index
	}
	return strings.Join(runs, ", ")
}

// Get is Frame.Value that knows the status words.
func Get(f *ssi.Frame, index int) (ssi.Value, bool) {
	switch index {
	case MessageStatus:
		return ssi.Value{Number: float64(f.MessageStatus)}, true
	case DataStatus:
		return ssi.Value{Number: float64(f.DataStatus)}, true
	}
	return f.Value(index)
}

// Put is Frame.Set that knows the status words.
func Put(f *ssi.Frame, index int, v ssi.Value) error {
	switch {
	case index < MessageStatus:
		return f.Set(index, v)
	case v.Number != float64(uint16(v.Number)):
		return ssi.ErrRange
	case index == MessageStatus:
		f.MessageStatus = uint16(v.Number)
	default:
		f.DataStatus = uint16(v.Number)
	}
	return nil
}

// Assign gives an item a value as users write it. The word "invalid" marks the
// value that it has.
func Assign(f *ssi.Frame, it ssi.Item, literal string) error {
	if strings.EqualFold(literal, "invalid") && it.Index < MessageStatus {
		f.Invalidate(it.Index)
		return nil
	}
	v, err := parse(it, literal)
	if err == nil {
		err = Put(f, it.Index, v)
	}
	if err != nil {
		return fmt.Errorf("%.60q does not fit index %d of DF %d; give %s", literal, it.Index, f.Format, allowed(f.Format, it))
	}
	return nil
}

func parse(it ssi.Item, literal string) (ssi.Value, error) {
	kind := iec.LINT
	switch it.Kind {
	case ssi.Text:
		if digits, found := strings.CutPrefix(literal, "16#"); found {
			text, err := Bytes(digits)
			return ssi.Value{Text: text}, err
		}
		return ssi.Value{Text: []byte(literal)}, nil
	case ssi.Double:
		for s := range ssi.Error + 1 {
			if strings.EqualFold(literal, s.String()) {
				return ssi.Value{Number: float64(s)}, nil
			}
		}
	case ssi.Bit:
		kind = iec.BOOL
	case ssi.Real:
		kind = iec.LREAL
	}
	v, err := iec.Parse(kind.Type(), literal)
	return ssi.Value{Number: v.Float()}, err
}

func allowed(f ssi.Format, it ssi.Item) string {
	switch {
	case it.Kind == ssi.Text && f.Base() == ssi.String:
		return "1 to 1000 bytes"
	case it.Kind == ssi.Text:
		return "up to 8 bytes"
	case it.Kind == ssi.Bit && f.Base() == ssi.Command:
		return "true"
	case it.Kind == ssi.Bit:
		return "true or false"
	case it.Kind == ssi.Double:
		return "off, on, intermediate or error"
	case it.Kind == ssi.Real:
		return "a number that a REAL can hold"
	case it.Kind == ssi.Integer:
		return "a whole number from -2147483647 to 2147483647"
	}
	return fmt.Sprintf("a whole number from 0 to %d", uint64(1)<<it.Bits-1)
}

// Encode is Dialect.Append with errors that name the parameter to change.
func (l *Link) Encode(f *ssi.Frame) ([]byte, error) {
	b, err := l.Dialect.Append(nil, f)
	switch {
	case errors.Is(err, ssi.ErrInvalid):
		err = fmt.Errorf("DF %d has no invalid bits; set InvalidMask to the plant's bit of the data status", f.Format)
	case errors.Is(err, ssi.ErrRange):
		err = fmt.Errorf("a string has 1 to %d bytes; shorten it, or raise MaxString", l.Dialect.StringLimit)
	}
	return b, err
}

// Bytes reads hexadecimal digits, however a trace or a manual has spaced them.
func Bytes(text string) ([]byte, error) {
	digits := strings.NewReplacer("0x", "", "0X", "", "16#", "", ":", "", ",", "", "-", "", "_", "").Replace(strings.Join(strings.Fields(text), ""))
	b, err := hex.DecodeString(digits)
	if err != nil {
		return nil, fmt.Errorf("%.60q is not hexadecimal; write two digits for each byte, such as 10 00 21", text)
	}
	return b, nil
}

// Clock returns a frame's time of day as text.
func Clock(f *ssi.Frame) string { return time.Time{}.Add(f.Time).Format("15:04:05.000") }

// Word returns an item's value as users write it.
func Word(it ssi.Item, v ssi.Value) string {
	switch it.Kind {
	case ssi.Bit:
		return iec.Bool(v.Number != 0).String()
	case ssi.Pattern:
		return fmt.Sprintf("2#%0*b", it.Bits, uint32(v.Number))
	case ssi.Double:
		return ssi.Switch(v.Number).String()
	case ssi.Real:
		return strconv.FormatFloat(v.Number, 'g', -1, 32)
	case ssi.Text:
		return strconv.Quote(string(v.Text))
	}
	return strconv.FormatInt(int64(v.Number), 10)
}

// Describe says in one line what the bytes of a frame mean.
func (l *Link) Describe(b []byte) string {
	var f ssi.Frame
	if err := l.Dialect.Decode(&f, b); err != nil {
		return err.Error()
	}
	text := fmt.Sprintf("%v DF %d", ssi.Peripheral{Type: f.Type, Address: f.Address}, f.Format)
	if f.Format.HasTime() {
		text += " at " + Clock(&f)
	}
	if f.MessageStatus != 0 || f.DataStatus != 0 {
		text += fmt.Sprintf(" status 16#%04X 16#%04X", f.MessageStatus, f.DataStatus)
	}
	switch {
	case !f.Format.IsData():
		return text + ": " + f.Format.String()
	case f.Format.Base() == ssi.Command:
		return fmt.Sprintf("%s: command %d for %v", text, f.Command, f.Pulse)
	}
	var values []string
	for it := range f.Format.Items() {
		if brief(f.Format, it) {
			v, _ := f.Value(it.Index)
			word := fmt.Sprintf("%d=%s", it.Index, Word(it, v))
			if v.Invalid {
				word += " (invalid)"
			}
			values = append(values, word)
		}
	}
	return text + ": " + strings.Join(values, " ")
}

// brief picks the items that say all that a frame says, each bit once.
func brief(f ssi.Format, it ssi.Item) bool {
	switch f.Base() {
	case ssi.Combination, ssi.Singles, ssi.Doubles, ssi.Feedbacks:
		return 20 <= it.Index && it.Index < 30
	case ssi.Feedback:
		return it.Kind == ssi.Bit
	}
	return true
}
