package plan

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnIndexFindsEveryNameAsItGrows(t *testing.T) {
	p := new(Plan)
	x := p.Index()
	stems := []string{"Pump.on", "Kühler.Größe", strings.Repeat("Long", 40)}
	for i := range 300 {
		p.Tags = append(p.Tags, Tag{Name: fmt.Sprint(stems[i%3], i), Alias: fmt.Sprint("Kelvin", i)})
		x.Add(i)
	}
	for _, x := range []*Index{x, p.Index()} {
		for i, tag := range p.Tags {
			// The last starts with the Kelvin sign, which folds to an ASCII letter.
			for _, name := range []string{tag.Name, strings.ToUpper(tag.Name), tag.Alias, fmt.Sprint("\u212aELVIN", i)} {
				if got, found := x.Lookup(name); !found || got != i {
					t.Fatalf("%s is tag %d (%v), want %d", name, got, found, i)
				}
			}
		}
		if _, found := x.Lookup("Pump.on1"); found {
			t.Error("a name that no tag has is found")
		}
	}
}
