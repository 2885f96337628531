package regmap

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/literal"
)

// maxExpression bounds an expression's length in bytes, and with it its depth.
const maxExpression = 1000

// A namespace gives the names in expressions their values. Its keys are folded.
type namespace map[string]variable

type variable struct {
	name  string // as written
	value float64
	used  *bool // by an expression; the copies of a namespace share it
}

func (s namespace) set(name string, value float64) {
	s[iec.Fold(name)] = variable{name, value, new(bool)}
}

// with returns a copy of s that has one more name.
func (s namespace) with(name string, value float64) namespace {
	wider := maps.Clone(s)
	wider.set(name, value)
	return wider
}

// expand replaces each {expression} in text by its value.
func (s namespace) expand(text string) (string, error) {
	var out strings.Builder
	for {
		before, rest, found := strings.Cut(text, "{")
		out.WriteString(before)
		if !found {
			return out.String(), nil
		}
		source, after, closed := strings.Cut(rest, "}")
		if !closed {
			return "", errors.New(`a "{" is never closed; add the "}"`)
		}
		v, err := s.evaluate(source)
		if err != nil {
			return "", err
		}
		out.WriteString(strconv.FormatFloat(v+0, 'f', -1, 64)) // adding 0 turns -0 into 0
		text = after
	}
}

var numberToken = regexp.MustCompile(`^(?:\d+#\w+|0[xX]\w+|\d[\d_]*(?:\.\d+)?(?:[eE][-+]?\d+)?)`)

// tokenize does without a pattern for names and signs, since each device evaluates its description's expressions anew.
func tokenize(source string) []string {
	const blanks = " \t\n\f\r"
	tokens := make([]string, 0, 8)
	for source = strings.TrimLeft(source, blanks); source != ""; source = strings.TrimLeft(source, blanks) {
		first, n := utf8.DecodeRuneInString(source)
		switch {
		case '0' <= first && first <= '9':
			n = len(numberToken.FindString(source))
		case first == '_' || unicode.IsLetter(first):
			n = len(source) - len(strings.TrimLeftFunc(source, literal.InName))
		case strings.HasPrefix(source, "<>") || strings.HasPrefix(source, "<=") || strings.HasPrefix(source, ">="):
			n = 2
		}
		tokens, source = append(tokens, source[:n]), source[n:]
	}
	return tokens
}

// evaluate computes an expression in the notation of Structured Text, which
// needs no escaping in XML. All numbers are floats, so 1/2 is 0.5.
func (s namespace) evaluate(source string) (float64, error) {
	if len(source) > maxExpression {
		return 0, fmt.Errorf("an expression is longer than %d characters; shorten it", maxExpression)
	}
	e := evaluation{namespace: s, tokens: tokenize(source)}
	v := e.binary(0)
	if len(e.tokens) > 0 {
		e.failf("%q is unexpected; put an operator before it", e.tokens[0])
	}
	if math.IsNaN(v) || math.IsInf(v, 0) {
		e.failf("the result is no number; check the parameters that it divides by")
	}
	if e.err != nil {
		return 0, fmt.Errorf("in {%s}: %w", source, e.err)
	}
	return v, nil
}

// An evaluation consumes its tokens from the front, and keeps its first error.
type evaluation struct {
	namespace namespace
	tokens    []string
	err       error
}

func (e *evaluation) failf(format string, args ...any) float64 {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
	e.tokens = nil
	return 0
}

// take consumes the next token if it is one of those given, and returns which.
func (e *evaluation) take(choices ...string) string {
	if len(e.tokens) == 0 || !slices.Contains(choices, strings.ToUpper(e.tokens[0])) {
		return ""
	}
	taken := strings.ToUpper(e.tokens[0])
	e.tokens = e.tokens[1:]
	return taken
}

func (e *evaluation) closeBracket() {
	if e.take(")") == "" {
		e.failf(`a "(" is never closed; add the ")"`)
	}
}

// operators lists the binary operators from the weakest to the strongest.
var operators = [][]string{{"OR"}, {"XOR"}, {"AND"}, {"=", "<>"}, {"<", ">", "<=", ">="}, {"+", "-"}, {"*", "/", "MOD"}}

func (e *evaluation) binary(level int) float64 {
	if level == len(operators) {
		return e.operand()
	}
	v := e.binary(level + 1)
	for op := e.take(operators[level]...); op != ""; op = e.take(operators[level]...) {
		v = apply(op, v, e.binary(level+1))
	}
	return v
}

func apply(op string, a, b float64) float64 {
	switch op {
	case "OR":
		return float64(int64(a) | int64(b))
	case "XOR":
		return float64(int64(a) ^ int64(b))
	case "AND":
		return float64(int64(a) & int64(b))
	case "+":
		return a + b
	case "-":
		return a - b
	case "*":
		return a * b
	case "/":
		return a / b
	case "MOD":
		return math.Mod(a, b)
	}
	// A comparison holds if it contains the sign of the actual relation.
	if a < b && strings.Contains(op, "<") || a > b && strings.Contains(op, ">") || a == b && strings.Contains(op, "=") {
		return 1
	}
	return 0
}

func (e *evaluation) operand() float64 {
	switch {
	case len(e.tokens) == 0:
		return e.failf("a number or a name is missing at the end; add one")
	case e.take("-") != "":
		return -e.operand()
	case e.take("(") != "":
		defer e.closeBracket()
		return e.binary(0)
	}
	word := e.tokens[0]
	e.tokens = e.tokens[1:]
	if e.take("(") != "" {
		args := []float64{e.binary(0)}
		for e.take(",") != "" {
			args = append(args, e.binary(0))
		}
		e.closeBracket()
		return e.call(strings.ToUpper(word), args)
	}
	if v, ok := e.namespace[iec.Fold(word)]; ok {
		*v.used = true
		return v.value
	}
	for _, kind := range []iec.Kind{iec.LINT, iec.LREAL, iec.BOOL} {
		if v, err := iec.Parse(kind.Type(), word); err == nil {
			return v.Float()
		}
	}
	var names []string
	for _, v := range e.namespace {
		names = append(names, v.name)
	}
	slices.Sort(names)
	return e.failf("%q is neither a number nor a parameter; %s", word, diag.Suggest(word, names, "the parameters are"))
}

func (e *evaluation) call(name string, args []float64) float64 {
	a, b := args[0], args[len(args)-1]
	switch {
	case name == "MUX" && len(args) > 1:
		if a < 0 || a >= float64(len(args)-1) || a != math.Trunc(a) {
			return e.failf("MUX has no choice %v; give a number from 0 to %d", a, len(args)-2)
		}
		return args[1+int(a)]
	case name == "ROUND" && len(args) == 1:
		return math.Round(a)
	case name == "TRUNC" && len(args) == 1:
		return math.Trunc(a)
	case name == "MIN":
		return slices.Min(args)
	case name == "MAX":
		return slices.Max(args)
	case name == "SHL" && len(args) == 2:
		return math.Ldexp(a, int(b))
	case name == "SHR" && len(args) == 2:
		return math.Floor(math.Ldexp(a, -int(b)))
	case name == "BIT" && len(args) == 2:
		return float64(int64(a) >> uint(b) & 1)
	}
	return e.failf("there is no function %s of %d values; use SHL(x, n), SHR(x, n), BIT(x, n), MUX(k, …), MIN(…), MAX(…), ROUND(x) or TRUNC(x)", name, len(args))
}
