package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/internal/text/pattern"
)

// A factor is a cell that scales a value.
type factor struct {
	value float64
	// explicit is set for 1/10 and 10^-1, which give the scale whatever the column is called.
	explicit bool
}

var (
	fraction   = pattern.Lazy(`^(?:(?:[x×*] ?)?([\d.,]+) ?/|[x×]? ?[/÷]) ?([\d.,]+)$`)
	powerOfTen = pattern.Lazy(`^(?:[x×*] ?)?10 ?(?:\^|\*\*) ?\(?([-+]?\d\d?)\)?$`)
	times      = pattern.Lazy(`^[x×*] ?| ?[x×]$`)
)

// parseFactor reads 0.1, x10, 1/10 and 10^-1.
func (n notation) parseFactor(cell string) (factor, error) {
	text := strings.Replace(strings.ToLower(cell), "−", "-", 1)
	if m := powerOfTen().FindStringSubmatch(text); m != nil {
		exponent, _ := strconv.Atoi(m[1]) // two digits fit
		return factor{math.Pow10(exponent), true}, nil
	}
	if m := fraction().FindStringSubmatch(text); m != nil {
		above, errAbove := n.parseFloat(cmp.Or(m[1], "1"))
		below, errBelow := n.parseFloat(m[2])
		return factor{above / below, true}, cmp.Or(errAbove, errBelow)
	}
	value, err := n.parseFloat(times().ReplaceAllString(text, ""))
	if _, unknown := errors.AsType[wordError](err); unknown {
		err = wordError{"factor", cell, "0.1 or 1/10"}
	}
	return factor{value: value}, err
}

func (n notation) parseFloat(cell string) (float64, error) {
	text, err := n.plain(cell)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !decimal().MatchString(text) {
		return 0, wordError{"factor", cell, "0.1 or 1/10"}
	}
	return value, nil
}

const askFactor = "add --factor multiply or --factor divide"

// chooseFactorRule decides what the numbers under "Factor" or "Scale" do. Makers
// write both 0.1 and 10 for a value in tenths. No list divides by 0.1 throughout,
// so such fractions show that it multiplies. Whole numbers show nothing.
func (r *registerReader) chooseFactorRule() {
	r.factorRule = r.Factor
	column := slices.Index(r.keys, keyScale)
	if r.Factor != "" || column < 0 {
		return
	}
	var fractions, tens, negatives, others int
	for _, row := range r.rows {
		f, err := r.notation.parseFactor(row.cell(column))
		switch {
		case err != nil, f.explicit, f.value == 1, f.value == 0:
		case f.value != math.Trunc(f.value):
			fractions++
		case f.value < 0:
			negatives++
		case math.Pow10(int(math.Round(math.Log10(f.value)))) == f.value:
			tens++
		default:
			others++
		}
	}
	title := r.header.cells[column]
	switch isGain := among(simplify(title), "gain 增益"); {
	case fractions == 0 && (tens+negatives > 0 || isGain), tens > fractions:
		return
	case fractions == 0 && others > 0:
		r.problems.Warnf(r.at(r.header.line), "the values are multiplied by the numbers under %.40q; if the manual divides by them, add --factor divide", title)
	}
	r.factorRule = "multiply"
}

// columnScale returns the scale that the columns of factors give a row, or 1.
func (r *registerReader) columnScale(c cells, ofUnit float64) (float64, error) {
	scale := 1.0
	for _, key := range []string{keyScale, keyMultiplier, keyDivisor, keyDecimals} {
		if c[key] == "" {
			continue
		}
		f, err := r.notation.parseFactor(c[key])
		if places, found := decimalsOfFormat(c[key]); found && key == keyDecimals {
			f, err = factor{value: places}, nil
		}
		rule := map[string]string{keyScale: r.factorRule, keyMultiplier: cmp.Or(r.Factor, "multiply"), keyDivisor: "divide"}[key]
		switch {
		case err != nil:
			return 0, err
		case key == keyDecimals:
			f.value = math.Pow(10, -f.value)
		case f.explicit, rule == "multiply":
		case rule == "exponent":
			f.value = math.Pow(10, f.value)
		case rule == "divide", ofUnit != 1 && nearly(f.value*ofUnit, 1):
			f.value = 1 / f.value
		case f.value == 1, f.value == 0, nearly(f.value, ofUnit):
		case f.value < 0:
			return 0, question{"factor", fmt.Sprintf("the factor %s may be a power of ten; add --factor exponent if it is, or --factor multiply", c[key])}
		default:
			return 0, question{"factor", fmt.Sprintf("the factor %s may multiply or divide the register's value; %s", c[key], askFactor)}
		}
		if f.value == 0 || math.IsInf(f.value, 0) || math.IsNaN(f.value) {
			return 0, wordError{"factor", c[key], "0.1 or 1"}
		}
		// "Factor 10" beside "Resolution 0.1" says one thing twice.
		if key == keyMultiplier && scale != 1 {
			if !nearly(f.value, scale) && f.value != 1 {
				return 0, question{"factors", "two columns give different factors; leave one out with --column ignore=TITLE"}
			}
			continue
		}
		scale *= f.value
	}
	return scale, nil
}

func nearly(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

var (
	// The unit must not start as the rest of a range, a list of values or a fraction does: 0-100, 0=off, 1/min.
	resolutionFirst = pattern.Lazy(`^(?:[xX×*] ?)?(1 ?/ ?\d+|10 ?\^ ?-?\d|\d*[.,]?\d+(?:[eE]-\d+)?) ?([\pL°%‰℃℉][^\d=:]*(?:[23][^\d=:]*)?)?$`)
	resolutionLast  = pattern.Lazy(`^([\pL°%‰℃℉][^\d]*?[23]?) ?\(?([xX×*/]) ?(0[.,]\d+|10+)\)?$`)
	// Brackets may set the unit or its resolution apart: 0.1 [V], V (0.1).
	resolutionApart = pattern.Lazy(`^(?:(0[.,]\d+) ?[(\[]([\pL°%‰℃℉][^)\]]*)[)\]]|([\pL°%‰℃℉][^\d(\[]*?[23]?) ?[(\[](0[.,]\d+)[)\]])$`)
	perCount        = pattern.Lazy(`(?i) ?/ ?(?:bit|lsb|count|digit)$`)
	// scaleInText finds "Volt*10", "x 0.1" and "in 0.01 A" in a description.
	scaleInText    = pattern.Lazy(`(?i)(?:[*×÷]|\bx) ?(?:10+|0[.,]0*1)\b|\b(?:in|unit:?|units of|steps of) 0[.,]0*1|\b(?:divided?|multiply|multiplied) by 10`)
	someResolution = pattern.Lazy(`(^|[^\d.,])0[.,] ?0*1($|[^\d.,])`)
)

// splitUnit takes the resolution out of a unit such as 0.1V, 10 mA or °C/10.
func (r *registerReader) splitUnit(cell string) (unit string, scale float64, err error) {
	cell = resolutionApart().ReplaceAllString(cell, "$1$4 $2$3")
	if m := resolutionFirst().FindStringSubmatch(cell); m != nil && !among(strings.ToLower(m[2]), "bit bits byte bytes") {
		f, err := r.notation.parseFactor(m[1])
		switch {
		case err != nil:
			return "", 0, err
		case f.value > 1 && m[2] == "":
			r.warn("the unit is a bare number, which may be a factor; the value is left unscaled")
		case f.value > 0:
			return perCount().ReplaceAllString(m[2], ""), f.value, nil
		}
		return cell, 1, nil
	}
	if m := resolutionLast().FindStringSubmatch(cell); m != nil {
		value, err := r.notation.parseFloat(m[3])
		switch {
		case err != nil:
			return "", 0, err
		case value == 0:
			return cell, 1, nil
		case m[2] == "/", value > 1 && r.Factor == "divide":
			value = 1 / value
		case value > 1 && r.Factor != "multiply":
			return "", 0, question{"factor", fmt.Sprintf("the unit %.40q may multiply or divide the register's value; %s", cell, askFactor)}
		}
		return strings.TrimSpace(m[1]), value, nil
	}
	if someResolution().MatchString(cell) {
		r.warn(`the unit gives no single resolution, so the value is left unscaled; choose one with --word "unit:CELL=0.1V"`)
	}
	return cell, 1, nil
}

// scaleOf combines all that a row says of its scale, and returns its unit without the resolution.
func (r *registerReader) scaleOf(c cells, t wireType) (unit string, scale float64, err error) {
	unit, ofUnit, err := r.splitUnit(c[keyUnit])
	if err != nil {
		return "", 0, err
	}
	scale, err = r.columnScale(c, ofUnit)
	if err != nil {
		return "", 0, err
	}
	ofType, err := strconv.ParseFloat(cmp.Or(t.scale, "1"), 64)
	if err != nil || ofType == 0 {
		return "", 0, wordError{"type", c[keyType], "int16*0.1"}
	}
	for _, other := range []float64{ofUnit, ofType} {
		switch {
		case scale == 1:
			scale = other
		case other != 1 && !nearly(other, scale):
			return "", 0, fmt.Errorf("the row gives the two scales %g and %g; correct one, or leave out its column with --column ignore=TITLE", scale, other)
		}
	}
	return unit, scale, nil
}
