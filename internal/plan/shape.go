package plan

// A Plan's bytes pass between the processes of one binary, and are not stored.
//
// They are a list of definitions: of a string, an iec.Value, a list, or what a
// pointer points to. Each is written once however often it occurs, and has a number
// in the table of its type by which later definitions refer to it. The last is the
// Plan's own. So every struct comes down to a row of numbers, and a list of them is
// written as the differences between each row and the one before.
//
// The rows are derived from the Go types, so a new field needs no code here. One
// of a kind that cannot be written makes every Encode fail.

import (
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"sync"

	"github.com/taktplc/takt/iec"
)

// A table is one type of definition. Number 0 in it is the type's zero value.
type table struct {
	typ     reflect.Type
	columns []column // of the row that a pointer points to, or of each row of a list
}

// The tables that every shape starts with.
const (
	stringTable = iota
	valueTable
	bytesTable
	planTable
)

// A column is one number of a row.
type column struct {
	field []int // the way to it through nested structs
	table int   // that the number refers to, or None for an integer or a bool
}

func (c *column) in(row reflect.Value) reflect.Value {
	for _, i := range c.field {
		row = row.Field(i)
	}
	return row
}

// A shape has the tables of all the types in a Plan.
type shape struct {
	tables []table
	sum    uint32 // of the fields' names and types; it opens the bytes
}

var planShape = sync.OnceValues(func() (*shape, error) { return shapeOf(reflect.TypeFor[*Plan]()) })

func shapeOf(root reflect.Type) (*shape, error) {
	s := &shape{tables: []table{
		stringTable: {typ: reflect.TypeFor[string]()},
		valueTable:  {typ: reflect.TypeFor[iec.Value]()},
		bytesTable:  {typ: reflect.TypeFor[[]byte]()},
		planTable:   {typ: root},
	}}
	for i := planTable; i < len(s.tables); i++ { // columnsOf adds tables
		row := s.tables[i].typ.Elem()
		columns, err := s.columnsOf(row, nil, row.String())
		if err != nil {
			return nil, err
		}
		s.tables[i].columns = columns
	}
	return s, nil
}

func (s *shape) columnsOf(t reflect.Type, field []int, name string) (columns []column, err error) {
	s.sum = crc32.Update(s.sum, crc32.IEEETable, []byte(name+t.String()))
	known := slices.IndexFunc(s.tables, func(known table) bool { return known.typ == t })
	switch kind := t.Kind(); {
	case known >= 0:
		return []column{{field, known}}, nil
	case kind == reflect.String:
		return []column{{field, stringTable}}, nil
	case kind >= reflect.Bool && kind <= reflect.Uint64:
		return []column{{field, None}}, nil
	case kind == reflect.Pointer, kind == reflect.Slice:
		s.tables = append(s.tables, table{typ: t})
		return []column{{field, len(s.tables) - 1}}, nil
	case kind != reflect.Struct:
		return nil, fmt.Errorf("a plan cannot hold %s, which is a %s", name, t)
	}
	for i := range t.NumField() {
		f := t.Field(i)
		if !f.IsExported() {
			return nil, fmt.Errorf("a plan cannot hold %s.%s, which is not exported", name, f.Name)
		}
		inner, err := s.columnsOf(f.Type, append(slices.Clip(field), i), name+"."+f.Name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, inner...)
	}
	return columns, nil
}
