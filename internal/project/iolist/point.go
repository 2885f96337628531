package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
)

// A point is a row of a register list on its way into takt's words.
type point struct {
	location
	wireType
	size  int   // in registers, or 0 if the row does not say
	cells cells // the keys for takt.yaml
	// ranges is what the columns of raw and scaled limits give, if the row has them.
	ranges *line
}

// readPoint translates the cells of a row. It reports all that is open about it,
// so that one run names every flag that the list needs.
func (r *registerReader) readPoint(c cells) (*point, []error) {
	p := &point{cells: cells{}}
	for _, key := range []string{keyTag, keyStop, keyFrom, keyDescription, keyRaw, keyPoll} {
		p.cells[key] = c[key]
	}
	mistakes := []error{p.readType(c), r.readAccess(p, c), r.readOrder(p, c)}
	if mistakes[0] == nil {
		mistakes = append(mistakes, r.readAddress(p, c))
	}
	mistakes = append(mistakes, r.readScaleFrom(p, c), r.readRanges(p, c))
	unit, scale, err := r.scaleOf(c, p.wireType)
	mistakes = slices.DeleteFunc(append(mistakes, err), func(err error) bool { return err == nil })
	if len(mistakes) > 0 {
		return nil, mistakes
	}
	p.cells[keyUnit] = unit
	if err := r.writeType(p, scale, c[keyOffset]); err != nil {
		return nil, []error{err}
	}
	if p.cells[keyScale]+p.cells[keyScaleFrom] == "" && scaleInText().MatchString(c[keyDescription]) {
		r.warn("the description speaks of a scale, which takt does not read there, so the value is left unscaled; give the list a column Multiplier")
	}
	p.cells = withoutEmpty(p.cells)
	return p, nil
}

func (p *point) readType(c cells) error {
	if c[keyType] == "" {
		return nil
	}
	t, found := parseWireType(c[keyType])
	if !found {
		return wordError{"type", c[keyType], "uint16, int16*0.1, float32 or STRING(20)"}
	}
	p.wireType = t
	return nil
}

func (r *registerReader) readAccess(p *point, c cells) error {
	if cell := c[keyDirection]; cell != "" {
		direction, found := directions.find(cell)
		if !found {
			return wordError{"access", cell, "R, RW or W"}
		}
		p.cells[keyDirection] = direction
		return nil
	}
	for _, column := range []struct{ key, writes string }{{keyWritable, "yes"}, {keyReadOnly, "no"}} {
		switch answer, found := answers.find(c[column.key]); {
		case c[column.key] == "":
		case !found:
			r.warn(fmt.Sprintf(`%.20q is neither yes nor no, so the point is only read; to write it, add --word "%s:%.20s=%s"`, c[column.key], column.key, c[column.key], column.writes))
		case answer == column.writes:
			p.cells[keyDirection] = "setting"
		default:
			p.cells[keyDirection] = "input"
		}
	}
	return nil
}

func (r *registerReader) readOrder(p *point, c cells) error {
	cell := c[keyOrder]
	order, found := orders.find(cell)
	if !found && cell != "" && among(simplify(cell), "little littleendian le lowhigh lohi") {
		found, order = bitsOfWord(r.header.cells[slices.Index(r.keys, keyOrder)]) == 16, "CDAB" // under "Word order"
	}
	switch {
	case cell != "" && !found:
		return wordError{"order", cell, "ABCD, CDAB, BADC or DCBA"}
	case order != "" && p.order != "" && order != p.order:
		return fmt.Errorf("the type %.40q and the order %.40q disagree; correct one of them", c[keyType], cell)
	}
	p.order = cmp.Or(p.order, order)
	return nil
}

// readAddress finds the point's place, its bits and its size.
func (r *registerReader) readAddress(p *point, c cells) error {
	a, err := parseAddress(c[keyAddress], r.hex)
	if err != nil {
		return wordError{"address", c[keyAddress], "40101, 100, 0x64, 100-101 or 100.3"}
	}
	table := r.Table
	if !a.isReference() || r.Base != "" || r.tableOfSection() != "" && r.manySections {
		table = r.tableOfSection()
	}
	if cell := c[keyTable]; cell != "" {
		table = tableOf(cell)
		if table == "" {
			return wordError{"table", cell, "holding, input, coil or discrete"}
		}
	}
	base := cmp.Or(r.comparedBase, r.Base, r.base)
	if base == r.base && a.isReference() { // under "Register (1-based)", 40001 is still a reference
		base = r.Base
	}
	if r.plainOnly && base == "" && !a.onWire {
		return openAddress(c[keyAddress], table)
	}
	p.location, err = a.locate(c[keyAddress], table, base)
	if err != nil {
		return err
	}
	if err := r.checkTable(p, c, p.text == a.digits && base == ""); err != nil {
		return err
	}
	if err := p.readBits(a, c); err != nil {
		return err
	}
	return r.readSize(p, a, c)
}

// checkTable compares the table with the type and the access. If the table was
// taken from the first digit of the address, a mismatch shows that it is no reference.
func (r *registerReader) checkTable(p *point, c cells, byFirstDigit bool) error {
	isNumber := p.kind != 0 && p.kind != iec.BOOL
	isWritten := cmp.Or(p.cells[keyDirection], "input") != "input"
	switch {
	case byFirstDigit && c[keyTable] == "" && (p.holdsBits() && isNumber || p.isReadOnly() && isWritten):
		return openAddress(fmt.Sprintf("%s cannot be in the %s table with this type and access, so it", c[keyAddress], p.table), "")
	case p.isReadOnly() && isWritten:
		r.warn("the " + p.table + " table cannot be written, so the point is only read")
		p.cells[keyDirection] = "input"
	}
	if p.holdsBits() && isNumber && p.registers() == 1 { // some lists give every row a type
		p.wireType = wireType{kind: iec.BOOL}
	}
	if byFirstDigit && c[keyTable] == "" && (r.lowestReference == nil || p.number < r.lowestReference.number) {
		r.lowestReference = &p.location
	}
	return nil
}

// readBits finds the part of the register, which may stand in the address, the type, the unit or a column of its own.
func (p *point) readBits(a address, c cells) (err error) {
	bits := a.bits
	if bits.count == 0 && c[keyBit] != "" {
		bits, err = parseBits(c[keyBit])
	}
	if strings.HasPrefix(strings.ToLower(c[keyUnit]), "bit") && bitCell().MatchString(c[keyUnit]) {
		ofUnit, _ := parseBits(c[keyUnit])
		bits = cmp.Or(bits, ofUnit)
		delete(c, keyUnit)
	}
	if bits == (bitRange{0, 1}) && p.kind != 0 && p.kind != iec.BOOL && p.width == 0 && !strings.Contains(strings.ToLower(c[keyAddress]), "b") && c[keySharesRegister] == "" {
		bits = bitRange{} // 40101.0 is how a column with decimals shows 40101
	}
	p.bits = cmp.Or(bits, p.bits)
	if p.registers() > 0 && p.kind.Bits() == 8 && p.kind != iec.BOOL && p.bits == a.bits && p.bits.count == 1 && p.bits.first%8 == 0 {
		p.bits.count = 8 // a byte at 10.b8 is the high half of the register
	}
	if p.width > 0 && !p.holdsBits() {
		p.bits.count = p.width
	}
	if p.bits.count > 0 && p.holdsBits() {
		return errors.New("a coil or a discrete input has no bits; remove the bit, or correct the table")
	}
	return err
}

// readSize takes the number of registers from the range, the last address or the count.
func (r *registerReader) readSize(p *point, a address, c cells) error {
	if end, err := parseAddress(c[keyEnd], r.hex); err == nil && end.first >= a.first {
		p.size = end.first - a.first + 1
	}
	if m := countCell().FindStringSubmatch(c[keyCount]); m != nil {
		n, _ := strconv.Atoi(m[1]) // four digits fit
		unit := cmp.Or(bitsOfWord(m[2]), r.countBits)
		if unit == 0 && n > 1 && (p.registers() == 0 || p.anyWidth) && p.verbatim == "" {
			return question{"count", fmt.Sprintf(`the size %d may count registers or bytes; say which, as with --word "count:%[1]d=%[1]d registers"`, n)}
		}
		p.size = (n*unit + 15) / 16
	}
	if a.last > a.first {
		p.size = a.last - a.first + 1
	}
	p.size = cmp.Or(p.size, p.elements*p.registers())
	return nil
}

// writeType sets the keys that say how the registers become a value.
func (r *registerReader) writeType(p *point, scale float64, offsetCell string) error {
	c := p.cells
	offset, err := r.notation.parseFloat(cmp.Or(offsetCell, "0"))
	if _, unknown := errors.AsType[wordError](err); unknown {
		return wordError{"offset", offsetCell, "-40"}
	} else if err != nil {
		return err
	}
	if offset != 0 && p.kind != iec.BOOL && !p.holdsBits() && !p.kind.IsString() {
		r.warn("the Offset is added to the value; if it is a part of the address instead, add --column ignore=Offset")
	}
	if p.ranges != nil {
		if offset != 0 || scale != 1 && !nearly(scale, p.ranges.scale) {
			return errors.New("the row gives both a factor or offset and ranges to scale between; leave out one with --column ignore=TITLE")
		}
		scale, offset = p.ranges.scale, p.ranges.offset
	}
	if kind := wider[p.kind][p.size]; p.anyWidth && kind != 0 {
		p.kind = kind
	}
	c[keyAddress], c[keyOrder], c[keyRaw] = p.text, p.order, cmp.Or(c[keyRaw], p.raw)
	if err := r.writeBits(p); err != nil {
		return err
	}
	isBit := p.kind == iec.BOOL || p.holdsBits()
	if isBit && p.order == "ABCD" {
		delete(c, keyOrder)
	}
	name := p.verbatim
	if name == "" && p.kind != 0 {
		name = p.kind.Type().String()
	}
	if (scale != 1 || offset != 0 || c[keyScaleFrom] != "") && !isBit && !p.kind.IsString() {
		if scale != 1 {
			c[keyScale] = strconv.FormatFloat(scale, 'g', 15, 64)
		}
		if offset != 0 {
			c[keyOffset] = strconv.FormatFloat(offset, 'g', 15, 64)
		}
		name = p.scaledType(name)
	}
	c[keyType], err = r.sizedType(p, name)
	return err
}

// writeBits makes a BOOL of a single bit, and a field of several.
func (r *registerReader) writeBits(p *point) error {
	last := p.bits.first + p.bits.count - 1
	switch {
	case p.bits.count == 0:
		if p.kind == iec.BOOL && !p.holdsBits() {
			r.warn("a truth value has a whole register; if it is a coil or a discrete input, give the list a column Table")
		}
	case last >= 16*max(p.registers(), 1):
		return fmt.Errorf("the value has no bit %d; correct the bit, or give the row a wider type such as uint32", last)
	case p.bits.count > 1 && p.kind == iec.BOOL:
		return errors.New("a truth value has one bit, and the row gives several; correct the type")
	case p.bits.count > 1:
		p.cells[keyBits] = fmt.Sprintf("%d..%d", p.bits.first, last)
		if p.kind != 0 && p.kind.Bits() == 8 { // the bits are counted in the whole register
			p.kind = map[bool]iec.Kind{true: iec.INT, false: iec.UINT}[p.kind == iec.SINT]
			p.verbatim = ""
		}
	case p.registers() > 1: // which register has the bit depends on the order
		p.cells[keyBits] = fmt.Sprintf("%d..%[1]d", last)
	default:
		p.cells[keyAddress] += "." + strconv.Itoa(last)
		if p.kind != 0 {
			p.kind, p.verbatim = iec.BOOL, ""
		}
	}
	return nil
}

// scaledType makes a REAL of a whole number that is scaled.
func (p *point) scaledType(name string) string {
	kind := cmp.Or(p.kind, iec.UINT)
	if !kind.IsInteger() || p.kind == 0 && p.verbatim != "" || p.cells[keyRaw] != p.raw {
		return name
	}
	p.cells[keyRaw] = cmp.Or(p.raw, kind.Type().String())
	if kind.Bits() > 16 {
		return "LREAL" // a REAL has only 24 bits for a meter's count
	}
	return "REAL"
}

// sizedType gives a string its length, and makes an array of a row that has room for several values.
func (r *registerReader) sizedType(p *point, name string) (string, error) {
	each := max(p.registers(), 1)
	switch {
	case p.kind.IsString() && p.verbatim == "" && p.size == 0:
		return "", wordError{"type", r.current[keyType], "STRING(20), with its length in bytes"}
	case p.kind.IsString() && p.verbatim == "":
		return fmt.Sprintf("STRING(%d)", 2*p.size), nil
	case p.size == 0, p.size == each, p.registers() == 0 && p.verbatim != "", p.bits.count > 0, p.cells[keyRaw] != "" && p.cells[keyScale]+p.cells[keyOffset]+p.cells[keyScaleFrom] == "", r.current[keyRaw] != "":
		return name, nil
	case p.size%each != 0:
		return "", fmt.Errorf("the type takes %d registers, and the row gives it %d; correct one, or leave out the sizes with --column ignore=TITLE", each, p.size)
	case p.holdsBits():
		name = "BOOL"
	case p.elements*each != p.size:
		r.warn("the row has more registers than its type takes, so it becomes an array; if they are one value, give it the type of that")
	}
	return fmt.Sprintf("ARRAY[1..%d] OF %s", p.size/each, cmp.Or(name, "UINT")), nil
}
