package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// This file reads the scales that are no factor: a format, two ranges, and the name of another register.

var fixedFormat = pattern.Lazy(`(?i)^FIX(\d)$`)

// decimalsOfFormat reads the formats that SMA's lists give beside the type. TEMP is in tenths of a degree.
func decimalsOfFormat(cell string) (places float64, found bool) {
	if m := fixedFormat().FindStringSubmatch(cell); m != nil {
		return float64(m[1][0] - '0'), true
	}
	if strings.EqualFold(cell, "TEMP") {
		return 1, true
	}
	return 0, among(simplify(cell), "raw enum taglist duration dt tm fw hw ip4 rev utf8 functionsec")
}

var rangeKeys = []string{keyRawLow, keyRawHigh, keyScaledLow, keyScaledHigh}

// A line turns a raw value into raw × scale + offset.
type line struct{ scale, offset float64 }

// readRanges reads a scale as SCADA systems export it: by the ends of the raw and the scaled range.
func (r *registerReader) readRanges(p *point, c cells) error {
	if slices.ContainsFunc(rangeKeys, func(key string) bool { return c[key] == "" }) {
		if c[keyRawHigh] != "" && c[keyScaledHigh] != "" {
			return errors.New("the row lacks the low end of its raw or scaled range; give all four ends")
		}
		return nil
	}
	var ends [4]float64
	for i, key := range rangeKeys {
		var err error
		ends[i], err = r.notation.parseFloat(c[key])
		if _, unknown := errors.AsType[wordError](err); unknown {
			return fmt.Errorf("%.40q is no end of a range; write a number", c[key])
		} else if err != nil {
			return err
		}
	}
	if among(simplify(c[keyScale]), "linear") {
		delete(c, keyScale)
	}
	if ends[0] == ends[1] || ends[2] == ends[3] { // the filling of a row that is not scaled
		return nil
	}
	scale := (ends[3] - ends[2]) / (ends[1] - ends[0])
	p.ranges = &line{scale, ends[2] - ends[0]*scale}
	return nil
}

// readScaleFrom reads a factor that is the name of another row, as SunSpec's lists have it.
func (r *registerReader) readScaleFrom(p *point, c cells) error {
	name := tidyName(c[keyScale])
	switch rows := r.exponents[nameKey(name)]; {
	case rows == 0:
		return nil
	case rows > 1:
		delete(c, keyScale)
		return fmt.Errorf("several rows are called %s, so it is not clear which holds the scale; give each a name of its own", name)
	case cmp.Or(p.cells[keyDirection], "input") != "input":
		r.warn("a point whose scale is in another register cannot be written, so it is only read")
		p.cells[keyDirection] = "input"
	}
	p.cells[keyScaleFrom] = name
	delete(c, keyScale)
	return nil
}

// holdsExponent reports whether a row is a power of ten for others, by SunSpec's type or its way of naming one.
func holdsExponent(name string, c cells) bool {
	t, _ := parseWireType(c[keyType])
	return simplify(c[keyType]) == "sunssf" || t.kind == iec.INT && strings.HasSuffix(strings.ToUpper(name), "SF")
}
