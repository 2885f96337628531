// Package procedure drives instruments whose protocol is written in their
// description, as Get and Put procedures, over the serial or network line of a
// takt/stream. Package general decides which procedure runs when.
//
// Planning and loading compile the description to a protocol, whose messages are
// formats. From then on the line's one worker owns the protocols of all its
// devices, and the wire on which they take turns. [Try] puts a transcript in
// place of the line.
package procedure

import (
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// Libraries returns those of the line and of an instrument on it.
func Libraries() iodrv.Registry {
	return iodrv.Registry{{
		Name: "takt.Procedures", Vendor: "takt", FB: "Stream",
		Params: line.Params(),
		Plan:   planStream,
		New:    func() iodrv.Driver { return new(stream) },
		Decode: decode,
	}, {
		Name: "takt.Procedures", Vendor: "takt", FB: "Procedures",
		Params: []iodrv.Param{
			{Name: "Timeout", Value: iec.Duration(time.Second)},
			{Name: "Retries", Value: iec.FromBits(iec.UINT, 1)},
		},
		Plan:   planDevice,
		New:    func() iodrv.Driver { return new(device) },
		Decode: decode,
	}}
}

func decode(_ *iodrv.Config, _ iodrv.TraceKind, frame []byte) string {
	return string(appendEscaped(nil, frame))
}

func syntax() general.Syntax { return general.Syntax{Poll: "once", PollAlias: "cycle", Decoded: true} }

func planStream(d *iodrv.Draft) {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	general.PlanLink(d)
	if line.Plan(d).Network != "" {
		attr.ReadParams(&d.Config, d.Problems).Ignored("Baud", "the serial port of a network line is set up in its device server")
	}
}

func planDevice(d *iodrv.Draft) {
	if d.Parent == nil || d.Parent.Library != d.Library || d.Parent.Custom.Child("Protocol") != nil {
		d.Problems.Strictf(d.Pos, "%s cannot run, since it has no line; list it directly below a takt/stream", d.Name)
	}
	for i := range d.Channels {
		readVariable(d, &d.Channels[i])
	}
	known := len(*d.Problems)
	p := compile(&d.Config, d.Channels, d.Problems)
	for _, proc := range p.procedures {
		for _, i := range proc.watched {
			if ch := &d.Channels[i]; proc.put && ch.Direction != iodrv.Command && !declaredOutput(ch) {
				ch.Direction = iodrv.Setting
			}
		}
	}
	if !(*d.Problems)[known:].Failed() { // or a mistake would be told twice
		checkUse(d, p)
		locate(d, p)
		checkEffects(d, p)
	}
	general.Plan(d, syntax())
}

// readVariable makes a channel's Variable element part of its Point, where
// package general looks for its keys.
func readVariable(d *iodrv.Draft, ch *iodrv.Channel) {
	if given := ch.Custom.Child("Variable"); given != nil {
		a := attr.Read(given, ch.Name, given.Pos, d.Problems)
		if word := a.Choice("direction", "", "setting", "output", "command"); word != "" {
			_ = ch.Direction.UnmarshalText([]byte(word)) // Choice has checked it
		}
		keys := *given
		keys.Attrs = slices.DeleteFunc(slices.Clone(given.Attrs), func(a iodrv.Attr) bool { return strings.EqualFold(a.Name, "direction") })
		ch.Point = keys.With(ch.Point)
	}
	for _, key := range []string{"order", "bits"} {
		if a, ok := ch.Point.Attr(key); ok {
			d.Problems.Errorf(a.Pos, "%s: its converter says how it lies in a message; remove %s", ch.Name, key)
		}
	}
}

func declaredOutput(ch *iodrv.Channel) bool {
	a, _ := ch.Custom.Child("Variable").Attr("direction")
	return strings.EqualFold(a.Value, "output")
}

// checkUse finds the channels that would never get a value, or never be sent.
func checkUse(d *iodrv.Draft, p *protocol) {
	filled, sent := map[int]bool{}, map[int]bool{}
	for _, f := range slices.Concat(p.unasked, p.errors) {
		for _, v := range f.variables {
			filled[v.channel] = true
		}
	}
	for _, proc := range p.procedures {
		for _, i := range proc.watched {
			filled[i], sent[i] = filled[i] || !proc.put, sent[i] || proc.put
		}
	}
	for i, ch := range d.Channels {
		switch {
		case ch.Direction == iodrv.Input && !filled[i]:
			d.Problems.Warnf(ch.Pos, "%s never gets a value; watch it in a Get, or name it in an Unasked", ch.Name)
		case ch.Direction != iodrv.Input && !sent[i]:
			d.Problems.Errorf(ch.Pos, "%s is never sent; watch it in a Put, or make it an input", ch.Name)
		}
	}
	for _, proc := range p.procedures {
		for _, i := range proc.watched {
			switch ch := &d.Channels[i]; {
			case ch.Direction == iodrv.Command && (!proc.put || len(proc.watched) > 1):
				d.Problems.Errorf(proc.pos, "%s is a command; watch it in a Put of its own, and in no Get", ch.Name)
			case ch.Direction == iodrv.Setting && len(proc.watched) > 1 && !filled[i]:
				d.Problems.Warnf(proc.pos, "this Put waits until it knows %s, which nothing reads; watch that in a Get, or set them all at once", ch.Name)
			}
		}
	}
}

// checkEffects reports the parameters that no message holds, and the polls of
// variables that no Get reads.
func checkEffects(d *iodrv.Draft, p *protocol) {
	for _, param := range d.Params {
		if param.ID != 0 && !slices.Contains(p.parameters, param.Name) {
			attr.ReadParams(&d.Config, d.Problems).Ignored(param.Name, "no message of the description holds it")
		}
	}
	read := map[int]bool{}
	for _, proc := range p.procedures {
		for _, i := range proc.watched {
			read[i] = read[i] || !proc.put
		}
	}
	for i, ch := range d.Channels {
		for _, key := range []string{"poll", "cycle"} {
			if !read[i] && ch.Direction != iodrv.Command { // a command has no such key
				attr.Read(ch.Point, d.Name+"."+ch.Name, ch.Pos, d.Problems).Ignored(key, "no Get watches the variable")
			}
		}
	}
}
