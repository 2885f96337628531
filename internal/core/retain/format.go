package retain

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A file is text. Each value is its bits, or the bytes of its text, in hexadecimal:
//
//	takt retained values 1
//	UDINT 2a Pump.starts
//	checksum 5aea5ae5
//
// The checksum is the CRC-32 of all before it. What follows its line is left
// over from a longer file.
const (
	heading = "takt retained values "
	version = "1"
	trailer = "checksum "
)

// A snapshot holds the retained variables of one plan.
type snapshot struct {
	plan  *plan.Plan
	tags  []int
	image *iodrv.Image
	text  []byte // has room for any values, so that encoding allocates nothing
}

func newSnapshot(p *plan.Plan) *snapshot {
	s, room := &snapshot{plan: p}, 64
	for i := range p.Tags {
		if tag := &p.Tags[i]; tag.Retain {
			s.tags, room = append(s.tags, i), room+len(tag.Name)+32+tag.Type.Bits()/2
		}
	}
	s.image = iodrv.NewImageOf(len(s.tags), func(cell int) iec.Type { return p.Tags[s.tags[cell]].Type })
	s.text = make([]byte, 0, room)
	return s
}

// encode returns the file, which is valid until the next call.
func (s *snapshot) encode() []byte {
	b := s.text[:0]
	b = append(b, heading+version+"\n"...)
	for cell, tag := range s.tags {
		kind := s.image.Kind(cell)
		b = append(append(b, kind.String()...), ' ')
		if kind.IsString() {
			b = hex.AppendEncode(b, s.image.Text(cell))
		} else {
			b = strconv.AppendUint(b, s.image.Bits(cell), 16)
		}
		b = append(append(append(b, ' '), s.plan.Tags[tag].Name...), '\n')
	}
	return appendChecksum(b, b)
}

func appendChecksum(b, body []byte) []byte {
	sum := crc32.ChecksumIEEE(body)
	return append(strconv.AppendUint(append(b, trailer...), uint64(sum), 16), '\n')
}

var errDamaged = errors.New("is damaged")

// decode returns the values in a file, and the part of it that counts.
func decode(data []byte) (values map[string]iec.Value, whole []byte, err error) {
	body := data[:bytes.Index(data, []byte("\n"+trailer))+1]
	checksum := appendChecksum(nil, body)
	if !bytes.HasPrefix(data[len(body):], checksum) || !bytes.HasPrefix(body, []byte(heading)) {
		return nil, nil, errDamaged
	}
	found, lines, _ := strings.Cut(string(body[len(heading):]), "\n")
	if found != version {
		return nil, nil, fmt.Errorf("has the format %.10q, from a newer takt", found)
	}
	values = map[string]iec.Value{}
	for line := range strings.Lines(lines) {
		field := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		if len(field) < 3 {
			return nil, nil, errDamaged
		}
		values[field[2]], err = decodeValue(field[0], field[1])
		if err != nil {
			return nil, nil, errDamaged
		}
	}
	return values, data[:len(body)+len(checksum)], nil
}

func decodeValue(kind, digits string) (iec.Value, error) {
	t, err := iec.ParseType(kind)
	if err != nil {
		return iec.Value{}, err
	}
	if t.Kind.IsString() {
		text, err := hex.DecodeString(digits)
		v, _ := iec.Text(string(text)).Convert(t.Kind)
		return v, err
	}
	bits, err := strconv.ParseUint(digits, 16, 64)
	return iec.FromBits(t.Kind, bits), err
}
