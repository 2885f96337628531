package procedure

import (
	"io"
	"testing"
)

func scale(attributes string) string {
	return describe(text(`<Get><Out>W</Out><In `+attributes+`>%(major)f%*2c%(minor)?f%*?2c%*?{,}%(note)?s</In></Get>`),
		`input major LREAL cycle="100ms"`, "input minor LREAL", "input note STRING")
}

func TestAnOptionalFieldThatIsMissingIsBad(t *testing.T) {
	onBench(t, scale(""), map[string]string{"W": "3lb 4.5oz,net\r\n"}, func(b *bench) {
		b.run(50 * ms)
		b.shows("minor", "4.5 good")
		b.shows("note", "'net' good")
		b.answer("W", "1.5kg\r\n")
		b.run(100 * ms)
		b.shows("major", "1.5 good")
		b.shows("minor", "4.5 bad")
		b.shows("note", "'net' bad")
		b.shows("comm.errors", "0 good")
		b.answer("W", "3lb 4.5oz\r\n")
		b.run(100 * ms)
		b.shows("minor", "4.5 good")
	})
}

func TestTryReadsOptionalFields(t *testing.T) {
	const both = "> W\n< 3lb 4.5oz\n= minor 4.5\n> W\n< 1.5kg\n= major 1.5\n"
	for attributes, rest := range map[string]string{
		"":              "= minor bad\n> W\n< kg\n! expected a number",
		`absent="zero"`: "= minor 0\n= note ''",
	} {
		p := mustPlan(t, "/dev/null", scale(attributes))
		if problems := Try(&p.Devices[1].Config, "t", both+rest, io.Discard); len(problems) > 0 {
			t.Errorf("%q: %v", attributes, problems)
		}
	}
}
