package syntax

import "strconv"

// precedence follows IEC 61131-3:2003, table 55 and annex B.3.1. Negation and
// NOT bind tighter than all of these, and equals apply from left to right.
var precedence = map[string]int{
	"OR": 1, "OR_ELSE": 1,
	"XOR": 2,
	"AND": 3, "&": 3, "AND_THEN": 3,
	"=": 4, "<>": 4,
	"<": 5, ">": 5, "<=": 5, ">=": 5,
	"+": 6, "-": 6,
	"*": 7, "/": 7, "MOD": 7,
	"**": 8,
}

func (p *parser) expression() Expr {
	p.enter()
	defer p.leave()
	return p.binary(1)
}

// count counts an operator against maxOperators. A long chain of them makes a deep tree,
// although it has no brackets.
func (p *parser) count() {
	p.operators++
	if p.operators > maxOperators {
		p.fail("this has more than %d operators; split it into several statements", maxOperators)
	}
}

func (p *parser) binary(lowest int) Expr {
	x := p.unary()
	for p.class == symbol && precedence[p.key] >= lowest {
		p.count()
		op := p.advance()
		if op.key == "&" {
			op.key = "AND"
		}
		x = &Binary{op.Pos, op.key, x, p.binary(precedence[op.key] + 1)}
	}
	return x
}

func (p *parser) unary() Expr {
	if !p.is("-") && !p.is("+") && !p.is("NOT") {
		return p.postfix()
	}
	p.count()
	op := p.advance()
	return &Unary{op.Pos, op.key, p.unary()}
}

var partBits = map[string]int{"%X": 1, "%B": 8, "%W": 16, "%D": 32}

func (p *parser) postfix() Expr {
	x := p.operand()
	if p.previous.class == constant {
		return x
	}
	for {
		switch at := p.Pos; {
		case p.accept("."):
			x = p.selection(x)
		case p.accept("["):
			for more := true; more; more = p.accept(",") {
				p.count()
				x = &Index{at, x, p.expression()}
			}
			p.expect("]")
		case p.accept("("):
			x = &Call{x.At(), x, p.arguments()}
		default:
			return x
		}
		p.count()
	}
}

func (p *parser) selection(x Expr) Expr {
	if p.class != constant && p.class != address {
		return &Member{p.identifier("the name of a member"), x}
	}
	bits, digits := 1, p.text
	if p.class == address {
		bits, digits = partBits[p.text[:2]], p.text[2:]
	}
	number, err := strconv.ParseUint(digits, 10, 8)
	if err != nil || bits == 0 {
		p.missing("a member, a bit such as 3, or a part such as %B1")
	}
	return &Part{p.advance().Pos, x, bits, int(number)}
}

var callableOperators = wordSet(`AND OR XOR MOD`)

func (p *parser) operand() Expr {
	switch t := p.token; {
	case p.class == identifier:
		return new(p.identifier("a name"))
	case p.class == address:
		return &Address{p.advance().Pos, t.text}
	case p.class == constant && t.prefix != "":
		return &Literal{p.advance().Pos, &Name{t.Pos, t.prefix, t.key}, t.text}
	case p.class == constant, p.is("TRUE"), p.is("FALSE"):
		return &Literal{Pos: p.advance().Pos, Text: t.text}
	case p.followedBy("(") && callableOperators[t.key]:
		return &Name{p.advance().Pos, t.key, t.key}
	case p.accept("("):
		x := p.expression()
		p.expect(")")
		return x
	}
	p.missing("a value")
	return nil
}

func (p *parser) arguments() (list []Argument) {
	for !p.accept(")") {
		var a Argument
		if p.class == identifier && (p.followedBy(":=") || p.followedBy("=>")) {
			a.Name = new(p.identifier("a name"))
			a.Output = p.advance().key == "=>"
		}
		// The CODESYS editor inserts every parameter, and people fill in some.
		if a.Name == nil || !p.is(",") && !p.is(")") {
			a.Value = p.expression()
		}
		list = append(list, a)
		if !p.accept(",") && !p.is(")") {
			p.missing(`"," or ")"`)
		}
	}
	return list
}
