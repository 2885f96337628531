package iodrv

import (
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A Library is a driver as descriptions name it: in a RequiredLib and its
// FBInstance, or else by a connector's module type.
type Library struct {
	Name, Vendor, FB string
	// Version is the oldest version served; so are all up to the next major
	// one. "" serves any.
	Version string
	// ModuleTypes binds descriptions that name no library.
	ModuleTypes []int
	// Params are parameters, with their defaults, that a description of this
	// library has without declaring them.
	Params []Param
	// Points says that the project file may declare channels with "points".
	Points bool

	// Plan checks a device and completes its configuration, touching no
	// hardware. It must refuse keys of Options and of a Point that it does not
	// know. If it is nil, there may be none.
	Plan func(d *Draft)
	// Complete, if not nil, makes the library a [Bus]. Plan is then also called for
	// each device below that names no driver of its own, and Complete after all of
	// them, in the order of the tree. It may set Mapped and BitOffset of their channels,
	// and report problems.
	Complete func(bus *Draft, below []*Draft)
	// Check, if not nil, looks for mistakes that lie between devices. It is
	// called after all devices are planned, with those of this library that have
	// no error and are neither simulated nor disabled by their entries. It
	// reports to their Problems, and changes nothing else.
	Check func(devices []*Draft)
	// New returns a driver for one device.
	New func() Driver
	// Decode words a traced frame. It may be nil, and runs outside the core.
	Decode func(cfg *Config, kind TraceKind, frame []byte) string
}

// A Registry lists the libraries of a takt binary. Of two for one name, the
// first counts.
type Registry []Library

// Find returns the library with that name, vendor and function block, in any
// letter case.
func (r Registry) Find(name, vendor, fb string) (Library, bool) {
	for _, l := range r {
		if strings.EqualFold(l.Name, name) && strings.EqualFold(l.Vendor, vendor) && strings.EqualFold(l.FB, fb) {
			return l, true
		}
	}
	return Library{}, false
}

// A Draft is a device's configuration while it is being planned. Parents are
// planned before their children, and children in order.
type Draft struct {
	Config
	// Parent is the device above, or nil; it is for reading.
	Parent *Draft
	// Siblings are the earlier children of the same parent, for reading.
	Siblings []*Draft
	// Target has takt's additions to the PLC's description as its children.
	Target *Node
	// Library is the name of the library that plans the device.
	Library string
	// Configured holds the driver's keys of each entry under "channels" in the
	// project file, by the [iec.Fold] of its name.
	Configured map[string]*Node
	// Undirected lists the channels of the points that name no direction. They
	// are inputs unless Plan says otherwise.
	Undirected []int
	// Vetter, if Plan sets it, is asked about the outputs' stop values.
	Vetter Vetter
	// Planned is for Plan to keep what it has read, so that [Library.Check] and the
	// planning of later devices need not read it again. It does not reach the driver.
	Planned any
	// Memo lets Plan work something out once for equal devices. All drafts of one
	// planning share it, so use keys of a type of your own. It may be nil.
	Memo map[any]any
	// Problems takes what is wrong.
	Problems *diag.List
}

// Declare adds a channel, with what the project file says of it laid over its
// Point, and returns its index.
func (d *Draft) Declare(ch Channel) int {
	if ch.Pos == (diag.Pos{}) {
		ch.Pos = d.Pos
	}
	if array, _, indexed := strings.Cut(ch.Name, "["); indexed {
		ch.Point = ch.Point.With(d.Configured[iec.Fold(array)])
	}
	ch.Point = ch.Point.With(d.Configured[iec.Fold(ch.Name)])
	d.Channels = append(d.Channels, ch)
	return len(d.Channels) - 1
}
