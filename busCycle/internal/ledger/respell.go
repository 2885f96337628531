package ledger

import (
	"os"
	"path/filepath"
	"slices"
)

// Respell returns r as the current project would name it. Two paths may lead to one
// port, as /dev/ttyUSB0 and a link in /dev/serial/by-id do. A port can be opened only
// once, so what is owed behind the old path must go through the bus that has it now.
func (r *Record) Respell(current []*Record) *Record {
	if r.Parent != nil {
		parent := r.Parent.Respell(current)
		if parent == r.Parent {
			return r
		}
		moved := *r
		moved.Parent, moved.Path = parent, r.Device.Path(parent.Path)
		return &moved
	}
	if !filepath.IsAbs(r.Device.Location) || slices.ContainsFunc(current, func(c *Record) bool { return c.Path == r.Path }) {
		return r
	}
	port, err := os.Stat(r.Device.Location)
	if err != nil {
		return r
	}
	for _, c := range current {
		if c.Parent != nil || c.Device.Driver != r.Device.Driver || !filepath.IsAbs(c.Device.Location) {
			continue
		}
		if other, err := os.Stat(c.Device.Location); err == nil && os.SameFile(port, other) {
			moved := *r
			moved.Device.Location, moved.Path = c.Device.Location, c.Path
			return &moved
		}
	}
	return r
}
