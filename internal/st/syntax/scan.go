package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/literal"
	"github.com/taktplc/takt/internal/text/textfile"
)

type class uint8

const (
	endOfFile class = iota
	symbol          // a keyword or a sign; key holds it, in capitals
	identifier
	constant // a literal: a number, a string, or what has a prefix and #
	address
	mistake // text holds the message
)

type token struct {
	Pos
	class     class
	text, key string
	prefix    string // of a literal: what stands before its #
}

// keywords holds the words that cannot be names. Others, such as METHOD or
// STEP, mean something only where no name could stand, so old programs that use
// them as names still compile.
var keywords = wordSet(`AND AND_THEN ARRAY AT BY CASE CONSTANT CONTINUE DO ELSE ELSIF END_CASE END_FOR END_FUNCTION
	END_FUNCTION_BLOCK END_IF END_PROGRAM END_REPEAT END_STRUCT END_TYPE END_VAR END_WHILE EXIT FALSE FOR FUNCTION
	FUNCTION_BLOCK IF MOD NON_RETAIN NOT OF OR OR_ELSE PERSISTENT PROGRAM REPEAT RETAIN RETURN STRUCT THEN TO TRUE
	TYPE UNTIL VAR VAR_EXTERNAL VAR_GLOBAL VAR_INPUT VAR_IN_OUT VAR_OUTPUT VAR_STAT VAR_TEMP WHILE XOR`)

// Prefixes of the literals whose text has signs of its own.
var (
	datePrefixes = wordSet(`D DATE LD LDATE DT DATE_AND_TIME LDT LDATE_AND_TIME TOD TIME_OF_DAY LTOD LTIME_OF_DAY`)
	conditionals = wordSet(`IF ELSIF ELSE END_IF`)
)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for w := range strings.FieldsSeq(words) {
		set[w] = true
	}
	return set
}

// Key returns the form in which names compare: [iec.Fold], in capitals.
func Key(name string) string {
	for i := range len(name) {
		if name[i] >= utf8.RuneSelf {
			name = iec.Fold(name)
			break
		}
	}
	return strings.ToUpper(name)
}

type scanner struct {
	rest     string
	pos      Pos
	keys     map[string]string
	afterDot bool // so that word.1.0 is not read as word and 1.0
}

func (s *scanner) take(n int) string {
	text := s.rest[:n]
	for _, r := range text {
		s.pos.Column++
		if r == '\n' {
			s.pos = Pos{s.pos.Line + 1, 1}
		}
	}
	s.rest = s.rest[n:]
	return text
}

// span returns where the run of characters that start at from and are ok ends.
func (s *scanner) span(from int, ok func(rune) bool) int {
	for i, r := range s.rest[from:] {
		if !ok(r) {
			return from + i
		}
	}
	return len(s.rest)
}

func (s *scanner) byteAt(i int) byte {
	if i < len(s.rest) {
		return s.rest[i]
	}
	return 0
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }

func startsWithLetter(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return unicode.IsLetter(r)
}

func (s *scanner) next() token {
	for {
		s.take(s.span(0, isSpace))
		t := token{Pos: s.pos}
		if found, problem := s.comment(); problem != "" {
			t.class, t.text = mistake, problem
			return t
		} else if found {
			continue
		}
		s.scan(&t)
		s.afterDot = t.class == symbol && t.key == "."
		return t
	}
}

func (s *scanner) scan(t *token) {
	switch r, size := utf8.DecodeRuneInString(s.rest); {
	case size == 0:
		t.class = endOfFile
	case isDigit(r):
		t.class, t.text = constant, s.take(s.number())
	case literal.InName(r):
		s.word(t)
	case r == '\'' || r == '"':
		s.quoted(t)
	case r == '%' && startsWithLetter(s.rest[1:]):
		n := s.span(1, func(r rune) bool { return literal.InName(r) || r == '*' && s.byteAt(2) == '*' })
		for !s.afterDot && s.byteAt(n) == '.' && isDigit(rune(s.byteAt(n+1))) {
			n = s.span(n+1, isDigit)
		}
		t.class, t.text = address, strings.ToUpper(s.take(n))
	default:
		s.sign(t, size)
	}
}

// comment skips a comment or a pragma. Comments nest, as they do in CODESYS.
func (s *scanner) comment() (found bool, problem string) {
	var closer string
	switch {
	case strings.HasPrefix(s.rest, "//"):
		s.take(s.span(0, func(r rune) bool { return r != '\n' }))
		return true, ""
	case strings.HasPrefix(s.rest, "{"):
		return true, s.pragma()
	case strings.HasPrefix(s.rest, "(*"):
		closer = "*)"
	case strings.HasPrefix(s.rest, "/*"):
		closer = "*/"
	default:
		return false, ""
	}
	opener, depth := s.rest[:2], 0
	for i := 0; i+1 < len(s.rest); i++ {
		switch s.rest[i : i+2] {
		case opener:
			depth, i = depth+1, i+1
		case closer:
			depth, i = depth-1, i+1
			if depth == 0 {
				s.take(i + 1)
				return true, ""
			}
		}
	}
	s.take(len(s.rest))
	return true, fmt.Sprintf("this comment never ends; close it, and every comment inside it, with %s", closer)
}

func (s *scanner) pragma() (problem string) {
	n, quoted := 0, false
	for ; n < len(s.rest) && (quoted || s.rest[n] != '}'); n++ {
		quoted = s.rest[n] != '\n' && quoted != (s.rest[n] == '\'')
	}
	if n == len(s.rest) { // the quote is never closed, so take it for an apostrophe
		n = strings.IndexByte(s.rest, '}')
	}
	if n < 0 {
		s.take(len(s.rest))
		return "this pragma never ends; close it with }"
	}
	if words := strings.Fields(s.take(n + 1)[1:n]); len(words) > 0 && conditionals[strings.ToUpper(words[0])] {
		return "takt has no conditional compilation, and would run every branch; use IF with a constant"
	}
	return ""
}

// number returns the length of the number at the start: 12, 16#FF, 1.5E-3.
func (s *scanner) number() int {
	n := s.span(0, literal.InName)
	switch {
	case s.afterDot:
		return n
	case s.byteAt(n) == '#':
		return s.span(n+1, literal.InName)
	case s.byteAt(n) == '.' && s.byteAt(n+1) != '.':
		n = s.span(n+1, literal.InName)
	}
	if last, next := s.byteAt(n-1)|0x20, s.byteAt(n); last == 'e' && (next == '+' || next == '-') && !strings.HasPrefix(s.rest, "0x") {
		n = s.span(n+1, literal.InName)
	}
	return n
}

func (s *scanner) word(t *token) {
	t.class, t.text = identifier, s.take(s.span(0, literal.InName))
	t.key = s.keys[t.text]
	if t.key == "" {
		t.key = Key(t.text)
		s.keys[t.text] = t.key
	}
	switch {
	case s.byteAt(0) == '#':
		s.take(1)
		s.typed(t)
	case keywords[t.key] && !s.afterDot:
		t.class = symbol
	}
}

// typed reads what follows the # of T#1m30s, DT#2030-01-31-12:00:00 or INT#-5.
func (s *scanner) typed(t *token) {
	t.class, t.prefix = constant, t.text
	if c := s.byteAt(0); c == '\'' || c == '"' {
		s.quoted(t)
		return
	}
	joins := "."
	if datePrefixes[t.key] {
		joins = ".-:"
	}
	n := 0
	if c := s.byteAt(0); c == '-' || c == '+' {
		n++
	}
	for n = s.span(n, literal.InName); ; n = s.span(n+1, literal.InName) {
		c, next := s.byteAt(n), rune(s.byteAt(n+1))
		exponent := (c == '+' || c == '-') && n > 0 && s.byteAt(n-1)|0x20 == 'e' && strings.HasSuffix(t.key, "REAL")
		if c != '#' && (!isDigit(next) || !exponent && strings.IndexByte(joins, c) < 0) {
			break
		}
	}
	t.text = s.take(n)
	// In T#1,5s the comma cannot end an argument: neither half would be a time.
	if s.byteAt(0) == ',' && t.text != "" && strings.Trim(t.text, "0123456789") == "" && timePrefixes[t.key] {
		if digits := s.span(1, isDigit); digits > 1 && s.span(digits, literal.InName) > digits {
			s.take(s.span(digits, literal.InName))
			t.class, t.prefix, t.text = mistake, "", decimalComma
		}
	}
}

const decimalComma = "a comma cannot be part of a number; write a decimal point"

var timePrefixes = map[string]bool{Key("T"): true, Key("TIME"): true, Key("LT"): true, Key("LTIME"): true}

func (s *scanner) quoted(t *token) {
	n := 1
	for ; n < len(s.rest) && s.rest[n] != s.rest[0] && s.rest[n] != '\n'; n++ {
		if s.rest[n] == '$' && s.byteAt(n+1) != '\n' {
			n++
		}
	}
	if s.byteAt(n) != s.rest[0] {
		t.class, t.text = mistake, fmt.Sprintf("this string does not end on its line; close it with %c", s.rest[0])
		s.take(min(n, len(s.rest)))
		return
	}
	t.class, t.text = constant, s.take(n+1)
}

// foreign maps the operators of other languages to those of Structured Text, for the error message.
var foreign = map[string]string{"==": "= to compare and := to assign", "!=": "<>", "&&": "AND", "||": "OR", "|": "OR", "!": "NOT", "%": "MOD", "+=": "x := x + 1", "-=": "x := x - 1"}

func (s *scanner) sign(t *token, size int) {
	t.class = symbol
	switch two := s.rest[:min(2, len(s.rest))]; two {
	case ":=", "=>", "<=", ">=", "<>", "**", "..", "==", "!=", "&&", "||", "+=", "-=":
		size = 2
	}
	t.text = s.take(size)
	t.key = t.text
	if ours, ok := foreign[t.text]; ok {
		t.class, t.text = mistake, fmt.Sprintf("Structured Text has no %s; write %s", t.text, ours)
	} else if message, ok := textfile.TypographicQuote(t.text, 1); ok {
		t.class, t.text = mistake, message
		s.take(s.span(0, func(r rune) bool { return r != ';' && r != '\n' }))
	} else if message, ok := textfile.TypographicDash(t.text); ok {
		t.class, t.text = mistake, message
	} else if size == 1 && !strings.ContainsAny(t.text, "+-*/<>=&()[],;:.^") || t.text[0] >= utf8.RuneSelf {
		t.class, t.text = mistake, fmt.Sprintf("%q has no meaning in Structured Text; remove it, or put it in a comment", t.text)
	}
}
