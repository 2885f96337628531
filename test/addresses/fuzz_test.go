// Package addresses tests the texts by which a project names a place in a station.
package addresses

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/ssi"
)

var number = regexp.MustCompile(`\d+`)

// numbers returns those of a text, without leading zeros.
func numbers(text string) []string {
	all := number.FindAllString(text, -1)
	for i := range all {
		all[i] = strings.TrimLeft(all[i], "0")
	}
	return all
}

// FuzzAddress wants an address to be shown as one that means the same, with no number cut or wrapped.
func FuzzAddress(f *testing.F) {
	for _, text := range []string{"holding:65535.15", "Input: 16#0C", "coil:0x1f", "40101.3", "465536", "13:2.255.3.4.1.0", "4. 1.2.3.04.5"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := ssi.ParsePeripheral(text); err == nil {
			if again, err := ssi.ParsePeripheral(p.String()); err != nil || again != p || !slices.Equal(numbers(text), numbers(p.String())) {
				t.Errorf("%q is %v, and that is %v, %v", text, p, again, err)
			}
		}
		a, err := modbus.ParseAddress(text)
		if err != nil {
			return
		}
		if again, err := modbus.ParseAddress(a.String()); err != nil || again != a {
			t.Errorf("%q is %v, and that is %v, %v", text, a, again, err)
		}
		place, _, _ := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ".")
		digit := map[modbus.Table]int{modbus.Discretes: 1, modbus.Inputs: 3, modbus.Holdings: 4}[a.Table]
		same := slices.Equal(numbers(text), numbers(a.String()))
		if !strings.Contains(place, ":") {
			same = place == fmt.Sprintf("%d%0*d", digit, len(place)-1, int(a.N)+1)
		} else if strings.ContainsAny(place, "x#") {
			same = strings.HasSuffix(place, fmt.Sprintf("%x", a.N))
		}
		if !same {
			t.Errorf("%q is %v", text, a)
		}
	})
}
