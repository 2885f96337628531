package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A vocabulary maps takt's words to what manuals write for each, as [simplify] leaves it.
type vocabulary map[string]string

func (v vocabulary) find(cell string) (word string, found bool) {
	for word, others := range v {
		if simple := simplify(cell); simple == strings.ToLower(word) || among(simple, others) {
			return word, true
		}
	}
	return "", false
}

var (
	tables = vocabulary{
		"coil":     "coils 0x 1 01 fc1 fc01 0x01",
		"discrete": "discreteinput discreteinputs di 1x 2 02 fc2 fc02 0x02",
		"holding":  "holdingregister holdingregisters hr 4x 3 03 fc3 fc03 0x03 6 06 16",
		"input":    "inputregister inputregisters ir 3x 4 04 fc4 fc04 0x04",
	}
	tableOfDigit = map[string]string{"0": "coil", "1": "discrete", "3": "input", "4": "holding"}

	types = vocabulary{
		"BOOL":  "bit boolean",
		"SINT":  "int8 s8 i8",
		"USINT": "uint8 u8",
		"INT":   "int16 s16 i16 sint16 short signed16 int16t",
		"UINT":  "uint16 u16 ushort unsignedshort unsigned16 int16u uint16t enum16",
		"DINT":  "int32 s32 i32 sint32 long signed32 int32t",
		"UDINT": "uint32 u32 ulong unsignedlong unsigned32 int32u uint32t enum32",
		"LINT":  "int64 s64 i64 sint64",
		"ULINT": "uint64 u64 int64u",
		"REAL":  "float float32 f32 real32 single ieee754",
		"LREAL": "double float64 f64 real64",
		"WORD":  "bitfield16 bitmap16",
		"DWORD": "bitfield32 bitmap32",
	}
	// What can be written becomes a setting: an output would write its zero to the device at once.
	directions = vocabulary{
		"input":   "r ro read readonly l lesen",
		"setting": "rw wr readwrite ls lesenschreiben",
		"command": "w wo write writeonly schreiben",
		"output":  "out",
	}
)

// readRegisters turns a register list into points of a station.
func (im *importer) readRegisters(s *sheet) (rows []row) {
	d := im.station(im.at(s.header.line))
	if d == nil {
		return nil
	}
	if offsetIsAddress(s) {
		s.keys[slices.Index(s.keys, keyOffset)] = ""
	}
	im.warnOfColumns(s, keyDevice, keyChannel, keyLocation)
	for _, r := range s.rows {
		c := s.cells(r)
		for key, cell := range c {
			if among(strings.ToLower(cell), "- – — n/a") || cell == "" {
				delete(c, key)
			}
		}
		delete(c, keyChannel)
		name := cmp.Or(c[keyName], c[keyTag], c[keyDescription])
		if c[keyName] == "" {
			delete(c, keyTag)
		}
		isHeading := filled(r.cells) == 1 && (c[keyAddress] == "" || !unicode.IsDigit(rune(c[keyAddress][0])))
		if im.hopeless() || isHeading || among(simplify(name), "reserved reserve reserviert spare unused notused") {
			continue
		}
		point := row{im.at(r.line), d, tidyName(name), c}
		if err := im.translate(point); err != nil {
			im.problems.Errorf(point.at, "%v", err)
			if errors.Is(err, errOpenAddress) {
				return nil // every other row would say the same
			}
			continue
		}
		rows = append(rows, point)
	}
	return rows
}

// station returns the device that gets the registers.
func (im *importer) station(at diag.Pos) *device {
	if im.Device != "" {
		return im.byName[nameKey(im.Device)]
	}
	var names []string
	for _, d := range im.devices {
		if d.planned.Description == "takt/modbus-station" {
			names = append(names, d.name)
		}
	}
	switch len(names) {
	case 0:
		im.problems.Errorf(at, "this is a register list, and the project has no takt/modbus-station; add one to takt.yaml, or name another device with --device")
	case 1:
		return im.byName[nameKey(names[0])]
	default:
		im.problems.Errorf(at, "this is a register list, and the project has the stations %s; choose one with --device", diag.Names(names))
	}
	return nil
}

// offsetIsAddress reports whether the column Offset only repeats the addresses, as 100 beside 40101.
func offsetIsAddress(s *sheet) bool {
	repeats := 0
	for _, r := range s.rows {
		c := s.cells(r)
		address, err := strconv.Atoi(c[keyAddress])
		if err != nil || c[keyOffset] == "" {
			continue
		}
		offset, err := strconv.Atoi(c[keyOffset])
		if gap := (address - offset) % 10000; err != nil || gap != 0 && gap != 1 {
			return false
		}
		repeats++
	}
	return repeats > 0
}

// tidyName turns "Voltage L1-N (avg.)" into Voltage_L1_N_avg.
func tidyName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return r != '_' && !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) })
	if len(words) == 0 {
		return ""
	}
	return iec.Identifier(strings.Join(words, "_"))
}

// translate rewrites the cells of a row in takt's words.
func (im *importer) translate(r row) (err error) {
	c := r.cells
	if c[keyAddress] == "" {
		return errors.New("the row has no address; give it one, or remove the row")
	}
	c[keyAddress], err = im.address(c)
	if err != nil {
		return err
	}
	if access := c[keyDirection]; access != "" {
		direction, found := directions.find(access)
		if !found {
			return fmt.Errorf("%.40q is no kind of access; write R, RW or W, or input, output, setting or command", access)
		}
		c[keyDirection] = direction
		if direction == "input" && r.device.byName[nameKey(r.channel)] == nil {
			delete(c, keyDirection) // the default
		}
	}
	if name, found := types.find(c[keyType]); found {
		c[keyType] = name
	}
	if c[keyType] != "" && !strings.HasPrefix(strings.ToUpper(c[keyType]), "ARRAY") {
		t, err := iec.ParseType(c[keyType])
		if err != nil {
			return fmt.Errorf("%.40q is no type that takt knows; write one like UINT16, INT32, FLOAT32, BOOL or STRING(20)", c[keyType])
		}
		c[keyType] = t.String()
	}
	return im.convert(r)
}

// convert makes a REAL of a whole number that is scaled.
func (im *importer) convert(r row) error {
	c := r.cells
	values := map[string]float64{keyScale: 1, keyDivisor: 1}
	for _, key := range []string{keyScale, keyDivisor, keyOffset} {
		if cell := c[key]; cell != "" {
			v, err := strconv.ParseFloat(im.mend(r, &channel{}, keyScale, cell), 64)
			if err != nil || v == 0 && key != keyOffset {
				return fmt.Errorf("the %s %.40q cannot be used; write a number such as 0.1, or leave the cell empty", key, cell)
			}
			values[key] = v
		}
		delete(c, key)
	}
	if scale := values[keyScale] / values[keyDivisor]; scale != 1 {
		c[keyScale] = strconv.FormatFloat(scale, 'g', -1, 64)
	}
	if offset := values[keyOffset]; offset != 0 {
		c[keyOffset] = strconv.FormatFloat(offset, 'g', -1, 64)
	}
	t, err := iec.ParseType(cmp.Or(c[keyType], "UINT"))
	if err == nil && t.Kind.IsInteger() && c[keyRaw] == "" && c[keyScale]+c[keyOffset] != "" {
		c[keyRaw], c[keyType] = t.String(), "REAL"
		if t.Kind.Bits() > 16 {
			c[keyType] = "LREAL" // a REAL has only 24 bits for a meter's count
		}
	}
	return nil
}

var (
	reference = regexp.MustCompile(`^([0134])(\d{4,5})$`)
	prefixed  = regexp.MustCompile(`^([134])x(\d{1,5})$`)
	hex       = regexp.MustCompile(`^(?:(?:0x|16#|\$)([\da-f]+)|([\da-f]+)h)$`)
	withBit   = regexp.MustCompile(`^(.*)[.,](\d\d?)$`)

	errOpenAddress = errors.New("does not say which register it is")
)

// address returns a row's address as takt.yaml takes it. It never guesses: a
// register that is off by one still gives a value.
func (im *importer) address(c cells) (string, error) {
	text, bit := strings.ToLower(c[keyAddress]), c[keyBit]
	if m := withBit.FindStringSubmatch(text); m != nil {
		text, bit = m[1], m[2]
	}
	if typ, _ := types.find(c[keyType]); bit == "0" && c[keyType] != "" && typ != "BOOL" {
		bit = "" // 40101.0 is how a column with decimals shows 40101
	}
	if bit != "" {
		bit = "." + bit
	}
	table := im.Table
	if cell := c[keyTable]; cell != "" {
		first, _, _ := strings.Cut(strings.ReplaceAll(cell, ",", "/"), "/") // of the functions 03/06/16
		var found bool
		table, found = tables.find(first)
		if !found {
			return "", fmt.Errorf("%.40q is no table; write holding, input, coil or discrete, or the function that reads it", cell)
		}
	}
	if m := prefixed.FindStringSubmatch(text); m != nil {
		text, table = m[2], tableOfDigit[m[1]]
		if im.Base == "" {
			text = m[1] + strings.Repeat("0", max(4-len(text), 0)) + text
		}
	}
	digits, radix := text, 10
	if m := hex.FindStringSubmatch(text); m != nil {
		digits, radix = m[1]+m[2], 16
	}
	number, err := strconv.ParseUint(digits, radix, 31)
	switch m := reference.FindStringSubmatch(text); {
	case strings.Contains(text, ":"):
		return text + bit, nil
	case err != nil:
		return "", fmt.Errorf("%.40q is no address; write the first register alone, like 40101, 100 or 0x64, with no separator of thousands", c[keyAddress])
	case m != nil && im.Base == "" && (table == "" || table == tableOfDigit[m[1]]):
		return text + bit, nil
	case table == "":
		return "", fmt.Errorf("the address %s %w; add --table holding, input, coil or discrete, and --base 0 or 1 for the number that the manual gives the first register", text, errOpenAddress)
	case im.Base == "":
		return "", fmt.Errorf("the address %s %w; add --base 0 if the manual counts as on the wire, or --base 1 if it counts from 1", text, errOpenAddress)
	case im.Base == "1" && number == 0:
		return "", errors.New("a list that counts from 1 has no address 0; import it with --base 0")
	case im.Base == "1":
		number--
	}
	return fmt.Sprintf("%s:%d%s", table, number, bit), nil
}
