package plan

import (
	"encoding/binary"
	"reflect"
	"slices"

	"github.com/taktplc/takt/iec"
)

// Encode returns the plan as bytes; equal plans give equal ones. shape.go describes them.
func (p *Plan) Encode() ([]byte, error) {
	s, err := planShape()
	if err != nil {
		return nil, err
	}
	e := encoder{shape: s, numbers: make([]map[string]uint64, len(s.tables)), visited: map[identity]uint64{}}
	for i := range e.numbers {
		e.numbers[i] = map[string]uint64{}
	}
	e.number(reflect.ValueOf(p), planTable)

	head := binary.LittleEndian.AppendUint32(nil, s.sum)
	head = binary.AppendUvarint(head, uint64(len(e.text)))
	head = binary.AppendUvarint(head, uint64(len(e.numbers[stringTable])))
	return slices.Concat(head, e.text, e.lengths, e.definitions), nil
}

type encoder struct {
	*shape
	numbers []map[string]uint64 // for each table, by the bytes of the definition
	visited map[identity]uint64 // spares the work on what the plan already shares

	// The strings come first and in one piece, which the decoded ones all share.
	text, lengths []byte
	definitions   []byte
}

// An identity is where a list or a pointer's target lies in memory.
type identity struct {
	first         any
	length, table int
}

// number returns what stands for v in a row, and defines v if it is new.
func (e *encoder) number(v reflect.Value, table int) uint64 {
	switch {
	case table == stringTable:
		return e.stringNumber(v.String())
	case table == valueTable:
		return e.valueNumber(*v.Addr().Interface().(*iec.Value))
	case table == None:
		return integerOf(v)
	case v.IsNil():
		return 0
	case table == bytesTable:
		return e.define(table, append(binary.AppendUvarint(nil, uint64(v.Len())), v.Bytes()...))
	}
	id := identity{table: table}
	if v.Kind() == reflect.Pointer {
		id.first = v.Interface()
	} else if v.Len() > 0 {
		id.first, id.length = v.Index(0).Addr().Interface(), v.Len()
	}
	n, visited := e.visited[id]
	if !visited {
		n = e.define(table, e.rows(v, e.tables[table].columns))
		e.visited[id] = n
	}
	return n
}

func integerOf(v reflect.Value) uint64 {
	switch {
	case v.CanInt():
		return uint64(v.Int())
	case v.CanUint():
		return v.Uint()
	case v.Bool():
		return 1
	}
	return 0
}

func (e *encoder) stringNumber(s string) uint64 {
	if s == "" {
		return 0
	}
	numbers := e.numbers[stringTable]
	n, known := numbers[s]
	if !known {
		n = uint64(len(numbers) + 1)
		numbers[s] = n
		e.text, e.lengths = append(e.text, s...), binary.AppendUvarint(e.lengths, uint64(len(s)))
	}
	return n
}

func (e *encoder) valueNumber(v iec.Value) uint64 {
	if v.IsZero() {
		return 0
	}
	content := v.Bits()
	if v.Kind().IsString() {
		content = e.stringNumber(v.Text())
	}
	var room [1 + binary.MaxVarintLen64]byte
	return e.define(valueTable, binary.AppendUvarint(append(room[:0], byte(v.Kind())), content))
}

func (e *encoder) define(table int, definition []byte) uint64 {
	numbers := e.numbers[table]
	n, known := numbers[string(definition)]
	if !known {
		n = uint64(len(numbers) + 1)
		numbers[string(definition)] = n
		e.definitions = append(binary.AppendUvarint(e.definitions, uint64(table)), definition...)
	}
	return n
}

// rows returns the definition of a list, which starts with its length, or of a pointer's target.
func (e *encoder) rows(v reflect.Value, columns []column) []byte {
	before := make([]uint64, len(columns))
	if v.Kind() == reflect.Pointer {
		return e.appendRow(nil, v.Elem(), columns, before)
	}
	data := binary.AppendUvarint(nil, uint64(v.Len()))
	for i := range v.Len() {
		data = e.appendRow(data, v.Index(i), columns, before)
	}
	return data
}

// appendRow writes each column that differs from the row before: its position,
// counted from 1, and the difference. A 0 ends the row.
func (e *encoder) appendRow(data []byte, row reflect.Value, columns []column, before []uint64) []byte {
	for i := range columns {
		if n := e.number(columns[i].in(row), columns[i].table); n != before[i] {
			data = binary.AppendVarint(binary.AppendUvarint(data, uint64(i+1)), int64(n-before[i]))
			before[i] = n
		}
	}
	return append(data, 0)
}
