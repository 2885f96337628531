package bridge

import (
	"bytes"
	"reflect"
	"testing"
)

// FuzzFrame wants the fields of a frame to be the same once they are written and read again.
func FuzzFrame(f *testing.F) {
	f.Add([]byte("\x0a\x00\x00\x00\x01\x03\x01\x02\x01a\x00\x05\xff\x01"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var r reader
		kind, err := r.receive(bytes.NewReader(stream), 1<<16)
		if err != nil {
			return
		}
		n, b, texts, v := r.int(), r.bool(), r.texts(), r.value()
		if r.err != nil {
			return
		}
		var w writer
		w.begin(kind)
		w.int(n)
		w.bool(b)
		w.texts(texts)
		w.value(v)
		var sent bytes.Buffer
		_, _ = w.send(&sent) // a buffer takes all
		again, err := r.receive(&sent, uint32(len(stream)+10))
		got, want := []any{again, r.int(), r.bool(), r.texts(), r.value()}, []any{kind, n, b, texts, v}
		if err != nil || r.err != nil || len(r.rest) > 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%v comes back as %v: %v, %v", want, got, err, r.err)
		}
	})
}
