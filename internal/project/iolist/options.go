package iolist

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Options say what a list leaves open. Each is a flag of "takt import".
type Options struct {
	Device string // gets every row
	Table  string // of the addresses in a register list that name none
	// Base is "0" or "1": the number of the first register. Without it, only
	// addresses such as 40101 and holding:100 are taken.
	Base    string
	Factor  string   // what a factor does: "multiply", "divide" or "exponent"
	Decimal string   // the decimal mark: "point" or "comma"
	Columns []string // what a column holds, as "address=Reg" or "address=2"
	Words   []string // what a cell means, as "type:2=int16"

	SkipBadRows bool
}

// Check returns an error that names the flag whose value is not allowed.
func (o Options) Check() error {
	switch {
	case o.Table != "" && !among(o.Table, "holding input coil discrete"):
		return errors.New("--table takes holding, input, coil or discrete")
	case o.Base != "" && !among(o.Base, "0 1 "+baseReference):
		return errors.New("--base takes 0, 1 or reference")
	case o.Factor != "" && !among(o.Factor, "multiply divide exponent"):
		return errors.New("--factor takes multiply, divide or exponent")
	case o.Decimal != "" && !among(o.Decimal, "point comma"):
		return errors.New("--decimal takes point or comma")
	}
	keys := strings.Join(slices.Sorted(maps.Keys(columnKeys)), ", ")
	for _, choice := range o.Columns {
		if key, title, _ := strings.Cut(choice, "="); columnKeys[strings.ToLower(key)] == "" || title == "" {
			return fmt.Errorf("--column takes KEY=TITLE or KEY=NUMBER, where KEY is one of %s", keys)
		}
	}
	for _, word := range o.Words {
		if key, rest, _ := strings.Cut(word, ":"); columnKeys[strings.ToLower(key)] == "" || !strings.Contains(rest, "=") {
			return fmt.Errorf("--word takes KEY:CELL=MEANING, such as type:2=int16, where KEY is one of %s", keys)
		}
	}
	return nil
}
