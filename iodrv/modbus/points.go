package modbus

import (
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

func (s *settings) syntax() general.Syntax {
	return general.Syntax{Keys: []string{"address"}, Poll: "1s", Fixed: true, Address: address, Locate: s.locate}
}

func address(p general.Place) string {
	return modbus.Address{Table: modbus.Table(p.Area), N: uint16(p.Start)}.String()
}

// locate also gives a type to a point that has none.
func (s *settings) locate(ch *iodrv.Channel, problems *diag.List) (general.Place, bool) {
	given, ok := ch.Point.Attr("address")
	if !ok {
		problems.Errorf(ch.Pos, `%s has no address; give it one such as "holding:0"`, ch.Name)
		return general.Place{}, false
	}
	a, err := modbus.ParseAddress(given.Value)
	if err != nil {
		problems.Errorf(given.Pos, "%s: %v", ch.Name, err)
		return general.Place{}, false
	}
	place := general.Place{Area: uint64(a.Table), Start: int(a.N), Bit: a.Bit, HasBit: a.HasBit}
	if !a.Table.HoldsBits() {
		place.Word = s.registerSize
	}
	switch {
	case ch.Type.Kind != 0:
	case a.HasBit || a.Table.HoldsBits():
		ch.Type = iec.BOOL.Type()
	case s.registerSize == wideRegister:
		ch.Type = iec.UDINT.Type()
	default:
		ch.Type = iec.UINT.Type()
	}
	return place, true
}

func tableOf(p *general.Point) modbus.Table { return modbus.Table(p.Area) }

// bytesIn returns the size in a message of count addresses of p's table.
func bytesIn(p *general.Point, count int) int {
	if p.Word == 0 {
		return tableOf(p).Bytes(count)
	}
	return p.Word * count
}

func checkPoints(d *iodrv.Draft, t *general.Table, s *settings) {
	owners := writers{}
	for i := range t.Points {
		p := &t.Points[i]
		if p.Len == 0 {
			continue
		}
		if problem := unsuitable(p, s); problem != "" {
			d.Problems.Errorf(p.Pos, "%s.%s %s", d.Name, p.Name, problem)
		} else if other := owners.add(p); other != nil {
			d.Problems.Errorf(p.Pos, "%s.%s overlaps %s, and an output must have its place to itself; change one of the addresses", d.Name, p.Name, other.Name)
		}
		if bits, given := p.Point.Attr("bits"); given && tableOf(p).HoldsBits() {
			d.Problems.Strictf(bits.Pos, "%s.%s is a single bit in the device, and has no bits to choose from; remove bits", d.Name, p.Name)
		}
	}
	for _, f := range t.Fixed {
		report := d.Problems.Errorf
		if f.Strict {
			report = d.Problems.Strictf
		}
		if problem := unsuitable(&f.Point, s); problem != "" {
			report(f.Pos, "%s: %s %s", d.Name, f.Name, problem)
		} else if other := owners.outputAt(f.Point); other != nil {
			report(f.Pos, "%s: %s overlaps %s, and an output must have its place to itself; change one of the addresses", d.Name, f.Name, other.Name)
		}
	}
}

// dropUnsuitable removes the parameters that planning has warned of, and that the
// first release did not write.
func dropUnsuitable(t *general.Table, s *settings) {
	owners := writers{}
	for i := 0; i < len(t.Points) && len(t.Fixed) > 0; i++ {
		owners.add(&t.Points[i])
	}
	t.Fixed = slices.DeleteFunc(t.Fixed, func(f *general.Fixed) bool {
		return unsuitable(&f.Point, s) != "" || owners.outputAt(f.Point) != nil
	})
}

// unsuitable says what is wrong with a point, if anything.
func unsuitable(p *general.Point, s *settings) string {
	table, limits, written := tableOf(p), s.limits(p.Area), p.Direction != iodrv.Input
	switch {
	case table.HoldsBits() && (!p.Type.Kind.IsBool() || p.Pipeline.Size() != 1):
		return "is a single bit in the device; make it a BOOL, without raw"
	case p.End() > 1<<16:
		return "reaches past address 65535; give it a lower address"
	case written && !table.Writable():
		return "cannot be written, since it is in the table " + table.String() + "; use holding or coil, or make it an input"
	case written && p.Len > 1 && s.writes == writesSingle:
		return "takes several registers, which must be written at once; set Writes to auto"
	case p.Polled() && p.Len > limits.MaxRead || written && p.Len > limits.MaxWrite:
		return "does not fit into one request; raise MaxBlock, or give it a shorter type"
	case s.broadcast && (p.Polled() || p.Pipeline.Partial()):
		return "needs a reply, and no device answers Unit 0; give the station the device's own Unit"
	}
	return ""
}

// checkGroups warns of a group whose outputs cannot leave as one message.
func checkGroups(d *iodrv.Draft, t *general.Table, messages []general.Message) {
	var once, warned []*general.Group
	for _, m := range messages {
		switch p := &t.Points[m.Channels[0]]; {
		case !m.Write || p.Group == nil || p.Direction != iodrv.Output || slices.Contains(warned, p.Group):
		case slices.Contains(once, p.Group):
			warned = append(warned, p.Group)
			d.Problems.Warnf(p.Pos, "%s.%s is written by another request than the rest of the group %s; if they must arrive together, give them adjacent addresses", d.Name, p.Name, p.Group.Name)
		default:
			once = append(once, p.Group)
		}
	}
}
