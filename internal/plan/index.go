package plan

import (
	"errors"
	"fmt"
	"hash/maphash"
	"math/bits"
	"unicode/utf8"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// ErrNoTag is wrapped by the error for a name that no tag has.
var ErrNoTag = errors.New("there is no tag")

// An Index finds the tags of a plan by name. It is a hash table that holds no
// names, only the tags' numbers: a map would need a folded copy of each name, and
// a core's successor would build it before it could write a stop value.
type Index struct {
	plan  *Plan
	slots []entry // a power of two, of which at most half are used
	used  int
}

// An entry is one name of a tag. The zero entry is a free slot.
type entry struct {
	hash uint32
	tag  int32 // counted from 1; negative for the tag's second name
}

// Index returns a new index of the plan's tags.
func (p *Plan) Index() *Index {
	x := &Index{plan: p, slots: make([]entry, 2<<bits.Len(uint(len(p.Tags))))}
	for i := range p.Tags {
		x.Add(i)
	}
	return x
}

// Add enters a tag that the planner has appended since.
func (x *Index) Add(tag int) {
	t := &x.plan.Tags[tag]
	x.insert(entry{hashOf(t.Name), int32(tag + 1)})
	if t.Alias != "" {
		x.insert(entry{hashOf(t.Alias), -int32(tag + 1)})
	}
}

func (x *Index) insert(e entry) {
	if old := x.slots; 2*x.used >= len(old) {
		x.slots, x.used = make([]entry, 2*len(old)), 0
		for _, kept := range old {
			if kept.tag != 0 {
				x.insert(kept)
			}
		}
	}
	at := e.hash
	for x.slot(at).tag != 0 {
		at++
	}
	*x.slot(at) = e
	x.used++
}

func (x *Index) slot(at uint32) *entry { return &x.slots[at&uint32(len(x.slots)-1)] }

var hashSeed = maphash.MakeSeed()

// hashOf returns the hash of iec.Fold(name), and does not allocate for a usual name.
func hashOf(name string) uint32 {
	var lower [128]byte
	for i := range len(name) {
		c := name[i]
		if c >= utf8.RuneSelf || i == len(lower) {
			return uint32(maphash.String(hashSeed, iec.Fold(name)))
		}
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower[i] = c
	}
	return uint32(maphash.Bytes(hashSeed, lower[:len(name)]))
}

// Lookup returns the tag with that name or second name, in any letter case.
func (x *Index) Lookup(name string) (tag int, found bool) {
	hash := hashOf(name)
	for at := hash; x.slot(at).tag != 0; at++ {
		e := x.slot(at)
		if e.hash != hash {
			continue
		}
		tag = int(max(e.tag, -e.tag)) - 1
		known := x.plan.Tags[tag].Name
		if e.tag < 0 {
			known = x.plan.Tags[tag].Alias
		}
		if known == name || iec.Fold(known) == iec.Fold(name) {
			return tag, true
		}
	}
	return 0, false
}

// Find is Lookup with an error that suggests the nearest name.
func (x *Index) Find(name string) (int, error) {
	if tag, found := x.Lookup(name); found {
		return tag, nil
	}
	known := make([]string, 0, x.used)
	for i := range x.plan.Tags {
		known = append(known, x.plan.Tags[i].Name)
		if alias := x.plan.Tags[i].Alias; alias != "" {
			known = append(known, alias)
		}
	}
	return None, fmt.Errorf("%w %q; %s", ErrNoTag, name, diag.Suggest(name, known, "there are"))
}
