package syntax

import "strings"

func (p *parser) opensDeclaration() bool {
	return p.is("PROGRAM") || p.is("FUNCTION") || p.is("FUNCTION_BLOCK") || p.is("TYPE") && !p.followedBy(":") || p.is("VAR_GLOBAL")
}

func (p *parser) opensSection() bool { return p.class == symbol && strings.HasPrefix(p.key, "VAR") }

func (p *parser) declaration(file *File) {
	switch {
	case p.accept(";"):
	case p.is("VAR_GLOBAL"):
		file.Globals = append(file.Globals, p.section()...)
	case p.accept("TYPE"):
		for !p.accept("END_TYPE") {
			file.Types = append(file.Types, p.typeDecl())
		}
	case p.opensDeclaration():
		file.Units = append(file.Units, p.unit())
	default:
		p.refuseLeftOut()
		p.missing("PROGRAM, FUNCTION, FUNCTION_BLOCK, TYPE or VAR_GLOBAL")
	}
}

func (p *parser) typeDecl() *TypeDecl {
	d := &TypeDecl{Name: p.identifier("the name of a type or END_TYPE")}
	p.operators = 0
	var extends *NamedType
	if p.isWord("EXTENDS") {
		p.advance()
		extends = &NamedType{Name: p.identifier("the name of a structure")}
	}
	p.expect(":")
	if extends != nil && !p.is("STRUCT") {
		p.missing("STRUCT")
	}
	d.Type, d.Initial = p.typeAndInitial()
	if s, ok := d.Type.(*StructType); ok {
		s.Extends = extends
	}
	if !p.accept(";") && !p.is("END_TYPE") && p.previous.key != "END_STRUCT" {
		p.semicolon()
	}
	return d
}

var accessWords = wordSet(`PUBLIC INTERNAL FINAL`)

func (p *parser) unit() *Unit {
	u := &Unit{Kind: UnitKind(p.advance().key)}
	for accessWords[p.key] && p.ahead.class == identifier && p.ahead.Line == p.Line {
		p.advance()
	}
	u.Name = p.identifier("a name")
	if p.Line == u.Name.Line && p.ahead.class == identifier {
		p.refuseLeftOut()
	}
	if u.Kind == Function && p.accept(":") {
		u.Result = p.typeSpec()
	}
	for p.accept(";"); p.opensSection() && !p.is("VAR_GLOBAL"); p.accept(";") {
		u.Variables = append(u.Variables, p.section()...)
	}
	if p.isWord("BEGIN") && p.ahead.Line > p.Line {
		p.advance()
	}
	u.Body = p.statements(false)
	// Text copied from the CODESYS editor has no closing keyword.
	if end := "END_" + string(u.Kind); !p.accept(end) && p.class != endOfFile && !p.opensDeclaration() {
		p.missing(end)
	}
	return u
}

func (p *parser) section() []*Variable {
	opening := p.advance()
	model := Variable{Section: Section(opening.key)}
	for {
		switch {
		case p.accept("CONSTANT"):
			model.Constant = true
		case p.accept("RETAIN"), p.accept("PERSISTENT"):
			model.Retain = true
		case p.accept("NON_RETAIN"):
			model.NonRetain = true
		default:
			return p.variables(model, opening, "END_VAR")
		}
	}
}

// variables reads declarations like model, up to the keyword end.
func (p *parser) variables(model Variable, opening token, end string) (list []*Variable) {
	for p.class == identifier || p.class == mistake || p.is(";") || p.followedBy(":") {
		if !p.accept(";") {
			p.attempt(func() { list = append(list, p.variable(model)...) },
				func() bool { return p.previous.key == ";" || p.is(end) })
		}
	}
	p.closeWith(end, opening)
	return list
}

// closeWith takes the keyword that ends what opening began.
func (p *parser) closeWith(end string, opening token) {
	if p.accept(end) {
		return
	}
	if p.class == symbol && keywords[p.key] || p.class == endOfFile {
		p.report(p.Pos, "the %s of line %d is not closed; add %s before this", opening.key, opening.Line, end)
		return
	}
	p.missing(end)
}

func (p *parser) variable(v Variable) []*Variable {
	names := []Name{p.identifier("the name of a variable")}
	for p.accept(",") {
		names = append(names, p.identifier("the name of a variable"))
	}
	if p.accept("AT") {
		if p.class != address {
			p.missing("an address such as %IX0.0")
		}
		v.Address = &Address{p.Pos, p.text}
		p.advance()
	}
	p.expect(":")
	v.Type, v.Initial = p.typeAndInitial()
	if p.isWord("R_EDGE") || p.isWord("F_EDGE") {
		p.fail("takt has no %s inputs; call an instance of %c_TRIG with the input", p.key, p.key[0])
	}
	if p.previous.key != "END_STRUCT" {
		p.semicolon()
	}
	list := make([]*Variable, len(names))
	for i, name := range names {
		v.Name = name
		list[i] = new(v)
	}
	return list
}

func (p *parser) typeAndInitial() (Type, Expr) {
	t := p.typeSpec()
	if !p.accept(":=") {
		return t, nil
	}
	// CoDeSys 2.3 writes an array's values without brackets.
	if _, isArray := t.(*ArrayType); isArray && !p.is("[") && (p.class != identifier || !p.followedBy(";")) {
		return t, p.elements(p.Pos)
	}
	return t, p.initial()
}

func (p *parser) typeSpec() Type {
	p.enter()
	defer p.leave()
	switch opening := p.token; {
	case p.accept("ARRAY"):
		return p.arrayType(opening.Pos)
	case p.accept("STRUCT"):
		return &StructType{Pos: opening.Pos, Members: p.variables(Variable{Section: Local}, opening, "END_STRUCT")}
	case p.accept("("):
		e := p.enumType(opening.Pos)
		if p.class == identifier && p.Line == p.previous.Line {
			e.Base = &NamedType{Name: p.identifier("a type")}
		}
		return e
	case p.ahead.class == identifier || p.followedBy("TO") || p.followedBy("ARRAY"):
		p.refuseLeftOut()
	}
	t := &NamedType{Name: p.identifier("a type")}
	if p.accept(".") { // a library's namespace, as in Standard.TON
		t.Name = p.identifier("a type")
	}
	switch isString := t.Key == "STRING" || t.Key == "WSTRING"; {
	case isString && p.accept("["):
		t.Length = p.expression()
		p.expect("]")
	case !p.accept("("):
	case isString:
		t.Length = p.expression()
		p.expect(")")
	case p.class == identifier && (p.followedBy(":=") || p.followedBy(",")):
		e := p.enumType(t.Pos)
		e.Base = t
		return e
	default:
		t.Range = new(p.bounds())
		p.expect(")")
	}
	return t
}

func (p *parser) bounds() Range {
	low := p.expression()
	p.expect("..")
	return Range{low, p.expression()}
}

func (p *parser) arrayType(at Pos) Type {
	t := &ArrayType{Pos: at}
	p.expect("[")
	for more := true; more; more = p.accept(",") {
		if p.is("*") {
			p.fail("takt has no arrays of variable length; give the bounds, as in ARRAY[1..10]")
		}
		p.count()
		t.Ranges = append(t.Ranges, p.bounds())
	}
	p.expect("]")
	p.expect("OF")
	t.Element = p.typeSpec()
	return t
}

func (p *parser) enumType(at Pos) *EnumType {
	t := &EnumType{Pos: at}
	for more := true; more; more = p.accept(",") {
		value := Argument{Name: new(p.identifier("the name of a value"))}
		p.operators = 0
		if p.accept(":=") {
			value.Value = p.expression()
		}
		t.Values = append(t.Values, value)
	}
	p.expect(")")
	return t
}

// initial reads an initial value: an expression, or the values of an array or structure.
func (p *parser) initial() Expr {
	p.enter()
	defer p.leave()
	at := p.Pos
	p.operators = 0
	switch {
	case p.accept("["):
		v := p.elements(at)
		p.expect("]")
		return v
	case !p.is("(") || p.ahead.class != identifier || !strings.HasPrefix(strings.TrimSpace(p.scanner.rest), ":="):
		return p.expression()
	}
	p.advance()
	v := &StructValue{Pos: at}
	for more := true; more; more = p.accept(",") {
		name := p.identifier("the name of a member")
		p.expect(":=")
		v.Members = append(v.Members, Argument{Name: &name, Value: p.initial()})
	}
	p.expect(")")
	return v
}

func (p *parser) elements(at Pos) *ArrayValue {
	v := &ArrayValue{Pos: at}
	for more := true; more; more = p.accept(",") {
		if p.class != constant || !p.followedBy("(") {
			v.Elements = append(v.Elements, Repeated{Value: p.initial()})
			continue
		}
		e := Repeated{Count: p.operand()}
		p.advance()
		if !p.is(")") {
			e.Value = p.initial()
		}
		p.expect(")")
		v.Elements = append(v.Elements, e)
	}
	return v
}
