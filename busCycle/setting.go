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
// the baseline, the first value after a start or reload.
func (l *layout) change(tag int, s iodrv.Sample, text []byte, baseline bool) {
	r := &l.routes[tag]
	if s.Quality != iodrv.Good || r.device.retiring {
		return
	}
	s.Flags = 0
	if !l.wanted.Put(tag, s, text) || baseline {
		return
	}
	switch {
	case !l.inRange(tag, s.Bits):
		r.device.refused.Add(1)
	case r.direction == iodrv.Setting || s.Bits != 0 || !l.wanted.Kind(tag).IsBool():
		l.send(tag, s.Bits, text, false)
	}
	if r.direction == iodrv.Command {
		l.put(tag, s, text)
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
