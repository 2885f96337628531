package syntax

import "strings"

func (p *parser) endsStatements() bool {
	return p.class == endOfFile || p.is("ELSE") || p.is("ELSIF") || p.is("UNTIL") ||
		p.class == symbol && strings.HasPrefix(p.key, "END_") || p.opensDeclaration()
}

// statements reads up to a closing keyword or, in a CASE, up to the next label.
func (p *parser) statements(inCase bool) (list []Stmt) {
	p.enter()
	defer p.leave()
	for !p.endsStatements() && !(inCase && p.atLabel()) {
		if !p.accept(";") {
			p.attempt(func() { list = append(list, p.statement()...) },
				func() bool { return p.previous.key == ";" || p.endsStatements() })
		}
	}
	return list
}

// inLabel holds the signs that can follow a name in a label, but not at the start of a statement.
var inLabel = wordSet(`: , .. + - *`)

// atLabel looks ahead for the ":" that tells a label from a statement.
func (p *parser) atLabel() bool {
	if p.class != identifier {
		return p.class == constant || p.is("-") || p.is("+") || p.is("(")
	}
	s, t := p.scanner, p.ahead
	for t.key == "." || t.class == identifier && s.pos.Line == p.Line {
		t = s.next()
	}
	return t.class == symbol && inLabel[t.key]
}

// statement returns more than one statement for a := b := c.
func (p *parser) statement() []Stmt {
	var s Stmt
	switch opening := p.token; {
	case p.accept("IF"):
		s = p.ifStatement(opening)
	case p.accept("CASE"):
		s = p.caseStatement(opening)
	case p.accept("FOR"):
		s = p.forStatement(opening)
	case p.accept("WHILE"):
		s = &Loop{Pos: opening.Pos, Condition: p.heading("DO"), Body: p.statements(false)}
		p.closeWith("END_WHILE", opening)
	case p.accept("REPEAT"):
		loop := &Loop{Pos: opening.Pos, Repeat: true, Body: p.statements(false)}
		p.expect("UNTIL")
		s, loop.Condition = loop, p.expression()
		p.accept(";")
		p.closeWith("END_REPEAT", opening)
	case p.accept("EXIT"), p.accept("CONTINUE"), p.accept("RETURN"):
		s = &Jump{opening.Pos, opening.key}
		p.semicolon()
	case p.opensSection():
		p.report(p.Pos, "%s comes after the first statement; move it up to the other declarations", p.key)
		p.section()
	default:
		return p.simpleStatement()
	}
	return []Stmt{s}
}

// head reads the part of a statement before the keyword end. A mistake in it
// does not give up the statement, whose closing keyword would then be a second one.
func (p *parser) head(end string, parse func()) {
	if p.is(end) {
		p.missing("an expression")
	}
	p.attempt(func() {
		parse()
		if !p.is(end) {
			p.missing(end)
		}
	}, func() bool { return p.is(end) || p.previous.key == ";" || p.endsStatements() })
	p.accept(end)
}

func (p *parser) heading(end string) (e Expr) {
	p.head(end, func() {
		e = p.expression()
		if p.is(":=") {
			p.fail(":= assigns; write = to compare")
		}
	})
	return e
}

func (p *parser) ifStatement(opening token) Stmt {
	s := &If{Pos: opening.Pos}
	for more := true; more; more = p.accept("ELSIF") {
		s.Branches = append(s.Branches, Branch{Condition: p.heading("THEN"), Body: p.statements(false)})
	}
	if p.accept("ELSE") {
		s.Else = p.statements(false)
	}
	p.closeWith("END_IF", opening)
	return s
}

func (p *parser) caseStatement(opening token) Stmt {
	s := &Case{Pos: opening.Pos, Selector: p.heading("OF")}
	for !p.endsStatements() {
		var b Branch
		p.head(":", func() {
			for more := true; more; more = p.accept(",") {
				label := Range{Low: p.expression()}
				if p.accept("..") {
					label.High = p.expression()
				}
				b.Labels = append(b.Labels, label)
			}
		})
		b.Body = p.statements(true)
		s.Branches = append(s.Branches, b)
	}
	if p.accept("ELSE") {
		p.accept(":")
		s.Else = p.statements(false)
	}
	p.closeWith("END_CASE", opening)
	return s
}

func (p *parser) forStatement(opening token) Stmt {
	s := &For{Pos: opening.Pos}
	p.head("DO", func() {
		s.Counter = p.postfix()
		p.expect(":=")
		s.From = p.expression()
		p.expect("TO")
		s.To = p.expression()
		if p.accept("BY") {
			s.By = p.expression()
		}
	})
	s.Body = p.statements(false)
	p.closeWith("END_FOR", opening)
	return s
}

// misspelt maps the keywords of other languages to those of Structured Text, for the error message.
var misspelt = map[string]string{"ELSEIF": "ELSIF", "ELIF": "ELSIF", "ENDIF": "END_IF", "ENDFOR": "END_FOR", "ENDWHILE": "END_WHILE", "ENDCASE": "END_CASE", "BREAK": "EXIT"}

func (p *parser) simpleStatement() []Stmt {
	if p.class != identifier && p.class != address {
		p.missing("a statement")
	}
	if p.ahead.class != symbol || p.followedBy(";") || p.followedBy("^") || p.followedBy("NOT") {
		if ours, ok := misspelt[p.key]; ok {
			p.fail("Structured Text has no %s; write %s", p.key, ours)
		}
		if why, ok := leftOut[p.key]; ok && p.ahead.key != "S" && p.ahead.key != "R" {
			p.report(p.Pos, "%s", why)
			for !p.opensDeclaration() && p.class != endOfFile && p.key != "END_PROGRAM" && !strings.HasPrefix(p.key, "END_FUNCTION") {
				p.advance()
			}
			return nil
		}
	}
	target := p.postfix()
	at, op := p.Pos, ":="
	switch call, isCall := target.(*Call); {
	case isCall:
		p.semicolon()
		return []Stmt{call}
	case (p.isWord("S") || p.isWord("R")) && p.followedBy("="):
		op = p.advance().key + p.advance().key
	case p.is("="):
		p.fail("= compares; write := to assign")
	case p.is(";"): // a call without brackets
		p.advance()
		return []Stmt{&Call{Pos: target.At(), Callee: target}}
	default:
		p.refuseLeftOut()
		p.expect(":=")
	}
	list := []Stmt{nil}
	value := p.expression()
	for p.is(":=") {
		p.count()
		list[0] = &Assign{at, op, target, value}
		list = append([]Stmt{nil}, list...)
		at, op, target, value = p.advance().Pos, ":=", value, p.expression()
	}
	list[0] = &Assign{at, op, target, value}
	p.semicolon()
	return list
}
