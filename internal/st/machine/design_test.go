package machine

import "testing"

// BenchmarkDesign holds the measurement behind the choice of a register
// machine. Three small interpreters, none tuned for the task, run
//
//	FOR i := 0 TO 999 DO sum := sum + a[i] * gain; END_FOR
func BenchmarkDesign(b *testing.B) {
	const i, sum, gain, temp, a, n = 0, 1, 2, 3, 4, 1000
	variable := func(cell int) *node { return &node{op: 'v', cell: cell} }
	element := &node{op: '[', cell: a, x: variable(i)}
	tree := &node{op: 'f', cell: i, limit: n, x: &node{op: '=', cell: sum,
		x: &node{op: '+', x: variable(sum), y: &node{op: '*', x: element, y: variable(gain)}}}}
	closure := tree.closure()
	code := []quad{{'[', temp, a, i}, {'*', temp, temp, gain}, {'+', sum, sum, temp}, {'f', i, n, 0}}

	for _, design := range []struct {
		name string
		run  func(m []int64)
	}{
		{"tree", func(m []int64) { tree.walk(m) }},
		{"closures", func(m []int64) { closure(m) }},
		{"registers", func(m []int64) { runQuads(code, m) }},
	} {
		b.Run(design.name, func(b *testing.B) {
			m := make([]int64, a+n)
			for k := range n {
				m[a+k] = int64(k)
			}
			for b.Loop() {
				m[i], m[sum], m[gain] = 0, 0, 2
				design.run(m)
			}
			if m[sum] != n*(n-1) {
				b.Fatalf("the sum is %d", m[sum])
			}
		})
	}
}

type node struct {
	op          byte
	cell, limit int
	x, y        *node
}

func (n *node) walk(m []int64) int64 {
	switch n.op {
	case 'v':
		return m[n.cell]
	case '[':
		return m[n.cell+int(n.x.walk(m))]
	case '+':
		return n.x.walk(m) + n.y.walk(m)
	case '*':
		return n.x.walk(m) * n.y.walk(m)
	case '=':
		m[n.cell] = n.x.walk(m)
	case 'f':
		for ; m[n.cell] < int64(n.limit); m[n.cell]++ {
			n.x.walk(m)
		}
	}
	return 0
}

func (n *node) closure() func(m []int64) int64 {
	if n == nil {
		return nil
	}
	cell, limit, x, y := n.cell, int64(n.limit), n.x.closure(), n.y.closure()
	switch n.op {
	case 'v':
		return func(m []int64) int64 { return m[cell] }
	case '[':
		return func(m []int64) int64 { return m[cell+int(x(m))] }
	case '+':
		return func(m []int64) int64 { return x(m) + y(m) }
	case '*':
		return func(m []int64) int64 { return x(m) * y(m) }
	case '=':
		return func(m []int64) int64 { m[cell] = x(m); return 0 }
	}
	return func(m []int64) int64 {
		for ; m[cell] < limit; m[cell]++ {
			x(m)
		}
		return 0
	}
}

type quad struct {
	op        byte
	dst, a, b int32
}

func runQuads(code []quad, m []int64) {
	for pc := 0; pc < len(code); {
		s := &code[pc]
		pc++
		switch s.op {
		case '[':
			m[s.dst] = m[int(s.a)+int(m[s.b])]
		case '+':
			m[s.dst] = m[s.a] + m[s.b]
		case '*':
			m[s.dst] = m[s.a] * m[s.b]
		case 'f':
			m[s.dst]++
			if m[s.dst] < int64(s.a) {
				pc = int(s.b)
			}
		}
	}
}
