package scenario

import (
	"os"
	"strings"
	"testing"
)

func FuzzScenario(f *testing.F) {
	seed, err := os.ReadFile("testdata/plant/tests/logic.scenario")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(seed))
	p := plant(f)
	f.Fuzz(func(t *testing.T, text string) {
		_, problems := parse("f", text, p)
		for _, problem := range problems {
			if problem.Line < 1 || problem.Line > strings.Count(text, "\n")+1 {
				t.Errorf("%v is at no line of the file", problem)
			}
		}
	})
}
