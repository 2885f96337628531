// Package sparkplug is the topics and payloads of Sparkplug B 3.0, as far as an
// edge node with metrics of basic types needs them. Package mqtt calls it. It
// holds no state.
//
// Payloads are Protocol Buffers. So few kinds of field occur that they are written
// with package protowire, which spares the binary generated code and its runtime.
package sparkplug

import (
	"math"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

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

// A dataType is a code of the enumeration DataType, with the field that holds such a value.
type dataType struct {
	code  uint64
	field protowire.Number
}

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
	b = appendNumber(appendString(b, metricName, m.Name), metricTime, uint64(m.Time))
	if typed {
		b = appendNumber(b, metricType, dataTypes[m.Value.Kind()].code)
	}
	if m.Historical {
		b = appendNumber(b, metricHistorical, 1)
	}
	var set []byte
	for _, p := range m.Properties {
		value := appendNumber(nil, propertyType, dataTypes[p.Value.Kind()].code)
		set = appendBytes(appendString(set, setKey, p.Key), setValue, appendValue(value, propertyValue, p.Value))
	}
	if set != nil {
		b = appendBytes(b, metricProperties, set)
	}
	if m.Null {
		return appendNumber(b, metricNull, 1)
	}
	return appendValue(b, metricValue, m.Value)
}

func appendValue(b []byte, first protowire.Number, v iec.Value) []byte {
	t := dataTypes[v.Kind()]
	switch number := first + t.field; {
	case t.field == stringValue:
		return appendString(b, number, strings.ToValidUTF8(v.Text(), "\uFFFD"))
	case t.field == floatValue:
		return protowire.AppendFixed32(protowire.AppendTag(b, number, protowire.Fixed32Type), math.Float32bits(float32(v.Float())))
	case t.field == doubleValue:
		return protowire.AppendFixed64(protowire.AppendTag(b, number, protowire.Fixed64Type), math.Float64bits(v.Float()))
	case t.field == intValue:
		return appendNumber(b, number, uint64(uint32(v.Bits())))
	case t.code == dateTime:
		return appendNumber(b, number, v.Bits()*1000)
	default:
		return appendNumber(b, number, v.Bits())
	}
}

func appendNumber(b []byte, number protowire.Number, n uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(b, number, protowire.VarintType), n)
}

func appendBytes(b []byte, number protowire.Number, data []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, number, protowire.BytesType), data)
}

func appendString(b []byte, number protowire.Number, text string) []byte {
	return protowire.AppendString(protowire.AppendTag(b, number, protowire.BytesType), text)
}
