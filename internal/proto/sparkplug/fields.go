package sparkplug

import (
	"errors"
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
)

// A field is one of a message. Its wire type says whether it has bits or data.
type field struct {
	number protowire.Number
	wire   protowire.Type
	bits   uint64
	data   []byte
}

var errMalformed = errors.New("the payload is not Sparkplug B")

// fields yields the fields of a message, up to the first that is malformed.
func fields(b []byte) iter.Seq2[field, error] {
	return func(yield func(field, error) bool) {
		for len(b) > 0 {
			f, rest, err := cutField(b)
			if !yield(f, err) || err != nil {
				return
			}
			b = rest
		}
	}
}

func cutField(b []byte) (f field, rest []byte, err error) {
	var n int
	f.number, f.wire, n = protowire.ConsumeTag(b)
	if n < 0 {
		return f, nil, errMalformed
	}
	b = b[n:]
	switch f.wire {
	case protowire.VarintType:
		f.bits, n = protowire.ConsumeVarint(b)
	case protowire.Fixed32Type:
		var bits uint32
		bits, n = protowire.ConsumeFixed32(b)
		f.bits = uint64(bits)
	case protowire.Fixed64Type:
		f.bits, n = protowire.ConsumeFixed64(b)
	case protowire.BytesType:
		f.data, n = protowire.ConsumeBytes(b)
	default: // Sparkplug's schema has no groups
		n = -1
	}
	if n < 0 {
		return f, nil, errMalformed
	}
	return f, b[n:], nil
}
