package plan

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"

	"github.com/taktplc/takt/iec"
)

var (
	errOtherShape = errors.New("the plan is of another build of takt; restart takt")
	errDamaged    = errors.New("the plan is damaged; restart takt")
)

// Decode is the inverse of [Plan.Encode]. Parts of the plan that are equal share
// their memory, such as the channels of equal devices.
func Decode(data []byte) (*Plan, error) {
	s, err := planShape()
	if err != nil {
		return nil, err
	}
	rest, sameShape := bytes.CutPrefix(data, binary.LittleEndian.AppendUint32(nil, s.sum))
	if !sameShape {
		return nil, errOtherShape
	}
	d := decoder{shape: s, rest: rest, defined: make([][]reflect.Value, len(s.tables))}
	for i, t := range s.tables {
		d.defined[i] = []reflect.Value{reflect.Zero(t.typ)}
	}
	d.readStrings()
	for len(d.rest) > 0 {
		table := d.below(len(s.tables))
		d.defined[table] = append(d.defined[table], d.definition(table))
	}
	if d.damaged || len(d.defined[planTable]) != 2 {
		return nil, errDamaged
	}
	return d.defined[planTable][1].Interface().(*Plan), nil
}

// A decoder that meets damage drops the rest of its bytes, and then reads zeros.
type decoder struct {
	*shape
	rest    []byte
	damaged bool
	strings []string
	defined [][]reflect.Value // the other tables
}

func (d *decoder) fail() { d.rest, d.damaged = nil, true }

func (d *decoder) uvarint() uint64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) varint() uint64 {
	n := d.uvarint()
	return n>>1 ^ -(n & 1)
}

// checked returns n if it is below limit, and else fails and returns 0.
func (d *decoder) checked(n uint64, limit int) int {
	if n >= uint64(limit) {
		d.fail()
		return 0
	}
	return int(n)
}

func (d *decoder) below(limit int) int { return d.checked(d.uvarint(), limit) }

// count reads the number of things that follow, each of at least one byte.
func (d *decoder) count() int {
	n := d.uvarint()
	return d.checked(n, len(d.rest)+1)
}

func (d *decoder) take(n int) (taken []byte) {
	n = d.checked(uint64(n), len(d.rest)+1)
	taken, d.rest = d.rest[:n], d.rest[n:]
	return taken
}

func (d *decoder) readStrings() {
	size, count := d.count(), d.count()
	text := string(d.take(size))
	d.strings = make([]string, 1+count)
	for i := range count {
		length := d.below(len(text) + 1)
		d.strings[1+i], text = text[:length], text[length:]
	}
}

func (d *decoder) definition(table int) reflect.Value {
	t := &d.tables[table]
	before := make([]uint64, len(t.columns))
	switch {
	case table == stringTable:
		d.fail()
		return reflect.Value{}
	case table == valueTable:
		return reflect.ValueOf(d.value())
	case table == bytesTable:
		return reflect.ValueOf(append([]byte{}, d.take(d.count())...))
	case t.typ.Kind() == reflect.Pointer:
		pointer := reflect.New(t.typ.Elem())
		d.readRow(pointer.Elem(), t.columns, before)
		return pointer
	}
	n := d.count()
	list := reflect.MakeSlice(t.typ, n, n)
	for i := range n {
		if i > 0 {
			list.Index(i).Set(list.Index(i - 1))
		}
		d.readRow(list.Index(i), t.columns, before)
	}
	return list
}

func (d *decoder) value() iec.Value {
	const lastKind = iec.WSTRING
	kind := iec.Kind(d.below(int(lastKind) + 1))
	if kind.IsString() {
		v, _ := iec.Text(d.strings[d.below(len(d.strings))]).Convert(kind) // every string converts
		return v
	}
	return iec.FromBits(kind, d.uvarint())
}

// readRow changes the columns in which a row differs from the one before.
func (d *decoder) readRow(row reflect.Value, columns []column, before []uint64) {
	for i := d.below(len(columns)+1) - 1; i >= 0; i = d.below(len(columns)+1) - 1 {
		before[i] += d.varint()
		switch field, table, n := columns[i].in(row), columns[i].table, before[i]; {
		case table == stringTable:
			field.SetString(d.strings[d.checked(n, len(d.strings))])
		case table != None:
			field.Set(d.defined[table][d.checked(n, len(d.defined[table]))])
		case field.CanInt():
			field.SetInt(int64(n))
		case field.CanUint():
			field.SetUint(n)
		default:
			field.SetBool(n != 0)
		}
	}
}
