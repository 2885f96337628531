package iolist

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

var (
	decimal = pattern.Lazy(`^[-+]?\d*[.,]?\d+([eE][-+]?\d+)?$`)
	// twoWays is a number whose mark may be a decimal one or a separator of thousands.
	twoWays = pattern.Lazy(`^[-+]?[1-9]\d{0,2}([.,])\d{3}$`)
	// These have separators of thousands for certain, if they are not [twoWays].
	groupedByCommas = pattern.Lazy(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	groupedByPoints = pattern.Lazy(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	groupedBySpaces = pattern.Lazy(`^[-+]?[1-9]\d{0,2}([ '’\x{a0}\x{202f}]\d{3})+([.,]\d+)?$`)
	spaces          = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")

	commaAndBit = pattern.Lazy(`^\d{5,6},\d\d?$`)
)

// A notation is how a list writes its numbers.
type notation struct {
	mark    string // the decimal mark, "." or ","
	certain bool   // the user or another number has shown it; otherwise it goes by the separator of the cells
}

// notationOf finds the decimal mark in the numbers of a list that can be read in one way only.
func notationOf(s *sheet, o Options) notation {
	if mark := map[string]string{"point": ".", "comma": ","}[o.Decimal]; mark != "" {
		return notation{mark, true}
	}
	seen := map[bool]bool{} // by whether the mark is a comma
	for column, key := range s.keys {
		if !isNumeric(key) && key != keyMultiplier && key != keyDivisor && !slices.Contains(rangeKeys, key) {
			continue
		}
		for _, r := range s.rows {
			cell := r.cell(column)
			if decimal().MatchString(cell) && strings.ContainsAny(cell, ".,") && !twoWays().MatchString(cell) {
				seen[strings.Contains(cell, ",")] = true
			}
		}
	}
	certain := len(seen) == 1
	if certain && seen[true] || !certain && s.separator == ';' {
		return notation{",", certain}
	}
	return notation{".", certain}
}

// plain returns a number with a decimal point and no separators. It returns any other text as it is.
func (n notation) plain(cell string) (string, error) {
	cell = strings.Replace(cell, "−", "-", 1) // the minus sign of a typeset manual
	switch m := twoWays().FindStringSubmatch(cell); {
	case m != nil && m[1] != n.mark && !n.certain:
		return cell, question{"decimal", cell + " may have a decimal mark or a separator of thousands; say which mark is the decimal one with --decimal point or --decimal comma"}
	case m != nil && m[1] != n.mark:
		return strings.Replace(cell, m[1], "", 1), nil
	case decimal().MatchString(cell):
		return strings.Replace(cell, ",", ".", 1), nil
	case groupedByCommas().MatchString(cell):
		return strings.ReplaceAll(cell, ",", ""), nil
	case groupedByPoints().MatchString(cell):
		return strings.Replace(strings.ReplaceAll(cell, ".", ""), ",", ".", 1), nil
	case groupedBySpaces().MatchString(cell):
		return strings.Replace(spaces.Replace(cell), ",", ".", 1), nil
	}
	return cell, nil
}

// normalize undoes what a spreadsheet does to numbers and truth values in its own language.
func (im *importer) normalize(r row, ch *channel, key, cell string) string {
	if key == keyAddress && commaAndBit().MatchString(cell) {
		return strings.Replace(cell, ",", ".", 1)
	}
	if !ch.takesNumber(key) || r.normalized && key != keyStop {
		return cell
	}
	cell, err := im.notation.plain(cell)
	switch {
	case err != nil:
		im.problems.Errorf(r.at, "%v", err)
	case ch.tag != nil && ch.tag.Type.Kind != iec.BOOL:
	case among(iec.Fold(cell), "true wahr vrai verdadero vero waar"):
		return "true"
	case among(iec.Fold(cell), "false falsch faux falso onwaar"):
		return "false"
	}
	return cell
}
