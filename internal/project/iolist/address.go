package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/taktplc/takt/internal/text/pattern"
)

// An address is a cell of a register list, taken apart.
type address struct {
	table       string // if the cell names it, as 4x0100 and holding:100 do
	onWire      bool   // it is in takt's own form, which counts from 0
	digits      string // of a decimal number, with its leading zeros
	first, last int
	bits        bitRange
}

// A bitRange is a part of a register. Its zero value is the whole register.
type bitRange struct{ first, count int }

// baseReference is the base of a list that has shown 40001 to be holding register 0.
const baseReference = "reference"

var (
	tableOfDigit = map[string]string{"0": "coil", "1": "discrete", "3": "input", "4": "holding"}

	reference = pattern.Lazy(`^[0134]\d{4,5}$`)
	prefixed  = pattern.Lazy(`^([134])x ?(\d{1,5})$`)
	ownForm   = pattern.Lazy(`^(coil|discrete|input|holding) ?: ?(.+)$`)
	hexNumber = pattern.Lazy(`^(?:(?:0?x|16#|\$|&h)([\da-f]+)|([\da-f]+) ?h)$`)
	// A point is taken for a separator only in 40.001, since drives number their parameters as 1.001.
	grouped    = pattern.Lazy(`^(\d{1,3}[, '’]|[134]\d\d?\.)\d{3}$`)
	withBits   = pattern.Lazy(`^(.+?)(?:[.,:] ?(?:bit|b)?|[ /(]+bits?) ?(\d\d?(?: ?(?:-|–|~|\.\.) ?\d\d?)?)\)?$`)
	bitCell    = pattern.Lazy(`(?i)^(?:bits?|b)? ?(\d\d?)(?: ?(?:-|–|~|:|\.\.\.?|…) ?(?:bit|b)? ?(\d\d?))?$`)
	rangeMark  = pattern.Lazy(` ?(?:-|–|—|~|～|\.\.\.?|…| to | bis |/|\+|&|, ) ?`)
	withSecond = pattern.Lazy(`^(\w+) ?\((\w+)\)$`)
)

func isAddress(cell string) bool {
	_, err := parseAddress(cell, bareHex().MatchString(cell))
	return err == nil
}

// parseAddress reads 40101, 0x64, 4x0101, holding:100, a range such as 10-11, and a bit such as 14.b3.
func parseAddress(cell string, hex bool) (a address, err error) {
	text := strings.ToLower(oneLine(cell))
	if m := ownForm().FindStringSubmatch(text); m != nil {
		a.table, a.onWire, text, hex = m[1], true, m[2], false
	}
	if m := withSecond().FindStringSubmatch(text); m != nil && sameRegister(m[1], m[2], hex) {
		text = m[1]
	}
	if m := withBits().FindStringSubmatch(text); m != nil && !strings.HasSuffix(m[1], ".") && !strings.Contains(text, ", ") {
		text = m[1]
		a.bits, err = parseBits(m[2])
		if err != nil {
			return a, err
		}
	}
	ends := rangeMark().Split(text, 3)
	if m := prefixed().FindStringSubmatch(ends[0]); m != nil {
		a.table, ends[0] = tableOfDigit[m[1]], m[2]
		ends[len(ends)-1] = strings.TrimPrefix(ends[len(ends)-1], m[1]+"x")
	}
	var firstOK, lastOK bool
	var lastDigits string
	a.first, a.digits, firstOK = parseNumber(ends[0], hex)
	a.last, lastDigits, lastOK = parseNumber(ends[len(ends)-1], hex || a.digits == "")
	if cut := len(a.digits) - len(lastDigits); lastDigits != "" && cut > 0 { // 40001-02
		a.last, _ = strconv.Atoi(a.digits[:cut] + lastDigits)
	}
	// A single digit after a slash, as in 40001/3, is a bit in some lists and the last register in others.
	unclear := len(ends) == 2 && len(ends[1]) < len(ends[0]) && a.last != a.first+1 && strings.ContainsAny(text, "/+&,")
	if !firstOK || !lastOK || len(ends) > 2 || a.last < a.first || unclear {
		return a, fmt.Errorf("%.40q is no address; write one like 40101, 100, 0x64, 100-101 or 100.3", cell)
	}
	return a, nil
}

// parseNumber reads a register's number. It returns the digits only of a decimal one.
func parseNumber(text string, hex bool) (n int, digits string, ok bool) {
	if m := hexNumber().FindStringSubmatch(text); m != nil {
		text, hex = m[1]+m[2], true
	}
	if hex {
		n, err := strconv.ParseUint(text, 16, 31)
		return int(n), "", err == nil
	}
	if grouped().MatchString(text) {
		text = simplify(text)
	}
	number, err := strconv.ParseUint(text, 10, 31)
	return int(number), text, err == nil
}

// sameRegister reports whether two texts are one register, as in "100 (0x64)" and "40101 (0x64)".
func sameRegister(a, b string, hex bool) bool {
	x, digits, okX := parseNumber(a, hex)
	y, _, okY := parseNumber(b, false)
	if okX && okY && x != y && reference().MatchString(digits) {
		x, _ = strconv.Atoi(digits[1:]) // five digits fit
		x--
	}
	return okX && okY && x == y
}

// parseBits reads 3, b3, 4-7 and 7:4.
func parseBits(cell string) (bitRange, error) {
	m := bitCell().FindStringSubmatch(cell)
	if m == nil {
		return bitRange{}, wordError{"bit", cell, "3 or 4-7"}
	}
	first, _ := strconv.Atoi(m[1]) // two digits fit
	last, _ := strconv.Atoi(cmp.Or(m[2], m[1]))
	return bitRange{min(first, last), max(first, last) - min(first, last) + 1}, nil
}

// isReference reports whether the address has the form 40101, in which the first digit names the table.
func (a address) isReference() bool { return a.table == "" && reference().MatchString(a.digits) }

// A location is where a point lies on the wire.
type location struct {
	table  string
	number int    // from 0
	text   string // for takt.yaml
}

func (l location) holdsBits() bool { return l.table == "coil" || l.table == "discrete" }

func (l location) isReadOnly() bool { return l.table == "input" || l.table == "discrete" }

const askBase = "--base 0 if the manual counts as on the wire, or --base 1 if it counts from 1"

// locate finds the register that an address means. It never guesses, since a
// register that is off by one still gives a value. The table and the base are
// what the rest of the list and the user say, or "".
func (a address) locate(cell, table, base string) (location, error) {
	table = cmp.Or(a.table, table)
	references := base == "" || base == baseReference
	if a.table != "" && !a.onWire && references { // 4x0101 is 40101
		for digit, name := range tableOfDigit {
			if name == a.table {
				a.digits = digit + strings.Repeat("0", max(4-len(a.digits), 0)) + a.digits
			}
		}
		a.table = ""
	}
	number := a.first
	switch {
	case a.onWire:
	case references && a.isReference() && (table == "" || table == tableOfDigit[a.digits[:1]]):
		number, _ = strconv.Atoi(a.digits[1:]) // five digits fit
		if number == 0 || number > lastRegister+1 {
			return location{}, openAddress(cell+" is no reference such as 40001, so it", table)
		}
		return location{tableOfDigit[a.digits[:1]], number - 1, a.digits}, nil
	case table == "" || references:
		return location{}, openAddress(cell, table)
	case base == "1" && number == 0:
		return location{}, question{"base", "a list that counts from 1 has no address 0; import it with --base 0"}
	case base == "1":
		number--
	}
	if number > lastRegister {
		return location{}, errors.New("the address is beyond 65535; if its first digit names the table, import without --base")
	}
	return location{table, number, fmt.Sprintf("%s:%d", table, number)}, nil
}

const lastRegister = 65535

func openAddress(subject, table string) error {
	if table == "" {
		return question{"address", "the address " + subject + " does not say which register it is; add --table holding, input, coil or discrete, and " + askBase}
	}
	return question{"address", "the address " + subject + " does not say which register it is; add " + askBase}
}
