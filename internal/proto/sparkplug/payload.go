// Package sparkplug is the topics and payloads of Sparkplug B 3.0, as far as an
// edge node with metrics of basic types needs them. Package mqtt calls it. It
// holds no state.
//
// Payloads are Protocol Buffers. So few kinds of field occur that writing them
// by hand takes less code than a generated one would add to the binary.
package sparkplug

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"strings"

	"github.com/taktplc/takt/iec"
)

// The metrics that the specification names.
const (
	BdSeq   = "bdSeq"
	Rebirth = "Node Control/Rebirth"
)

// The codes of the property Quality.
const (
	Bad   = 0
	Good  = 192
	Stale = 500
)

// Topic returns an edge node's topic for a type of message, such as "NBIRTH".
func Topic(group, messageType, node string) string {
	return "spBv1.0/" + group + "/" + messageType + "/" + node
}

// StateTopic returns the topic on which a host application says that it is online.
func StateTopic(host string) string { return "spBv1.0/STATE/" + host }

// A Metric is a named value.
type Metric struct {
	Name       string
	Time       int64 // in milliseconds since 1970
	Value      iec.Value
	Null       bool // Value gives only the type
	Historical bool
	Properties []Property
}

// A Property says more of a metric.
type Property struct {
	Key   string
	Value iec.Value
}

// A Payload is the body of a message.
type Payload struct {
	Time    int64
	Seq     uint8
	Birth   bool // its metrics declare their types
	Death   bool // it has no sequence number, and its metric declares its type
	Metrics []Metric
}

// The numbers of fields in the specification's schema.
const (
	payloadTime, payloadMetric, payloadSeq = 1, 2, 3

	metricName, metricTime, metricType             = 1, 3, 4
	metricHistorical, metricNull, metricProperties = 5, 7, 9

	setKey, setValue = 1, 2
	propertyType     = 1

	// A value has one of six fields, which follow each other from these.
	metricValue, propertyValue = 10, 3
)

const (
	intValue = iota
	longValue
	floatValue
	doubleValue
	booleanValue
	stringValue
)

// The wire types of Protocol Buffers.
const varint, fixed64, delimited, fixed32 = 0, 1, 2, 5

// A dataType is a code of the enumeration DataType, with the field that holds such a value.
type dataType struct{ code, field uint64 }

const dateTime = 13

var dataTypes = [...]dataType{
	iec.SINT: {1, intValue}, iec.INT: {2, intValue}, iec.DINT: {3, intValue}, iec.LINT: {4, longValue},
	iec.USINT: {5, intValue}, iec.UINT: {6, intValue}, iec.UDINT: {7, intValue}, iec.ULINT: {8, longValue},
	iec.BYTE: {5, intValue}, iec.WORD: {6, intValue}, iec.DWORD: {7, intValue}, iec.LWORD: {8, longValue},
	iec.REAL: {9, floatValue}, iec.LREAL: {10, doubleValue},
	iec.BOOL: {11, booleanValue}, iec.BIT: {11, booleanValue},
	iec.STRING: {12, stringValue}, iec.WSTRING: {12, stringValue},
	iec.DATE: {dateTime, longValue}, iec.DT: {dateTime, longValue},
	iec.TIME: {7, intValue}, iec.TOD: {7, intValue}, iec.LTIME: {8, longValue},
}

// Encode returns the payload's bytes.
func (p Payload) Encode() []byte {
	b := appendNumber(nil, payloadTime, uint64(p.Time))
	var metric []byte
	for i := range p.Metrics {
		metric = p.Metrics[i].append(metric[:0], p.Birth || p.Death)
		b = appendBytes(b, payloadMetric, metric)
	}
	if !p.Death {
		b = appendNumber(b, payloadSeq, uint64(p.Seq))
	}
	return b
}

func (m *Metric) append(b []byte, typed bool) []byte {
	b = appendNumber(appendBytes(b, metricName, m.Name), metricTime, uint64(m.Time))
	if typed {
		b = appendNumber(b, metricType, dataTypes[m.Value.Kind()].code)
	}
	if m.Historical {
		b = appendNumber(b, metricHistorical, 1)
	}
	var set []byte
	for _, p := range m.Properties {
		value := appendNumber(nil, propertyType, dataTypes[p.Value.Kind()].code)
		set = appendBytes(appendBytes(set, setKey, p.Key), setValue, appendValue(value, propertyValue, p.Value))
	}
	if set != nil {
		b = appendBytes(b, metricProperties, set)
	}
	if m.Null {
		return appendNumber(b, metricNull, 1)
	}
	return appendValue(b, metricValue, m.Value)
}

func appendValue(b []byte, first uint64, v iec.Value) []byte {
	t := dataTypes[v.Kind()]
	switch number := first + t.field; {
	case t.field == stringValue:
		return appendBytes(b, number, strings.ToValidUTF8(v.Text(), "\uFFFD"))
	case t.field == floatValue:
		return binary.LittleEndian.AppendUint32(appendKey(b, number, fixed32), math.Float32bits(float32(v.Float())))
	case t.field == doubleValue:
		return binary.LittleEndian.AppendUint64(appendKey(b, number, fixed64), math.Float64bits(v.Float()))
	case t.field == intValue:
		return appendNumber(b, number, uint64(uint32(v.Bits())))
	case t.code == dateTime:
		return appendNumber(b, number, v.Bits()*1000)
	default:
		return appendNumber(b, number, v.Bits())
	}
}

func appendKey(b []byte, number, wire uint64) []byte { return binary.AppendUvarint(b, number<<3|wire) }

func appendNumber(b []byte, number, n uint64) []byte {
	return binary.AppendUvarint(appendKey(b, number, varint), n)
}

func appendBytes[T string | []byte](b []byte, number uint64, data T) []byte {
	return append(binary.AppendUvarint(appendKey(b, number, delimited), uint64(len(data))), data...)
}

// A field is one of a message, with its number or its bytes.
type field struct {
	number, wire, bits uint64
	data               []byte
}

var errMalformed = errors.New("the payload is not Sparkplug B")

// fields yields the fields of a message, up to the first that is malformed.
func fields(b []byte) iter.Seq2[field, error] {
	return func(yield func(field, error) bool) {
		for len(b) > 0 {
			f, rest, ok := cutField(b)
			if !ok {
				yield(f, errMalformed)
				return
			}
			b = rest
			if !yield(f, nil) {
				return
			}
		}
	}
}

func cutField(b []byte) (f field, rest []byte, ok bool) {
	key, n := binary.Uvarint(b)
	if n <= 0 || key>>3 == 0 {
		return f, nil, false
	}
	f.number, f.wire, b = key>>3, key&7, b[n:]
	switch {
	case f.wire == fixed32 && len(b) >= 4:
		f.bits, n = uint64(binary.LittleEndian.Uint32(b)), 4
	case f.wire == fixed64 && len(b) >= 8:
		f.bits, n = binary.LittleEndian.Uint64(b), 8
	case f.wire == varint, f.wire == delimited:
		f.bits, n = binary.Uvarint(b)
	default:
		n = 0
	}
	if n <= 0 || f.wire == delimited && f.bits > uint64(len(b)-n) {
		return f, nil, false
	}
	b = b[n:]
	if f.wire == delimited {
		f.data, b = b[:f.bits], b[f.bits:]
	}
	return f, b, true
}
