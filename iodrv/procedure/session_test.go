package procedure

import (
	"io"
	"sync/atomic"
	"testing"

	"github.com/taktplc/takt/iodrv"
)

// hangsOnce swallows all that comes on the first connection, as a device server
// does that has lost the session.
func hangsOnce(serve func(io.ReadWriter)) func(io.ReadWriter) {
	var hung atomic.Bool
	return func(wire io.ReadWriter) {
		if hung.Swap(true) {
			serve(wire)
		} else {
			_, _ = io.Copy(io.Discard, wire)
		}
	}
}

func TestAHungSessionOfSeveralInstrumentsIsMadeAnew(t *testing.T) {
	t.Parallel()
	port := listen(t, hangsOnce(func(wire io.ReadWriter) {
		respond(wire, '\n', func(request []byte) []byte { return []byte{request[0], ' ', '7', '\r', '\n'} })
	}))
	description := describe(`<Protocol terminator="\r\n" timeout="100ms" settle="1ms"><Get><Out>%(Address)d</Out><In>%(Address)d %(a)d</In></Get></Protocol>`, "input a INT")
	rigs := loadLine(t, mustPlan(t, port, description, "device: Test", "device: Test, params: {Address: 2}"), new(stream))
	for _, r := range rigs[:2] {
		r.Until("a value", func() bool { return state(r, "a") == "7 good" })
	}
}

func TestASessionThatHangsLaterIsMadeAnew(t *testing.T) {
	t.Parallel()
	var connections atomic.Int32
	var hang atomic.Bool
	port := listen(t, func(wire io.ReadWriter) {
		n := byte(connections.Add(1))
		respond(wire, '\n', func([]byte) []byte {
			if n == 1 && hang.Load() {
				return nil
			}
			return []byte{'0' + min(n, 2), '\r', '\n'}
		})
	})
	description := describe(`<Protocol terminator="\r\n" timeout="200ms" settle="1ms">`+
		`<Get><Out>A</Out><In>%(a)d</In></Get><Get><Out>B</Out><In>%(b)d</In></Get></Protocol>`, `input a INT cycle="50ms"`, "input b INT")
	rigs := loadLine(t, mustPlan(t, port, description, "device: Test", "device: Test, channels: {a: {poll: once}}"), new(stream))
	for _, r := range rigs[:2] {
		r.Await("b", iodrv.Good)
	}
	hang.Store(true)
	rigs[0].Until("a value from the next connection", func() bool { return state(rigs[0], "a") == "2 good" })
}

func TestAHungSessionOfAnInstrumentThatOnlySendsIsMadeAnew(t *testing.T) {
	t.Parallel()
	port := listen(t, hangsOnce(func(wire io.ReadWriter) {
		_, _ = io.WriteString(wire, "7\r\n")
		_, _ = io.Copy(io.Discard, wire)
	}))
	description := describe(`<Protocol terminator="\r\n" maxSilence="200ms"><Unasked>%(a)d</Unasked></Protocol>`, "input a INT")
	r := loadLine(t, mustPlan(t, port, description), new(stream))[0]
	r.Until("a value", func() bool { v, _ := r.Input("a"); return v.Int() == 7 })
}
