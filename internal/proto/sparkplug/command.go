package sparkplug

import (
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/taktplc/takt/iec"
)

// A Command is a metric of an NCMD message.
type Command struct {
	Name     string
	dataType uint64 // 0 unless the host gave one
	value    field  // zero if it has none
}

// wireTypes has the wire type of each field that can hold a value.
var wireTypes = map[protowire.Number]protowire.Type{
	intValue: protowire.VarintType, longValue: protowire.VarintType, booleanValue: protowire.VarintType,
	floatValue: protowire.Fixed32Type, doubleValue: protowire.Fixed64Type, stringValue: protowire.BytesType,
}

// Commands returns the metrics of a payload, or none if any is malformed.
func Commands(payload []byte) (commands []Command, _ error) {
	for f, err := range fields(payload) {
		if err == nil && f.number == payloadMetric && f.wire == protowire.BytesType {
			var c Command
			err = c.read(f.data)
			commands = append(commands, c)
		}
		if err != nil {
			return nil, err
		}
	}
	return commands, nil
}

func (c *Command) read(metric []byte) error {
	null := false
	for f, err := range fields(metric) {
		switch wire, isValue := wireTypes[f.number-metricValue]; {
		case err != nil:
			return err
		case f.number == metricName:
			c.Name = string(f.data)
		case f.number == metricType:
			c.dataType = f.bits
		case f.number == metricNull:
			null = f.bits != 0
		case isValue && f.wire != wire:
			return errMalformed
		case isValue:
			c.value = f
		}
	}
	if null {
		c.value = field{}
	}
	return nil
}

// Value returns what is to be written to a metric that was born as a k. It is of
// another kind if the host sent another type; nothing is cut or wrapped.
func (c Command) Value(k iec.Kind) (iec.Value, error) {
	bits := c.value.bits
	switch c.value.number - metricValue {
	case floatValue:
		return iec.FromBits(iec.REAL, bits), nil
	case doubleValue:
		return iec.FromBits(iec.LREAL, bits), nil
	case booleanValue:
		return iec.Bool(bits != 0), nil
	case stringValue:
		return iec.Text(string(c.value.data)), nil
	case intValue, longValue:
		return c.integer(k)
	}
	return iec.Value{}, errors.New("the metric has no value of a basic type")
}

// signed returns the number that the value is as an integer of a signed type.
//
// Hosts fill the bits above the type's own in two ways. Eclipse Tahu's Java library
// sends an Int16 of -5 as 16#FFFFFFFB, and its Python library as 16#FFFB. A value
// that is neither stays as large as it is, so that it is refused and not cut.
func (c Command) signed(code uint64) int64 {
	switch bits := c.value.bits; {
	case c.value.number != metricValue+intValue || bits > math.MaxUint32:
		return int64(bits)
	case code == dataTypes[iec.SINT].code && bits <= math.MaxUint8:
		return int64(int8(bits))
	case code == dataTypes[iec.INT].code && bits <= math.MaxUint16:
		return int64(int16(bits))
	default:
		return int64(int32(bits))
	}
}

func (c Command) integer(k iec.Kind) (iec.Value, error) {
	bits, code := c.value.bits, c.dataType
	if code == 0 {
		code = dataTypes[k].code
	}
	n := iec.Uint(bits)
	if code >= dataTypes[iec.SINT].code && code <= dataTypes[iec.LINT].code || c.dataType == 0 && k.IsFloat() {
		n = iec.Int(c.signed(code))
	}
	switch k {
	case iec.DATE, iec.DT:
		bits /= 1000
	case iec.TIME, iec.TOD, iec.LTIME:
	default:
		return n, nil
	}
	// Parsing finds a date with a time of day, and a time of day past midnight.
	v, err := iec.Parse(k.Type(), iec.FromBits(k, bits).String())
	if err != nil || v.Bits() != bits || !n.Within(iec.Int(0), iec.Value{}) {
		return n, fmt.Errorf("%s is no value of the type %s", n, k)
	}
	return v, nil
}
