package buscycle

// When the settings and commands of programs and rules are sent. All of this
// runs under PLC.mu.

import (
	"bytes"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// change takes a setting or command from a program or rule. It is sent if it
// differs from the last one and, as a BOOL command, is TRUE; but not if it is
// the first value after a start, or after the reload that added it.
func (l *layout) change(tag int, s iodrv.Sample, text []byte, first bool) {
	r := &l.routes[tag]
	if s.Quality != iodrv.Good {
		return
	}
	s.Flags = 0
	if !l.wanted.Put(tag, s, text) || first {
		return
	}
	switch {
	case r.removed:
		l.tellUnsent(tag, s.Bits)
	case !l.admits(tag, s.Bits):
		r.device.refused.Add(1)
	case l.isSent(tag, s.Bits):
		l.send(tag, s.Bits, text, false)
	}
	if r.direction == iodrv.Command {
		l.put(tag, s, text)
	}
}

// isSent reports whether a changed value goes to the device: a BOOL command does
// only on its rising edge.
func (l *layout) isSent(tag int, bits uint64) bool {
	return l.routes[tag].direction == iodrv.Setting || bits != 0 || !l.wanted.Kind(tag).IsBool()
}

// tellUnsent logs a write that comes too late for a channel which a reload removes.
func (l *layout) tellUnsent(tag int, bits uint64) {
	if l.isSent(tag, bits) {
		l.routes[tag].device.connector.Logf("a write to %s was not sent, because a reload removed or changed it", l.plan.Tags[tag].Name)
	}
}

func (l *layout) send(tag int, bits uint64, text []byte, stop bool) {
	r := &l.routes[tag]
	r.device.connector.Send(connector.Order{
		Channel: int(r.channel), Stop: stop, Value: iec.FromBits(l.live.Kind(tag), bits), Text: text,
	})
}

// followDevice notes that a program's setting was changed by somebody else, so
// that writing the old value again is a change.
func (l *layout) followDevice(tag int, in *iodrv.Image, channel int) {
	if l.plan.Tags[tag].Rule != nil || in.Quality(channel) != iodrv.Good || l.live.Quality(tag) != iodrv.Good {
		return
	}
	if in.Bits(channel) != l.live.Bits(tag) || !bytes.Equal(in.Text(channel), l.live.Text(tag)) {
		l.wanted.Copy(tag, in, channel)
	}
}
