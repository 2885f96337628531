package st

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/st/syntax"
	"github.com/taktplc/takt/internal/testenv"
)

func eachFile(t *testing.T, pattern string, test func(t *testing.T, text string)) {
	files, _ := filepath.Glob(pattern)
	if len(files) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, name := range files {
		t.Run(filepath.Base(name), func(t *testing.T) {
			text, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			test(t, string(text))
		})
	}
}

// Each program in testdata/run is followed by a script in comments: "//> set TAG VALUE",
// "//> run" and "//> want TAG VALUE".
func TestPrograms(t *testing.T) {
	eachFile(t, "testdata/run/*.st", func(t *testing.T, text string) {
		r := newRig(t, text)
		if len(r.warnings) > 0 {
			t.Errorf("warnings:\n%s", r.warnings)
		}
		script := regexp.MustCompile(`(?m)^//> (\w+) ?(\S*) ?(.*)`).FindAllStringSubmatch(text, -1)
		for _, step := range script {
			switch step[1] {
			case "set":
				r.set(step[2], step[3])
			case "run":
				r.pass(10 * time.Millisecond)
			default:
				r.expect(step[2], step[3])
			}
		}
		if len(script) == 0 {
			t.Error("the file expects nothing")
		}
		r.expectNoAllocation(t)
	})
}

func (r *rig) expectNoAllocation(t *testing.T) {
	t.Helper()
	testenv.NoAllocations(t, 3, func() { r.pass(time.Millisecond) })
}

// In testdata/refuse, each line that must be reported ends in "//! part of the message".
func TestMistakes(t *testing.T) {
	eachFile(t, "testdata/refuse/*.st", func(t *testing.T, text string) {
		_, problems := Check([]Source{{"main.st", text}}, plant())
		reported := map[int]string{}
		for _, p := range problems {
			reported[p.Line] += p.String()
			if p.Column == 0 {
				t.Errorf("no column: %s", p)
			}
		}
		for i, line := range strings.Split(text, "\n") {
			_, want, marked := strings.Cut(line, "//! ")
			if got := reported[i+1]; marked != (got != "") || !strings.Contains(got, want) {
				t.Errorf("line %d: got %q, want %q", i+1, got, want)
			}
		}
	})
}

// Each line of the file is "TYPE | expression | value". It is computed twice: from
// its constants when checking, and from variables by the machine.
func TestExpressions(t *testing.T) {
	typed := regexp.MustCompile(`(?:^|[ (-])([A-Z]{2,})#[-+\w.:#]+`)
	eachFile(t, "testdata/expressions.txt", func(t *testing.T, text string) {
		for line := range strings.Lines(text) {
			field := strings.Split(strings.TrimSpace(line), " | ")
			if len(field) != 3 {
				continue
			}
			variables := ""
			indirect := typed.ReplaceAllStringFunc(field[1], func(literal string) string {
				name, typ := fmt.Sprint("v", len(variables)), typed.FindStringSubmatch(literal)[1]
				at := strings.Index(literal, typ)
				variables += fmt.Sprintf("%s : %s := %s; ", name, typ, literal[at:])
				return literal[:at] + name
			})
			t.Run(field[1], func(t *testing.T) {
				r := newRig(t, fmt.Sprintf("PROGRAM Main VAR a, b : %s; %s END_VAR a := %s; b := %s;", field[0], variables, field[1], indirect))
				r.pass(0)
				r.expect("Main.a", field[2])
				r.expect("Main.b", field[2])
				r.expectNoAllocation(t)
			})
		}
	})
}

func TestStandardLibraryHasNoProblems(t *testing.T) {
	if _, problems := Check([]Source{{"standard.st", standardText}}, plant()); len(problems) > 0 {
		t.Error(problems)
	}
}

func TestProblemShowsItsLineAndColumn(t *testing.T) {
	sources := []Source{{"pump.st", "PROGRAM Pump\nVAR größe : INT; END_VAR\n\tgröße := grösse + 1;\n"}}
	_, problems := Check(sources, plant())
	Quote(problems, sources)
	want := `pump.st:3:11: there is no variable or tag "grösse"; did you mean "größe"?
    größe := grösse + 1;
             ^
`
	if got := problems.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestLimits(t *testing.T) {
	program := func(variables, body string) string { return "PROGRAM Main VAR " + variables + " END_VAR " + body }
	chain := func(n int, format string) (text string) {
		for i := range n {
			text += fmt.Sprintf(format, i, i+1)
		}
		return text
	}
	const deep = 100_000
	for _, c := range []struct{ name, text, want string }{
		{"brackets", program("x : INT;", "x := "+strings.Repeat("(", deep)), "nested more than 64"},
		{"statements", program("", strings.Repeat("IF TRUE THEN ", deep)), "nested more than 64"},
		{"signs", program("x : INT;", "x := "+strings.Repeat("-", deep)), "more than 1000 operators"},
		{"sum", program("x : INT;", "x := 1"+strings.Repeat(" + x", deep)), "more than 1000 operators"},
		{"assignments", program("x : INT;", strings.Repeat("x := ", deep)), "more than 1000 operators"},
		{"array types", program("x : "+strings.Repeat("ARRAY[1..1] OF ", deep), ""), "nested more than 64"},
		{"name", program(strings.Repeat("x", syntax.MaxName+1)+" : INT;", ""), "longer than 128"},
		{"array", program("x : ARRAY[0..2000000] OF BOOL;", ""), "more than 1048576 values"},
		{"dimensions", program("x : ARRAY[-2147483648..2147483647, 0..2147483647] OF STRING(32767);", ""), "more than 1048576 values"},
		{"arrays", program("x, y : ARRAY[0..999999] OF BOOL;", "x := y;"), "Main is too large"},
		{"tags", "VAR_GLOBAL x : ARRAY[0..99999] OF BOOL; END_VAR", "more than 65536 tags"},
		{"doubling", chain(40, "TYPE T%d : STRUCT a, b : T%d; END_STRUCT END_TYPE\n") + "TYPE T40 : INT; END_TYPE", "more than 1048576 values"},
		{"types", chain(500, "TYPE T%d : T%d; END_TYPE\n") + "TYPE T500 : INT; END_TYPE", "nested more than 64"},
		{"calls", chain(65, "FUNCTION F%d F%d(); END_FUNCTION\n") + "FUNCTION F65 END_FUNCTION", "calls are nested more than 64"},
		{"text", strings.Repeat(" ", MaxSource+1), "more than 4 MB"},
		{"mistakes", program("", strings.Repeat("x := 1;\n", 1000)), "more than 100 mistakes"},
		{"prose", strings.Repeat("PROGRAM ?\n", 1000), "more than 50 mistakes"},
	} {
		project, problems := Check([]Source{{"main.st", c.text}}, plant())
		_, more := project.Compile("Main")
		if got := problems.String() + more.String(); !strings.Contains(got, c.want) || len(problems) > maxProblems+1 {
			t.Errorf("%s: got %.300q, want %q", c.name, got, c.want)
		}
	}
}

// FuzzCompile feeds the parser and, with what that accepts, the rest. Whatever
// compiles must run without a panic.
func FuzzCompile(f *testing.F) {
	files, _ := filepath.Glob("testdata/*/*.st")
	for _, name := range files {
		text, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		sources := []Source{{"main.st", text}}
		project, problems := Check(sources, plant())
		Quote(problems, sources)
		if compiled, _ := project.Compile("Main"); compiled != nil {
			r := newRig(t, text)
			defer time.AfterFunc(20*time.Millisecond, func() { r.cycle.Cancelled.Store(true) }).Stop()
			if err := r.program.Run(&r.cycle); err != nil && !strings.HasPrefix(err.Error(), "main.st:") && !r.cycle.Cancelled.Load() {
				t.Errorf("a fault outside the program: %v", err)
			}
		}
	})
}
