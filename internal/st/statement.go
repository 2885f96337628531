package st

import (
	"cmp"
	"slices"

	"github.com/taktplc/takt/internal/st/syntax"
)

// A statement is a node of the typed tree.
type statement struct {
	kind     statementKind
	pos      syntax.Pos
	target   *expr // the variable that is assigned to, or a FOR's counter
	value    *expr // what is assigned, called or tested; a FOR's start
	to, by   *expr
	branches []branch
	body     []*statement // a loop's body, or the ELSE branch
}

type statementKind uint8

const (
	assignStatement statementKind = iota
	callStatement
	ifStatement
	caseStatement
	forStatement
	whileStatement
	repeatStatement
	exitStatement
	continueStatement
	returnStatement
)

type branch struct {
	condition *expr
	labels    []label
	body      []*statement
}

type label struct {
	low, high int64
	pos       syntax.Pos
}

func (c *checker) statements(list []syntax.Stmt) []*statement {
	checked := make([]*statement, 0, len(list))
	for _, s := range list {
		if s != nil {
			checked = append(checked, c.statement(s))
		}
	}
	return checked
}

func (c *checker) statement(node syntax.Stmt) *statement {
	s := &statement{pos: node.At()}
	switch x := node.(type) {
	case *syntax.Assign:
		c.assignment(s, x)
	case *syntax.Call:
		s.kind, s.value = callStatement, c.call(x, nil)
		if s.value.form != callForm && s.value.typ != invalid {
			c.errorf(x.Pos, "the result of this function is not used; assign it to a variable")
		}
	case *syntax.If:
		s.kind = ifStatement
		for _, b := range x.Branches {
			s.branches = append(s.branches, branch{condition: c.condition(b.Condition), body: c.statements(b.Body)})
		}
		s.body = c.statements(x.Else)
	case *syntax.Case:
		c.caseStatement(s, x)
	case *syntax.For:
		c.forStatement(s, x)
	case *syntax.Loop:
		s.kind = whileStatement
		if x.Repeat {
			s.kind = repeatStatement
		}
		s.value, s.body = c.condition(x.Condition), c.loopBody(x.Body)
	case *syntax.Jump:
		s.kind = map[string]statementKind{"EXIT": exitStatement, "CONTINUE": continueStatement, "RETURN": returnStatement}[x.Word]
		if s.kind != returnStatement && c.loops == 0 {
			c.errorf(x.Pos, "%s is in no loop; use RETURN to leave the %s", x.Word, c.unit.Kind)
		}
	}
	return s
}

func (c *checker) condition(x syntax.Expr) *expr { return c.assignable(c.expr(x, boolType), boolType) }

func (c *checker) loopBody(list []syntax.Stmt) []*statement {
	c.loops++
	defer func() { c.loops-- }()
	return c.statements(list)
}

func (c *checker) assignment(s *statement, x *syntax.Assign) {
	target := c.target(x.Target)
	if x.Op == ":=" {
		s.target, s.value = target, c.assignable(c.expr(x.Value, target.typ), target.typ)
		return
	}
	if target.typ != invalid && !target.typ.isBool() {
		c.errorf(x.Pos, "%s applies to a BOOL, not to %s; use IF", x.Op, target.typ)
	}
	set := &statement{pos: x.Pos, target: target, value: number(x.Pos, boolType, 0)}
	if x.Op == "S=" {
		set.value.bits = 1
	}
	s.kind, s.branches = ifStatement, []branch{{condition: c.condition(x.Value), body: []*statement{set}}}
}

func (c *checker) caseStatement(s *statement, x *syntax.Case) {
	s.kind, s.value = caseStatement, settle(c.expr(x.Selector, nil), nil)
	t := s.value.typ
	if t != invalid && !t.isInteger() {
		t = c.errorf(x.Selector.At(), "CASE needs an integer or an enumeration, not %s; use IF and ELSIF", t).typ
	}
	var all []label
	for _, b := range x.Branches {
		var labels []label
		for _, r := range b.Labels {
			var ok bool
			l := label{pos: r.Low.At()}
			if r.High == nil {
				l.low, ok = c.constantInteger(r.Low, t)
				l.high = l.low
			} else {
				l.low, l.high, ok = c.bounds(r, t)
			}
			if ok {
				labels = append(labels, l)
			}
		}
		s.branches, all = append(s.branches, branch{labels: labels, body: c.statements(b.Body)}), append(all, labels...)
	}
	s.body = c.statements(x.Else)
	slices.SortStableFunc(all, func(a, b label) int { return cmp.Compare(a.low, b.low) })
	for i := 1; i < len(all); i++ {
		if all[i].low <= all[i-1].high {
			c.errorf(all[i].pos, "the value %d also has the label in line %d; remove one", all[i].low, all[i-1].pos.Line)
		}
	}
}

func (c *checker) forStatement(s *statement, x *syntax.For) {
	s.kind, s.target = forStatement, c.target(x.Counter)
	t := s.target.typ
	if t != invalid && (!t.isInteger() || s.target.form == partForm || s.target.form == choiceForm) {
		t = c.errorf(x.Counter.At(), "FOR needs an integer variable to count with, not %s; use WHILE", t).typ
	}
	s.value = c.assignable(c.expr(x.From, t), t)
	s.to, s.by = c.assignable(c.expr(x.To, t), t.plain()), integerLiteral(x.Pos, 1)
	if x.By != nil {
		s.by = c.expr(x.By, nil)
	}
	if s.by.typ != invalid && (!s.by.typ.isInteger() || s.by.form == constantForm && s.by.bits == 0) {
		c.errorf(x.By.At(), "this is no step; give an integer other than 0")
	}
	s.body = c.loopBody(x.Body)
	if t.subrange && s.value.typ != invalid {
		check := &statement{pos: x.Pos, target: s.target, value: c.inRange(s.target, t)}
		s.body = slices.Insert(s.body, 0, check)
	}
}
