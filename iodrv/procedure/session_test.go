package procedure

import (
	"io"
	"sync/atomic"
	"testing"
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
