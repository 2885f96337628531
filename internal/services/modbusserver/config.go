package modbusserver

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// settings are a server as the Plan holds it. It has either Listen or Line.
type settings struct {
	Listen         netip.AddrPort `json:",omitzero"`
	Allow          []netip.Prefix `json:",omitzero"` // nil lets any client in
	MaxConnections int            `json:",omitzero"`

	Line  lineConfig `json:",omitzero"`
	Unit  int        `json:",omitzero"`
	ASCII bool       `json:",omitzero"`

	Points []entry `json:",omitzero"`
}

// A lineConfig is a line.Config that JSON can hold.
type lineConfig struct {
	line.Config
	NoDial struct{} `json:"Dial,omitzero"` // hides the function of that name
}

// An entry of points puts a tag at an address, or the members of an array or a
// structure one after the other.
type entry struct {
	Tags  []string
	Keys  *iodrv.Node // the address, the type on the wire and the conversion
	OnBad string      `json:",omitzero"` // onBadHold, onBadSubstitute, or "" for an exception

	tags []*plan.Tag // those that Tags names
}

// A config is a server of a Plan, made ready for use. It never changes.
type config struct {
	settings
	pos    diag.Pos
	tables tables
}

// configsOf returns the servers of a Plan.
func configsOf(p *plan.Plan) (configs []*config) {
	var index *plan.Index
	for s, pos := range section.Settings[settings](p, sectionKey) {
		if index == nil {
			index = p.Index()
		}
		for i := range s.Points {
			entry := &s.Points[i]
			for _, name := range entry.Tags {
				tag, _ := index.Lookup(name) // the names come from this Plan
				entry.tags = append(entry.tags, &p.Tags[tag])
			}
		}
		// Planning has reported whatever there is to say of the points.
		configs = append(configs, &config{*s, pos, newTables(s.Points, new(diag.List))})
	}
	return configs
}

// where returns the server's address or serial port.
func (s *settings) where() string {
	if s.Listen.IsValid() {
		return s.Listen.String()
	}
	return s.Line.Address
}

// endpoint sums up the settings that cannot change while the server is open.
func (s *settings) endpoint() string { return fmt.Sprint(s.Listen, s.Line, s.ASCII) }

func (s *settings) collides(other *config) bool {
	a, b := s.Listen.Addr(), other.Listen.Addr()
	covered := a.BitLen() == b.BitLen() && (a.IsUnspecified() || b.IsUnspecified()) && s.Listen.Port() == other.Listen.Port()
	return covered || s.where() != "" && s.where() == other.where()
}

func (s *settings) allows(client netip.Addr) bool {
	client = client.Unmap().WithZone("")
	return s.Allow == nil || slices.ContainsFunc(s.Allow, func(p netip.Prefix) bool { return p.Contains(client) })
}

func (s *settings) framing() modbus.Framing {
	if s.ASCII {
		return modbus.ASCII
	}
	return modbus.RTU
}
