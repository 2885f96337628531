package modbus

import (
	"encoding/binary"
	"iter"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// writers holds the points that write each register and coil of one device.
type writers map[modbus.Address][]writtenBits

// writtenBits are those of one register, or the coil, that a point writes.
type writtenBits struct {
	point *general.Point
	bits  uint32
}

// bitsOf yields the addresses of a point, each with the bits that it has there.
func bitsOf(p *general.Point) iter.Seq2[modbus.Address, uint32] {
	return func(yield func(modbus.Address, uint32) bool) {
		size := max(p.Word, 2)
		mask := make([]byte, size*p.Len)
		p.Pipeline.Mask(mask)
		for i := range p.Len {
			var bits [4]byte
			copy(bits[4-size:], mask[size*i:])
			if !yield(modbus.Address{Table: tableOf(p), N: uint16(p.Start + i)}, binary.BigEndian.Uint32(bits[:])) {
				return
			}
		}
	}
}

// overlap returns a point that writes some of p's bits, where one of the two is
// an output, or else nil. Settings and commands may share a place, since each is
// written only when somebody asks for it.
func (w writers) overlap(p *general.Point) *general.Point {
	if p.Direction == iodrv.Input || len(w) == 0 {
		return nil
	}
	for address, bits := range bitsOf(p) {
		for _, other := range w[address] {
			if bits&other.bits != 0 && (p.Direction == iodrv.Output || other.point.Direction == iodrv.Output) {
				return other.point
			}
		}
	}
	return nil
}

// outputAt returns an output that shares bits with p, or nil.
func (w writers) outputAt(p general.Point) *general.Point {
	setting := *p.Channel
	setting.Direction = iodrv.Setting
	p.Channel = &setting
	return w.overlap(&p)
}

// add notes what p writes, unless it overlaps another point, which it returns.
func (w writers) add(p *general.Point) *general.Point {
	other := w.overlap(p)
	if other == nil && p.Direction != iodrv.Input {
		for address, bits := range bitsOf(p) {
			w[address] = append(w[address], writtenBits{p, bits})
		}
	}
	return other
}
