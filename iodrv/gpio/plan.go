package gpio

import (
	"cmp"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/warthog618/go-gpiocdev/uapi"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

const longestDebounce = 10 * time.Second

// A setup is how a line is used.
type setup struct {
	flags    uapi.LineFlag
	debounce time.Duration
	counts   bool
}

func (s setup) hasEdges() bool { return s.flags&uapi.LineFlagEdgeMask != 0 }

// A point is what a project or a description says of a channel.
type point struct {
	setup
	chip, address string
}

func (p point) offset() (int, bool) {
	n, err := strconv.ParseUint(p.address, 10, 31)
	return int(n), err == nil
}

// place is the same for two points if they are known to name one line.
func (p point) place() string {
	if offset, isOffset := p.offset(); isOffset {
		p.address = strconv.Itoa(offset)
	}
	return iec.Fold(strings.TrimPrefix(p.chip, "/dev/") + " " + p.address)
}

var flagOf = map[string]uapi.LineFlag{
	"pull-up": uapi.LineFlagBiasPullUp, "pull-down": uapi.LineFlagBiasPullDown, "off": uapi.LineFlagBiasDisabled,
	"open-drain": uapi.LineFlagOpenDrain, "open-source": uapi.LineFlagOpenSource,
	"rising": uapi.LineFlagEdgeRising, "falling": uapi.LineFlagEdgeFalling, "both": uapi.LineFlagEdgeBoth,
}

// lineUsers has the name of the tag that uses a line, by [point.place].
type lineUsers map[string]string

func plan(d *iodrv.Draft) {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	// A line is the same whichever device has it, so the channels' locations say it all.
	d.Location = "GPIO"
	users := lineUsers{}
	for _, sibling := range d.Siblings {
		theirs, _ := sibling.Planned.(lineUsers)
		maps.Copy(users, theirs)
	}
	own := lineUsers{}
	d.Planned = own
	for i := range d.Channels {
		ch := &d.Channels[i]
		ch.Type = cmp.Or(ch.Type, iec.BOOL.Type())
		p, r := readPoint(&d.Config, i, d.Problems)
		ch.Event = p.hasEdges() && !p.counts
		if p.address == "" {
			continue
		}
		if pin, named := targetPin(d.Target, p, r); named {
			p = pin
			ch.Point = ch.Point.With(&iodrv.Node{Attrs: []iodrv.Attr{{Name: "chip", Value: p.chip}, {Name: "address", Value: p.address}}})
		}
		if _, isOffset := p.offset(); isOffset && p.chip == "" {
			r.Errorf("address", "%s is an offset, but on which chip? Set the parameter Chip, or write the line's name; takt scan lists both", p.address)
		} else if user := users[p.place()]; user != "" {
			r.Errorf("address", "its line is %s already; give each point a line of its own", user)
		}
		ch.Location = p.place()
		own[ch.Location] = d.Name + "." + ch.Name
		users[ch.Location] = own[ch.Location]
		if p.flags.IsActiveLow() {
			ch.Location += " active low"
		}
	}
}

func readPoint(cfg *iodrv.Config, channel int, problems *diag.List) (point, *attr.Reader) {
	ch := &cfg.Channels[channel]
	r := attr.Read(ch.Point, cfg.Name+"."+ch.Name, ch.Pos, problems)
	defer r.Finish()
	p := point{address: strings.TrimSpace(r.String("address", "")), chip: r.String("chip", attr.ReadParams(cfg, nil).String("Chip"))}
	if p.address == "" {
		r.Errorf("address", "it has no address; write its line's name or offset")
	}
	if r.Bool("activeLow", false) {
		p.flags |= uapi.LineFlagActiveLow
	}
	p.flags |= flagOf[r.Choice("bias", "", "pull-up", "pull-down", "off")]
	refuse := func(key, meantFor string) {
		if r.Has(key) {
			r.Errorf(key, "%s is for %s; remove it, or change the direction", key, meantFor)
		}
	}

	if ch.Direction == iodrv.Output {
		p.flags |= uapi.LineFlagOutput | flagOf[r.Choice("drive", "", "push-pull", "open-drain", "open-source")]
		refuse("edge", "inputs")
		refuse("debounce", "inputs")
	} else {
		edge := ""
		p.counts = ch.Type.Kind.IsInteger()
		if p.counts {
			edge = "rising"
		}
		p.flags |= uapi.LineFlagInput | flagOf[r.Choice("edge", edge, "rising", "falling", "both")]
		p.debounce = r.Duration("debounce", 0)
		if p.debounce < 0 || p.debounce > longestDebounce {
			r.Errorf("debounce", "debounce cannot be %v; write at most %v", p.debounce, longestDebounce)
		}
		refuse("drive", "outputs")
	}
	switch {
	case ch.Direction > iodrv.Output:
		r.Errorf("", "a line cannot be a %s; make it an input or an output", ch.Direction)
	case !ch.Type.Kind.IsBool() && !p.counts:
		r.Errorf("", "a line cannot be of type %s; make it a BOOL, or an input of an integer type to count edges", ch.Type)
	}
	return p, r
}

// targetPin looks an address up among the Pins of the PLC's description, each a
// row of names such as PIN1 to PIN40. A point on another chip keeps its name.
func targetPin(target *iodrv.Node, p point, r *attr.Reader) (pin point, named bool) {
	for _, node := range target.All("Pins") {
		row := attr.Read(node, "Pins", node.Pos, r.Problems)
		chip, prefix, first := row.String("chip", ""), row.String("prefix", ""), int(row.Int("first", 0, 0, 9999))
		lines := strings.Fields(row.String("lines", ""))
		for offset := range row.Int("count", 0, 0, 9999) {
			lines = append(lines, fmt.Sprint(offset))
		}
		row.Finish()
		digits, prefixed := strings.CutPrefix(iec.Fold(p.address), iec.Fold(prefix))
		n, err := strconv.Atoi(digits)
		if !prefixed || err != nil || p.chip != "" && !strings.EqualFold(p.chip, chip) {
			continue
		}
		if n < first || n >= first+len(lines) {
			r.Errorf("address", "the target has no %s; it has %s%d to %s%d", p.address, prefix, first, prefix, first+len(lines)-1)
			break
		}
		pin = point{p.setup, chip, lines[n-first]}
		_, named = pin.offset()
		if !named {
			r.Errorf("address", "%s is %s, not a GPIO line; check the pin's number", p.address, pin.address)
		}
		break
	}
	return pin, named
}
