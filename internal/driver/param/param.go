// Package param sets a driver's parameters from elsewhere than a device's entry:
// the flags of takt ssi, a substation's file, a Modbus server's section. It keeps
// no state.
package param

import (
	"fmt"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// Set gives one of params the value of a literal, as if a project file did at
// that position.
func Set(params iodrv.Params, name, literal string, at diag.Pos) error {
	var names []string
	for _, p := range params {
		names = append(names, p.Name)
	}
	i := slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, strings.TrimSpace(name)) })
	if i < 0 {
		return fmt.Errorf("there is no parameter %.60q; %s", name, diag.Suggest(name, names, "there are"))
	}
	p, v := &params[i], iec.Text(literal)
	if !p.Value.Kind().IsString() {
		var err error
		v, err = iec.Parse(p.Value.Kind().Type(), literal)
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
	}
	p.Value, p.Given, p.Pos = v, true, at
	return nil
}
