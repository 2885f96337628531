package iodrv

import (
	"fmt"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A Config is all that a driver learns of its device, as plain data.
type Config struct {
	Name        string   // in the device tree
	Description string   `json:",omitzero"` // the Name of its description
	Pos         diag.Pos `json:",omitzero"` // of its entry in the project file
	Params      Params   `json:",omitzero"`
	// Custom has takt's additions to the description as its children: those
	// of the device, then those of its connectors.
	Custom *Node `json:",omitzero"`
	// Options has the keys of the device's entry in the project file that are
	// for its driver, such as conversions and groups.
	Options *Node `json:",omitzero"`
	// Location tells the physical device from all others on its parent, or on
	// the gateway if it has no parent: "127.0.0.1:502 unit 3", "16#27". Library.Plan
	// sets it. A reload that leaves it alone, and that of each device above,
	// keeps the outputs as they are, whatever else changes. If it is empty, any
	// change of a parameter counts as another device. Where it is a file's absolute
	// path, what is owed behind it also goes through another path to that file.
	Location string `json:",omitzero"`
	// Channels are numbered as the cells of the device's images are.
	Channels []Channel `json:",omitzero"`
}

// Channel returns the index of the channel with that name, or -1.
func (c *Config) Channel(name string) int {
	name = iec.Fold(name)
	return slices.IndexFunc(c.Channels, func(ch Channel) bool { return iec.Fold(ch.Name) == name })
}

// A Param is a parameter of a device that is no channel.
type Param struct {
	ID   uint32 `json:",omitzero"`
	Name string
	// Value is the project's value, or else the default. Of an array or a
	// structure it is the first element.
	Value    iec.Value   `json:",omitzero"`
	Elements []iec.Value `json:",omitzero"` // of an array or a structure
	Symbol   string      `json:",omitzero"` // the name of an enumeration's value
	Given    bool        `json:",omitzero"` // by the project file
	Pos      diag.Pos    `json:",omitzero"` // where the value was written
	// Point is the description's Point element, which says where in the device the
	// value is to be written. With it, Len is the declared length of a string.
	Point *Node `json:",omitzero"`
	Len   int   `json:",omitzero"`
}

// Params are the parameters of a device. Asked for one that is not there, they
// return the zero Param, whose Value reads as 0, FALSE or "".
type Params []Param

// Named returns the parameter of that name, in any letter case.
func (ps Params) Named(name string) Param {
	return ps.find(func(p Param) bool { return strings.EqualFold(p.Name, name) })
}

// ID returns the parameter with that id.
func (ps Params) ID(id uint32) Param {
	return ps.find(func(p Param) bool { return p.ID == id })
}

func (ps Params) find(match func(Param) bool) Param {
	if i := slices.IndexFunc(ps, match); i >= 0 {
		return ps[i]
	}
	return Param{}
}

// A Channel is one elementary value that a device exchanges. A structure or an
// array is a channel for each element; a bitfield is one channel.
type Channel struct {
	Name string // within the device: "relay1", "status.code", "level[3]"
	// Type is zero for a point that names none; Library.Plan may supply it.
	Type iec.Type `json:",omitzero"`
	// Direction may be changed by Library.Plan.
	Direction Direction `json:",omitzero"`
	ID        uint32    `json:",omitzero"` // of its parameter in the description
	// Element is its position, from 0, among the channels that come from the
	// same parameter or point. They share their ID and their Point.
	Element int `json:",omitzero"`
	// Location says where in the device the value lies, and how it is laid out
	// there: "holding:9 CDAB". Library.Plan sets it. Two channels of one type and
	// Location are the same to a reload. If it is empty, they must have the same
	// Name, ID and Point.
	Location string `json:",omitzero"`
	// Mapped says that an input or an output lies in the [ProcessData] of its device
	// or of its bus, from BitOffset on, which counts from the lowest bit of the first
	// byte. A BOOL takes one bit there.
	Mapped    bool `json:",omitzero"`
	BitOffset int  `json:",omitzero"`
	// Event says that the driver calls Connector.Raise for it.
	Event bool `json:",omitzero"`
	// Report says that the output informs a peer, and that the driver sends a
	// Substitute as invalid or not at all.
	Report bool `json:",omitzero"`

	Default     iec.Value `json:",omitzero"`
	Min, Max    iec.Value `json:",omitzero"` // a write outside them is refused
	Enum        []Enum    `json:",omitzero"`
	Unit        string    `json:",omitzero"`
	Description string    `json:",omitzero"`

	// Point says where the channel lives and how it is converted: the
	// description's Point element with the project's keys laid over it, less
	// those that the PLC takes (name, type, direction, tag, stopValue, from,
	// onBad, writable, unit, description). A nested mapping is a child, and a list of
	// mappings is a child for each.
	Point *Node `json:",omitzero"`
	// Custom has all of takt's additions to the parameter as its children.
	Custom *Node    `json:",omitzero"`
	Pos    diag.Pos `json:",omitzero"`
}

// An Enum is a named value.
type Enum struct {
	Name  string
	Value iec.Value
}

// Direction says who writes a value, and when.
type Direction uint8

// The directions.
const (
	Input    Direction = iota // read from the device
	Output                    // written by the cycle
	Setting                   // written by a Request, and read back like an input
	Command                   // written once for each Request
	Variable                  // a tag that belongs to no device; never a channel's
)

var directionNames = []string{"input", "output", "setting", "command", "variable"}

func (d Direction) String() string { return directionNames[d] }

// MarshalText returns the direction's name.
func (d Direction) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads a direction's name, in any letter case.
func (d *Direction) UnmarshalText(text []byte) error {
	i := slices.Index(directionNames, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("%q is no direction; write input, output, setting or command", text)
	}
	*d = Direction(i)
	return nil
}
