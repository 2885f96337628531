package modbusserver

import (
	"context"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/modbus"
)

// An exchange is a request that is being served. Its methods return the
// exception to answer with, or 0.
type exchange struct {
	*server
	modbus.Request
	ctx    context.Context
	client string
	tables *tables
}

// answer carries out a request, and returns the PDU of its reply.
func (s *server) answer(ctx context.Context, client string, pdu []byte) []byte {
	r, refused := modbus.ParseRequest(pdu)
	s.requests.Add(1)
	var data []byte
	if refused == 0 {
		x := exchange{s, r, ctx, client, &s.config.Load().tables}
		data, refused = x.execute()
	}
	if refused != 0 {
		s.exceptions.Add(1)
		return r.AppendException(nil, refused)
	}
	return r.AppendReply(nil, data)
}

// execute writes before it reads (6.17), but not if the read's address is wrong.
func (x *exchange) execute() (data []byte, refused modbus.Exception) {
	table := x.Function.Table()
	points, ok := x.tables.find(table, x.Read)
	switch {
	case x.Read.Count > 0 && !ok:
		refused = modbus.IllegalDataAddress
	case x.Write.Count > 0:
		refused = x.write()
	}
	if refused != 0 || x.Read.Count == 0 {
		return nil, refused
	}
	registers, refused := x.read(points, x.Read, true)
	if refused != 0 || !table.HoldsBits() {
		return registers, refused
	}
	data = make([]byte, table.Bytes(x.Read.Count))
	for i := range x.Read.Count {
		modbus.SetBit(data, i, registers[2*i+1] != 0)
	}
	return data, 0
}

// read returns the registers of a span, which are 0 where no point is. Unless
// mayStandIn, every value must be good, whatever its point says of onBad.
func (x *exchange) read(points []*point, span modbus.Span, mayStandIn bool) ([]byte, modbus.Exception) {
	start, end := span.Start, span.Start+span.Count
	if len(points) == 0 {
		return make([]byte, 2*span.Count), 0
	}
	var tags []string
	for _, p := range points {
		tags, start, end = append(tags, p.tag.Name), min(start, p.start), max(end, p.end)
	}
	readings, err := x.plc.Read(x.ctx, tags)
	if err != nil { // there is no core, so no tag has a value
		readings = nil
	}
	registers, standIns := make([]byte, 2*(end-start)), uint64(0)
	for _, p := range points {
		reading := readings[p.tag.Name]
		own, good, err := p.serve(reading)
		if err != nil && reading.Good {
			x.log.Warn("a tag's value does not fit its point", "tag", p.tag.Name, "error", err)
		}
		switch {
		case good:
		case mayStandIn && p.onBad != "":
			standIns++
		case reading.Good:
			return nil, modbus.DeviceFailure
		default:
			x.log.Warn("a read is refused, since a tag in it is not good; onBad can serve the others", "tag", p.tag.Name)
			return nil, modbus.GatewayTarget
		}
		for i, b := range own {
			registers[2*(p.start-start)+i] |= b
		}
	}
	x.substituted.Add(standIns)
	return registers[2*(span.Start-start):][:2*span.Count], 0
}

// write sets no tag unless every address and every value is right.
func (x *exchange) write() modbus.Exception {
	points, _ := x.tables.find(x.Function.Table(), x.Write)
	if !cover(points, x.Write) {
		return modbus.IllegalDataAddress
	}
	if x.Function == modbus.MaskWriteRegister {
		changed := []byte{^x.Data[0], ^x.Data[1]}
		points = slices.DeleteFunc(slices.Clone(points), func(p *point) bool { return !shareBits(p.mask, changed) })
	}
	if i := slices.IndexFunc(points, func(p *point) bool { return !p.writable() }); i >= 0 {
		x.log.Warn("a client may not set a tag that is not marked writable", "tag", points[i].name())
		return modbus.IllegalDataAddress
	}
	registers, refused := x.written(points)
	if refused != 0 {
		return refused
	}
	values := make([]iec.Value, len(points))
	for i, p := range points {
		var fits bool
		values[i], fits = p.decode(registers[2*(p.start-x.Write.Start):])
		if !fits {
			return modbus.IllegalDataValue
		}
	}
	for i, p := range points {
		if err := x.plc.Set(x.ctx, x.client, p.tag.Name, values[i]); err != nil {
			x.log.Warn("a client's write has failed", "error", err)
			return modbus.DeviceFailure
		}
	}
	return 0
}

// cover reports whether the points take all of the span, and nothing outside it.
func cover(points []*point, span modbus.Span) bool {
	reach := span.Start
	for _, p := range points {
		if p.start < span.Start || p.start > reach {
			return false
		}
		reach = p.end
	}
	return reach == span.Start+span.Count
}

// written returns the registers as the request wants them.
func (x *exchange) written(points []*point) ([]byte, modbus.Exception) {
	switch {
	case x.Function.Table().HoldsBits():
		registers := make([]byte, 2*x.Write.Count)
		for i := range x.Write.Count {
			if modbus.Bit(x.Data, i) {
				registers[2*i+1] = 1
			}
		}
		return registers, 0
	case x.Function != modbus.MaskWriteRegister:
		return x.Data, 0
	}
	and, or := x.Data[:2], x.Data[2:]
	partlyKept := slices.DeleteFunc(slices.Clone(points), func(p *point) bool { return !shareBits(p.mask, and) })
	register, refused := x.read(partlyKept, x.Write, false)
	for i := range register {
		register[i] = register[i]&and[i] | or[i]&^and[i] // 6.16
	}
	return register, refused
}
