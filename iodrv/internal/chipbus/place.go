package chipbus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// The I2C specification reserves 0 to 7 and 16#78 to 16#7F, but boards are sold
// that use them. Only the first three have a meaning to other chips.
const firstAddress, lastAddress = 3, 0x7F

const lastChipSelect = 255

// A hop is one channel of a multiplexer.
type hop struct{ address, channel uint16 }

// A place is where a chip is found.
type place struct {
	spi         bool
	multiplexer bool
	address     uint16 // or chip select
	unit        string // tells apart the chips that share a chip select
	route       []hop
}

func (p place) String() string {
	if p.spi {
		return fmt.Sprintf("chip select %d", p.address)
	}
	return "the address " + hex(p.address)
}

// location is the place as an iodrv.Config has it.
func (p place) location() string {
	if p.spi {
		return strings.TrimSpace(p.String() + " " + p.unit)
	}
	words := []string{hex(p.address)}
	for _, h := range slices.Backward(p.route) {
		words = append(words, fmt.Sprintf("%s channel %d", hex(h.address), h.channel))
	}
	return strings.Join(words, " behind ")
}

func hex(address uint16) string { return fmt.Sprintf("16#%02X", address) }

// collides reports whether both chips would take one transfer for their own.
// Each channel of a multiplexer is a device, so those may share an address.
func (p place) collides(q place) bool {
	shared := min(len(p.route), len(q.route))
	return p.address == q.address && (p.unit == q.unit || p.unit == "" || q.unit == "") &&
		slices.Equal(p.route[:shared], q.route[:shared]) &&
		!(p.multiplexer && q.multiplexer && len(p.route) == len(q.route))
}

// placeParam carries a place from planning to the core: the unit is its value,
// and the rest its elements.
const placeParam = "takt.Place"

func (p place) param() iodrv.Param {
	elements := []iec.Value{iec.Bool(p.spi), iec.Bool(p.multiplexer), iec.Uint(uint64(p.address))}
	for _, h := range p.route {
		elements = append(elements, iec.Uint(uint64(h.address)), iec.Uint(uint64(h.channel)))
	}
	return iodrv.Param{Name: placeParam, Value: iec.Text(p.unit), Elements: elements}
}

func placeOf(cfg *iodrv.Config) place {
	param := cfg.Params.Named(placeParam)
	e := param.Elements
	if len(e) == 0 {
		return place{}
	}
	p := place{spi: e[0].Bool(), multiplexer: e[1].Bool(), address: uint16(e[2].Bits()), unit: param.Value.Text()}
	for pair := range slices.Chunk(e[3:], 2) {
		p.route = append(p.route, hop{uint16(pair[0].Bits()), uint16(pair[1].Bits())})
	}
	return p
}

// OnSPI reports whether [Plan] has put the device on an SPI bus.
func OnSPI(cfg *iodrv.Config) bool { return placeOf(cfg).spi }

// Plan checks a chip's address or chip select, finds the way to it, and records
// both in its configuration. Chips may share a chip select if each has a unit,
// and no two the same.
func Plan(d *iodrv.Draft, address iodrv.Param, unit string) {
	p := place{spi: d.Parent != nil && d.Parent.Library == librarySPI}
	if p.spi {
		p.unit = unit
	}
	plan(d, p, address)
}

// Reads reports whether [Plan] takes a chip's place from a parameter.
func Reads(p iodrv.Param) bool {
	return p.ID == 1 || slices.Contains([]string{"Multiplexed", "MuxMaster", "MuxChannels"}, p.Name)
}

// PlanSPI is Plan for a board that has SPI only.
func PlanSPI(d *iodrv.Draft, chipSelect iodrv.Param) { plan(d, place{spi: true}, chipSelect) }

func plan(d *iodrv.Draft, p place, address iodrv.Param) {
	n, at := address.Value.Int(), cmp.Or(address.Pos, d.Pos)
	switch {
	case address.Value.IsZero():
		d.Problems.Errorf(d.Pos, "the description of %s has no parameter with id 1; add one for the address or chip select", d.Name)
	case p.spi:
		Limit(d, address, 0, lastChipSelect)
	case n > lastAddress && n <= 0xFF:
		d.Problems.Errorf(at, "16#%X is no 7-bit I2C address; if the data sheet includes the read/write bit, write %s", n, hex(uint16(n/2)))
	case n < firstAddress || n > lastAddress:
		d.Problems.Errorf(at, "%d is no I2C address; use one from %s to %s", n, hex(firstAddress), hex(lastAddress))
	}
	p.address = uint16(n)
	if d.Parent != nil {
		p.route = routeBelow(&d.Parent.Config)
	}
	p.route = append(p.route, cascadeRoute(d, p.multiplexer)...)
	d.Params, d.Location = append(slices.Clip(d.Params), p.param()), p.location()

	for level := d; level != nil && level.Parent != nil; level = level.Parent {
		for _, other := range append(slices.Clip(level.Siblings), level.Parent) {
			if other.Params.Named(placeParam).Elements != nil && p.collides(placeOf(&other.Config)) {
				d.Problems.Errorf(d.Pos, "%s and %s both have %s; give one of them another", other.Name, d.Name, p)
				return
			}
		}
	}
}

// Limit refuses a parameter whose value is not from low to high, if the device has it.
func Limit(d *iodrv.Draft, p iodrv.Param, low, high float64) {
	if !p.Value.IsZero() {
		// A vendor may give several parameters one name, so the reader gets only this one.
		attr.ReadParams(&iodrv.Config{Name: d.Name, Pos: cmp.Or(p.Pos, d.Pos), Params: iodrv.Params{p}}, d.Problems).Float(p.Name, low, high)
	}
}
