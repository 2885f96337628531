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
//	INT 5a aside Tank.limit
//	checksum c0da14b7
//
// The checksum is the CRC-32 of all before it. What follows its line is left
// over from a longer file. Values that are kept aside come last, the oldest first.
// No variable has a space in its name, so a takt that knows nothing of them takes
// them for those of removed variables, and reads the rest.
const (
	heading   = "takt retained values "
	version   = "1"
	trailer   = "checksum "
	asideMark = "aside "
)

// A named value is a line of the file.
type named struct {
	name  string
	value iec.Value
}

func (n named) String() string { return n.name + " = " + n.value.String() }

// contents is a decoded file.
type contents struct{ present, aside []named }

// A snapshot holds the retained variables of one plan.
type snapshot struct {
	plan  *plan.Plan
	tags  []int
	image *iodrv.Image
	aside []byte // the lines of the values that are kept aside
	text  []byte // has room for any values, so that encoding allocates nothing
}

func newSnapshot(p *plan.Plan, aside []named) *snapshot {
	s := &snapshot{plan: p}
	for _, n := range aside {
		s.aside = appendAside(s.aside, n)
	}
	room := 64 + len(s.aside)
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
		b = appendLine(b, s.image.Kind(cell), s.image.Bits(cell), s.image.Text(cell), s.plan.Tags[tag].Name)
	}
	b = append(b, s.aside...)
	return appendChecksum(b, b)
}

func appendLine(b []byte, kind iec.Kind, bits uint64, text []byte, name string) []byte {
	b = append(append(b, kind.String()...), ' ')
	if kind.IsString() {
		b = hex.AppendEncode(b, text)
	} else {
		b = strconv.AppendUint(b, bits, 16)
	}
	return append(append(append(b, ' '), name...), '\n')
}

func appendAside(b []byte, n named) []byte {
	return appendLine(b, n.value.Kind(), n.value.Bits(), []byte(n.value.Text()), asideMark+n.name)
}

func appendChecksum(b, body []byte) []byte {
	sum := crc32.ChecksumIEEE(body)
	return append(strconv.AppendUint(append(b, trailer...), uint64(sum), 16), '\n')
}

var errDamaged = errors.New("is damaged")

// decode returns the values in a file, and the part of it that counts.
func decode(data []byte) (values contents, whole []byte, err error) {
	body := data[:bytes.Index(data, []byte("\n"+trailer))+1]
	checksum := appendChecksum(nil, body)
	if !bytes.HasPrefix(data[len(body):], checksum) || !bytes.HasPrefix(body, []byte(heading)) {
		return contents{}, nil, errDamaged
	}
	found, lines, _ := strings.Cut(string(body[len(heading):]), "\n")
	if found != version {
		return contents{}, nil, fmt.Errorf("has the format %.10q, from a newer takt", found)
	}
	for line := range strings.Lines(lines) {
		field := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		if len(field) < 3 {
			return contents{}, nil, errDamaged
		}
		v, err := decodeValue(field[0], field[1])
		if err != nil {
			return contents{}, nil, errDamaged
		}
		if name, aside := strings.CutPrefix(field[2], asideMark); aside {
			values.aside = append(values.aside, named{name, v})
		} else {
			values.present = append(values.present, named{name, v})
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
