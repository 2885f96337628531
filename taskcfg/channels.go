package taskcfg

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// The keys that the planner takes for itself. All others go to the driver.
var (
	deviceKeys  = []string{"name", "device", "version", "description", "busCycleTask", "simulate", "enabled", "params", "channels", "points", "children"}
	channelKeys = []string{"direction", "tag", "stopValue", "from", "onBad", "writable", "unit", "description"}
	pointKeys   = append([]string{"name", "type"}, channelKeys...)
)

// spareChannels is extra capacity for the few channels that a driver adds, such as "connected".
const spareChannels = 16

// A channelEntry is an entry under channels or points. It is about the channel or
// the bit of that name, or else about all members of the array or structure.
type channelEntry struct {
	element
	name    string
	isPoint bool
}

// configure makes d's draft, and has its driver check and complete it. It returns
// what the project says of the channels, and the bits of those that are bitfields.
func (p *planner) configure(d *device) (entries []channelEntry, bits map[string][]devdesc.Bit) {
	d.draft = &iodrv.Draft{
		Config: iodrv.Config{
			Name: d.name, Description: d.description.Name, Pos: d.pos,
			Channels: slices.Grow([]iodrv.Channel(nil), d.channels+min(d.channels, spareChannels)),
			Params:   p.parameters(d), Custom: customOf(d.wiring()), Options: d.entry.forDriver("device", deviceKeys),
		},
		Parent: d.parent.draft, Siblings: d.competitors(), Configured: map[string]*iodrv.Node{}, Memo: p.memo,
	}
	if target := p.root.description; target != nil {
		d.draft.Target = target.Custom
	}
	if d.mode == d.parent.mode {
		d.parent.children = append(d.parent.children, d.draft)
	}

	byName := map[string]element{}
	for e := range d.entry.get("channels").members() {
		name := channelName(e.key)
		if first := byName[iec.Fold(name)]; first.written() {
			p.problems.Strictf(e.pos(), "the channel %s already has an entry (line %d), whose keys may have no effect; join the two", name, first.line)
		}
		entries, byName[iec.Fold(name)] = append(entries, channelEntry{element: e, name: name}), e
		if keys := e.forDriver("Point", channelKeys); keys != nil {
			d.draft.Configured[iec.Fold(name)] = keys
		}
	}
	bits = p.describedChannels(d, byName)
	entries = append(p.points(d), entries...)
	p.planWithDriver(d)
	return entries, bits
}

// channelName turns a name as the description has it into the channel's: "Input 1.raw" is "Input_1.raw".
func channelName(key string) string {
	end := strings.IndexAny(key, ".[")
	if end < 0 {
		end = len(key)
	}
	return iec.Identifier(key[:end]) + strings.TrimSpace(key[end:])
}

func customOf(description *devdesc.Device) *iodrv.Node {
	custom := description.Custom
	for _, c := range description.Connectors {
		custom = custom.With(c.Custom)
	}
	return custom
}

func (p *planner) describedChannels(d *device, entries map[string]element) map[string][]devdesc.Bit {
	bits, withBits := map[string][]devdesc.Bit{}, p.hasBitChannels(d)
	for _, param := range d.wiring().AllParameters() {
		if !param.IsChannel() {
			continue
		}
		whole := iec.Fold(param.Identifier)
		point, direction := p.describedPoint(param, entries[whole].get("direction"))
		for i, leaf := range p.leavesOf(param) {
			ch := iodrv.Channel{
				Name: param.Identifier + leaf.Path, Type: leaf.Type, Direction: direction, ID: param.ID, Element: i,
				Default: leaf.Value, Min: leaf.Min, Max: leaf.Max, Unit: leaf.Unit, Description: leaf.Description,
				Point: point, Custom: param.Custom, Pos: param.Pos,
			}
			if leaf.Path != "" && leaf.Path[0] != '[' {
				// Declare lays the keys of a whole array over its elements, but knows no structures.
				ch.Name, ch.Point = param.Identifier+"."+leaf.Path, point.With(d.draft.Configured[whole])
			}
			for _, e := range leaf.Enum {
				ch.Enum = append(ch.Enum, iodrv.Enum(e))
			}
			if leaf.Bits != nil {
				bits[ch.Name] = leaf.Bits
			} else if withBits {
				bits[ch.Name] = bitChannelsOf(&leaf)
			}
			d.draft.Declare(ch)
		}
	}
	return bits
}

// describedPoint returns a channel's Point element, and its direction apart. Only
// a channel that has one can be given another direction: its driver is made for that.
func (p *planner) describedPoint(param *devdesc.Parameter, chosen element) (*iodrv.Node, iodrv.Direction) {
	direction := iodrv.Input
	if param.Channel == devdesc.Output {
		direction = iodrv.Output
	}
	point := param.Custom.Child("Point")
	if a, ok := point.Attr("direction"); ok {
		direction = p.direction(a.Value, a.Pos, direction)
		rest := *point
		rest.Attrs = slices.DeleteFunc(slices.Clone(point.Attrs), func(a iodrv.Attr) bool { return strings.EqualFold(a.Name, "direction") })
		point = &rest
	}
	if point != nil && chosen.given() {
		direction = p.direction(chosen.word(), chosen.pos(), direction)
	}
	return point, direction
}

func (p *planner) direction(word string, at diag.Pos, otherwise iodrv.Direction) (direction iodrv.Direction) {
	if direction.UnmarshalText([]byte(word)) != nil || direction == iodrv.Variable {
		p.problems.Errorf(at, "%.60q is no direction; write input, output, setting or command", word)
		return otherwise
	}
	return direction
}

// points declares the channels that d's entry lists.
func (p *planner) points(d *device) (entries []channelEntry) {
	points, b := d.entry.get("points"), d.binding
	if points.given() && b.missing == "" && (b.library == nil || !b.library.Points) {
		p.problems.Errorf(points.pos(), "%s takes no points, since its description says which channels it has; set those up under channels, or list the points on a child", d.name)
		d.incomplete = true
		return nil
	}
	for e := range points.entries() {
		name, chosen := p.name(e.get("name")), e.get("direction")
		t, indices, err := pointType(e.get("type").word())
		if err != nil {
			p.problems.Errorf(e.get("type").pos(), "%v", err)
		}
		if name == "" || err != nil || chosen.rejected() || e.get("type").rejected() {
			d.incomplete = true
			continue
		}
		ch := iodrv.Channel{Name: name, Type: t, Point: e.tree("Point", pointKeys), Pos: e.pos()}
		if chosen.given() {
			ch.Direction = p.direction(chosen.word(), chosen.pos(), iodrv.Input)
		}
		for i := range max(indices.count, 1) {
			if indices.count > 0 {
				ch.Name, ch.Element = name+"["+strconv.Itoa(indices.first+i)+"]", i
			}
			if channel := d.draft.Declare(ch); !chosen.given() {
				d.draft.Undirected = append(d.draft.Undirected, channel)
			}
		}
		entries = append(entries, channelEntry{e, name, true})
	}
	return entries
}

// A span is the indices of an array; its count is 0 for what is none.
type span struct{ first, count int }

var arrayType = regexp.MustCompile(`(?i)^ARRAY\s*\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]\s*OF\s+(.+)$`)

// pointType reads an elementary type or an array of one. Without a type, the driver may supply it.
func pointType(text string) (t iec.Type, indices span, err error) {
	if len(text) > len("ARRAY") && strings.EqualFold(text[:len("ARRAY")], "ARRAY") {
		m := arrayType.FindStringSubmatch(text)
		if m == nil {
			return t, indices, fmt.Errorf(`%.60q is no array that a point can be; write one like "ARRAY[1..8] OF INT"`, text)
		}
		first, _ := strconv.Atoi(m[1]) // at most nine digits, so this cannot fail
		last, _ := strconv.Atoi(m[2])
		if last < first {
			return t, indices, fmt.Errorf("%.60q has no elements; write the lower index first", text)
		}
		text, indices = m[3], span{first, last - first + 1}
	}
	if text != "" {
		t, err = iec.ParseType(text)
	}
	return t, indices, err
}
