package bridge

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/taktplc/takt/iec"
)

// A frame is its length in four bytes, then a byte that says what it is, then
// fields. Numbers are varints; text and lists have their length in front.
const (
	headerLen = 4

	maxRequest = 64 << 20 // a query of a million tags
	maxReply   = 1 << 30  // their Plan
)

var errMalformed = errors.New("a malformed frame on the bridge")

// A writer builds frames in a buffer that it keeps.
type writer struct{ buf []byte }

func (w *writer) begin(kind byte) { w.buf = append(w.buf[:0], 0, 0, 0, 0, kind) }

func (w *writer) uint(n uint64) { w.buf = binary.AppendUvarint(w.buf, n) }

func (w *writer) int(n int64) { w.buf = binary.AppendVarint(w.buf, n) }

func (w *writer) len(n int) { w.uint(uint64(n)) }

func (w *writer) bool(b bool) {
	if b {
		w.uint(1)
	} else {
		w.uint(0)
	}
}

func (w *writer) text(s string) {
	w.len(len(s))
	w.buf = append(w.buf, s...)
}

func (w *writer) bytes(b []byte) {
	w.len(len(b))
	w.buf = append(w.buf, b...)
}

func (w *writer) texts(list []string) {
	w.len(len(list))
	for _, s := range list {
		w.text(s)
	}
}

func (w *writer) value(v iec.Value) {
	w.uint(uint64(v.Kind()))
	if v.Kind().IsString() {
		w.text(v.Text())
	} else {
		w.uint(v.Bits())
	}
}

func (w *writer) send(to io.Writer) (int, error) {
	binary.LittleEndian.PutUint32(w.buf, uint32(len(w.buf)-headerLen))
	return to.Write(w.buf)
}

// A reader takes frames apart in a buffer that it keeps. After a malformed
// field it returns zeros, and err is set.
type reader struct {
	header [headerLen]byte
	buf    []byte
	rest   []byte
	err    error
}

// receive reads the next frame and returns its kind.
func (r *reader) receive(from io.Reader, limit uint32) (byte, error) {
	if _, err := io.ReadFull(from, r.header[:]); err != nil {
		return 0, err
	}
	n := binary.LittleEndian.Uint32(r.header[:])
	if n == 0 || n > limit {
		return 0, fmt.Errorf("%w: %d bytes", errMalformed, n)
	}
	r.buf = slices.Grow(r.buf[:0], int(n))[:n]
	if _, err := io.ReadFull(from, r.buf); err != nil {
		return 0, err
	}
	r.rest, r.err = r.buf[1:], nil
	return r.buf[0], nil
}

func (r *reader) fail() { r.rest, r.err = nil, errMalformed }

func (r *reader) uint() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

func (r *reader) int() int64 {
	n := r.uint()
	return int64(n>>1) ^ -int64(n&1) // zigzag, as encoding/binary writes it
}

// len reads the length of something whose items take at least a byte each.
func (r *reader) len() int {
	n := r.uint()
	if n > uint64(len(r.rest)) {
		r.fail()
		return 0
	}
	return int(n)
}

func (r *reader) bool() bool { return r.uint() != 0 }

// bytes returns a part of the buffer, good until the next frame.
func (r *reader) bytes() []byte {
	n := r.len()
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) text() string { return string(r.bytes()) }

func (r *reader) texts() []string {
	list := make([]string, r.len())
	for i := range list {
		list[i] = r.text()
	}
	return list
}

func (r *reader) value() iec.Value {
	n := r.uint()
	if n > uint64(iec.WSTRING) {
		r.fail()
		return iec.Value{}
	}
	kind := iec.Kind(n)
	if kind.IsString() {
		v, _ := iec.Text(r.text()).Convert(kind)
		return v
	}
	return iec.FromBits(kind, r.uint())
}
