package syntax

import (
	"fmt"
	"strings"

	"github.com/taktplc/takt/diag"
)

// Limits, which keep the tree shallow and a wrong file's report short.
const (
	maxNesting   = 64   // of brackets, statements and types, together
	maxOperators = 1000 // in one statement or declaration
	MaxName      = 128  // bytes
	maxProblems  = 50   // in one file
)

// Parse reads the text of the file with the given name. If it reports problems,
// the tree lacks the parts that have them.
func Parse(name, text string) (*File, diag.List) {
	p := &parser{name: name, scanner: scanner{rest: text, pos: Pos{1, 1}, keys: map[string]string{}}}
	file := &File{}
	if strings.HasPrefix(strings.TrimSpace(text), "<") {
		p.report(Pos{1, 1}, "this is XML, as exported from a graphical or PLCopen project, and takt reads Structured Text only; save the program's text in the file")
		return file, p.problems
	}
	p.ahead = p.scanner.next()
	p.advance()
	for p.class != endOfFile {
		p.attempt(func() { p.declaration(file) }, p.opensDeclaration)
	}
	return file, p.problems
}

type parser struct {
	token     // the current one
	ahead     token
	previous  token
	scanner   scanner
	name      string
	depth     int
	operators int
	problems  diag.List
}

// abandon is the panic that gives up a statement or declaration; [parser.attempt] catches it.
type abandon struct{}

func (p *parser) advance() token {
	p.previous, p.token, p.ahead = p.token, p.ahead, p.scanner.next()
	return p.previous
}

func (p *parser) is(key string) bool { return p.class == symbol && p.key == key }

// isWord reports whether the token is this word, which is a keyword here but may be a name elsewhere.
func (p *parser) isWord(key string) bool { return p.class == identifier && p.key == key }

func (p *parser) followedBy(key string) bool { return p.ahead.class == symbol && p.ahead.key == key }

func (p *parser) accept(key string) bool {
	found := p.is(key)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(key string) {
	if !p.accept(key) {
		p.missing(key)
	}
}

func (p *parser) report(at Pos, format string, args ...any) {
	where := diag.Pos{File: p.name, Line: int(at.Line), Column: int(at.Column)}
	switch n := len(p.problems); {
	case n > maxProblems, n > 0 && p.problems[n-1].Line == where.Line:
	case n == maxProblems:
		p.problems.Errorf(where, "more than %d mistakes; mend these, then check again", maxProblems)
		p.stop()
	default:
		p.problems.Errorf(where, format, args...)
	}
}

// stop leaves the rest of the file unread, and what is still open unreported.
func (p *parser) stop() {
	p.scanner.rest = ""
	p.token = token{Pos: Pos{Line: int32(p.problems[len(p.problems)-1].Line)}}
	p.ahead, p.scanner.pos = p.token, p.Pos
}

func (p *parser) fail(format string, args ...any) {
	p.report(p.Pos, format, args...)
	panic(abandon{})
}

func (p *parser) missing(what string) {
	switch {
	case p.class == mistake:
		p.fail("%s", p.text)
	case p.class == endOfFile:
		p.fail("the file ends where %s should be; add it", what)
	case p.is("^"):
		p.fail("%s", pointers)
	case p.is(",") && p.previous.class == constant && p.ahead.class == constant && p.ahead.Column == p.Column+1:
		p.fail("%s", decimalComma)
	}
	p.fail("%.40s stands where %s should be; check what comes before it", p.spelling(), what)
}

func (p *parser) spelling() string {
	if p.prefix != "" {
		return fmt.Sprintf("%q", p.prefix+"#"+p.text)
	}
	return fmt.Sprintf("%q", p.text)
}

// attempt runs parse. If that gives up, it skips ahead until resume says that
// parsing can go on, so that one pass finds every mistake.
func (p *parser) attempt(parse func(), resume func() bool) {
	start, depth := p.Pos, p.depth
	defer func() {
		switch r := recover(); r {
		case nil:
		case abandon{}:
			p.depth = depth
			for p.class != endOfFile && (p.Pos == start || !resume()) {
				p.advance()
			}
		default:
			panic(r)
		}
	}()
	p.operators = 0
	parse()
}

// enter counts one level of nesting, which the caller ends with leave.
func (p *parser) enter() {
	p.depth++
	if p.depth > maxNesting {
		p.report(p.Pos, "this is nested more than %d deep; move the inner part into a function", maxNesting)
		p.stop()
		panic(abandon{})
	}
}

func (p *parser) leave() { p.depth-- }

func (p *parser) identifier(what string) Name {
	switch {
	case p.class == symbol && keywords[p.key] && (p.followedBy(":") || p.followedBy(",")):
		p.fail("%s is a keyword; choose another name", p.key)
	case p.class != identifier:
		p.missing(what)
	case len(p.text) > MaxName:
		p.fail("this name is longer than %d bytes; shorten it", MaxName)
	}
	t := p.advance()
	return Name{t.Pos, t.text, t.key}
}

// semicolon ends a statement or declaration. One that is missing at the end of a
// line is reported there, and parsing goes on as if it had been written.
func (p *parser) semicolon() {
	if p.accept(";") {
		return
	}
	if p.Line == p.previous.Line || p.class == mistake {
		p.missing(`";"`)
	}
	end := p.previous.Pos
	end.Column += int32(len([]rune(p.previous.text + p.previous.prefix)))
	p.report(end, `a ";" is missing here; add it`)
}

// What takt leaves out of the language, and what to do without it.
const (
	pointers  = "takt has no pointers or references; pass the variable as VAR_IN_OUT, or index an array"
	objects   = "takt has no methods, properties, actions, interfaces or inheritance; use a FUNCTION, or a FUNCTION_BLOCK with inputs and outputs"
	graphical = "takt has no graphical languages (LD, FBD, SFC, CFC) and no instruction list; write this in Structured Text, with CASE for steps"
	resources = "takt has no CONFIGURATION; set tasks and their programs in takt.yaml, and declare globals in VAR_GLOBAL"
)

var leftOut = map[string]string{
	"POINTER": pointers, "REFERENCE": pointers, "REF_TO": pointers, "REF": pointers,
	"METHOD": objects, "PROPERTY": objects, "ACTION": objects, "INTERFACE": objects, "CLASS": objects,
	"EXTENDS": objects, "IMPLEMENTS": objects, "VAR_INST": objects, "THIS": objects, "SUPER": objects,
	"INITIAL_STEP": graphical, "STEP": graphical, "TRANSITION": graphical, "NETWORK": graphical,
	"_FBD_BODY": graphical, "_LD_BODY": graphical, "_CFC_BODY": graphical, "LD": graphical, "LDN": graphical, "CAL": graphical,
	"CONFIGURATION": resources, "RESOURCE": resources, "TASK": resources, "VAR_CONFIG": resources, "VAR_ACCESS": resources,
	"NAMESPACE": "takt has no namespaces; remove NAMESPACE and give the names a prefix",
	"UNION":     "takt has no unions; use bit access such as word.3 or word.%B1, or a conversion",
	"JMP":       "takt has no JMP; use IF, CASE, EXIT, CONTINUE or RETURN",
}

// refuseLeftOut fails at a word that opens a part of the language that takt lacks.
func (p *parser) refuseLeftOut() {
	if why, ok := leftOut[p.key]; ok && p.class == identifier {
		p.fail("%s", why)
	}
}
