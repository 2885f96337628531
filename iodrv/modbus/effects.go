package modbus

import (
	"slices"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general"
)

// checkEffects reports the parameters of a station that its bus, or another
// parameter, leaves without effect. One that only waits for a suitable point,
// such as Writes on a station without outputs, is in order.
func checkEffects(d *iodrv.Draft, t *general.Table, s *settings) {
	p := attr.ReadParams(&d.Config, d.Problems)
	if framingOf(&d.Config) == modbus.TCP {
		checkTCPEffects(d, p, s)
	} else {
		checkSerialEffects(p, s)
	}
	if s.maxBlock == 1 && s.maxGap > 0 {
		p.Ignored("MaxGap", "MaxBlock is 1")
	}
	if s.readWrite && s.readBackDelay > 0 {
		p.Ignored("ReadWrite", "function 23 reads back at once, and ReadBackDelay asks to wait")
	}
	holdsBits := func(p general.Point) bool { return modbus.Table(p.Area).HoldsBits() }
	if s.maxBlock > modbus.MaxReadRegisters && len(t.Points) > 0 && !slices.ContainsFunc(t.Points, holdsBits) {
		p.Ignored("MaxBlock", "no request holds more than 125 registers")
	}
}

func checkTCPEffects(d *iodrv.Draft, p attr.Params, s *settings) {
	if s.pauses.unitSilence > 0 {
		p.Ignored("UnitSilence", "a gateway times its own serial line, and takt can only keep a Silence towards it")
	}
	switch {
	case s.pauses.silence > 0 && s.pipeline:
		p.Refuse("Pipeline", "a Silence of "+s.pauses.silence.String()+" allows one request at a time, so turn one of them off")
	case s.pauses.silence > 0 && s.maxRequests > 1:
		p.Ignored("MaxRequests", "a Silence allows one request at a time")
	case s.pipeline && (s.tolerance.Transaction || s.tolerance.Length):
		p.Refuse("Pipeline", "it tells replies apart by their transaction ids and lengths, so it cannot ignore those")
	case s.pipeline && s.maxRequests == 1:
		p.Ignored("Pipeline", "MaxRequests is 1")
	case d.Parent != nil && s.maxRequests > 1 && d.Parent.Params.Named("MaxRequests").Value.Int() == 1:
		p.Ignored("MaxRequests", "the bus "+d.Parent.Name+" allows one request at a time")
	}
}

func checkSerialEffects(p attr.Params, s *settings) {
	const oneAtATime, noIDs = "a serial line carries one request at a time", "frames on a serial line have no such id"
	if p.Value("MaxRequests").Int() > 1 {
		p.Ignored("MaxRequests", oneAtATime)
	}
	for _, quirk := range [...]struct{ name, reason string }{
		{"Pipeline", oneAtATime}, {"IgnoreTransactionId", noIDs}, {"IgnoreProtocolId", noIDs},
	} {
		if p.Bool(quirk.name) {
			p.Ignored(quirk.name, quirk.reason)
		}
	}
	for _, name := range []string{"IgnoreUnit", "IgnoreLength", "IgnoreEcho"} {
		if s.broadcast && p.Bool(name) {
			p.Ignored(name, "no device answers Unit 0")
		}
	}
}
