package ssi

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/ssi"
)

func plan(d *iodrv.Draft) {
	ssilink.CheckEnds(&d.Config, d.Problems)
	l := locator{link: ssilink.Read(&d.Config, d.Problems), draft: d}
	d.Planned = l.link
	for _, other := range d.Siblings {
		if link, isLink := other.Planned.(*ssilink.Link); isLink && l.link.Listen != "" {
			checkPort(d, l.link.Listen, other, link.Listen)
		}
	}
	d.Location = strings.ToLower(cmp.Or(l.link.Connect, "listening on "+l.link.Listen))
	table := general.Plan(d, l.syntax())
	d.Vetter = nil // a stop value that does not fit leaves as invalid, which is safe
	for _, channels := range gather(table, l.places) {
		checkMessage(d, channels, l.places)
	}
}

// checkPort reports a link that could not listen beside another. One that listens
// on every interface takes its port on each of them.
func checkPort(d *iodrv.Draft, listen string, other *iodrv.Draft, otherListen string) {
	const taken = "%s listens on %s, like %s; give each link a port of its own"
	host, port, _ := net.SplitHostPort(listen)
	otherHost, otherPort, _ := net.SplitHostPort(otherListen)
	everywhere := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	switch {
	case listen == otherListen:
		d.Problems.Errorf(d.Pos, taken, d.Name, listen, other.Name)
	case port == otherPort && (everywhere(host) || everywhere(otherHost)):
		d.Problems.Strictf(d.Pos, taken, d.Name, "port "+port, other.Name)
	}
}

// A place is where a point lives: an item of a message.
type place struct {
	frame ssi.Frame // with its address, format and pulse time
	item  ssi.Item
}

func (p *place) isCommand() bool { return p.frame.Format.Base() == ssi.Command }

// area tells one message from another.
func area(f *ssi.Frame) uint64 {
	a := f.Address
	return uint64(f.Type)<<40 | uint64(a.Region)<<32 | uint64(a.Component)<<24 | uint64(a.Module)<<16 | uint64(a.Value)<<8 | uint64(a.Subaddress)
}

// address words a place as its message's address and its index.
func address(p general.Place) string {
	a := p.Area
	return fmt.Sprintf("%d.%d.%d.%d.%d.%d[%d]", byte(a>>40), byte(a>>32), byte(a>>24), byte(a>>16), byte(a>>8), byte(a), p.Start)
}

// A locator finds the places of a device's points, in the order of its channels.
type locator struct {
	link   *ssilink.Link
	draft  *iodrv.Draft // nil in the core
	places []place

	address, index string // as written for the previous point
	lost           bool   // that one has no place
}

func (l *locator) syntax() general.Syntax {
	return general.Syntax{Keys: []string{"address", "index"}, Address: address, Locate: l.locate}
}

func (l *locator) locate(ch *iodrv.Channel, problems *diag.List) (general.Place, bool) {
	p, ok := l.find(ch, problems)
	l.lost = !ok
	if ok && l.draft != nil {
		ok = l.complete(ch, &p, problems)
	}
	l.places = append(l.places, p)
	return general.Place{Area: area(&p.frame), Start: p.item.Index}, ok
}

// find gives the elements of an array or a structure the indices after the first one's.
func (l *locator) find(ch *iodrv.Channel, problems *diag.List) (p place, ok bool) {
	address, given := ch.Point.Attr("address")
	index, _ := ch.Point.Attr("index")
	follows := ch.Element > 0 && address.Value == l.address && index.Value == l.index
	l.address, l.index = address.Value, index.Value
	switch {
	case follows && l.lost:
		return p, false
	case follows:
		p = l.places[len(l.places)-1]
		next := p.item.Index + 1
		p.item, ok = p.frame.Format.Item(next)
		if !ok {
			problems.Errorf(ch.Pos, "%s would be index %d, and DF %d has only %s; make the array shorter, or start it earlier", ch.Name, next, p.frame.Format, ssilink.Indices(p.frame.Format))
		}
		return p, ok
	case !given:
		problems.Errorf(ch.Pos, `%s has no address; give it one such as "4.255.3.4.1.0"`, ch.Name)
		return p, false
	}
	var err error
	p.frame, err = l.link.Frame(address.Value)
	if err != nil {
		problems.Errorf(address.Pos, "%s: %v", ch.Name, err)
		return p, false
	}
	p.item, err = ssilink.Item(p.frame.Format, cmp.Or(index.Value, "0"))
	if err != nil {
		problems.Errorf(index.Pos, "%s: %v", ch.Name, err)
	}
	return p, err == nil
}

// rawKind returns the type that holds every value of an item.
func rawKind(it ssi.Item) iec.Kind {
	switch {
	case it.Kind == ssi.Bit:
		return iec.BOOL
	case it.Kind == ssi.Text:
		return iec.STRING
	case it.Kind == ssi.Real:
		return iec.REAL
	case it.Kind == ssi.Integer:
		return iec.DINT
	case it.Kind == ssi.Pattern && it.Bits > 8:
		return iec.WORD
	case it.Kind == ssi.Pattern:
		return iec.BYTE
	case it.Bits > 8:
		return iec.UDINT
	}
	return iec.USINT
}

// transparentSize is that of DF 6 and 8, in bytes.
const transparentSize = 8

// complete gives a channel what follows from its place, and checks the rest.
func (l *locator) complete(ch *iodrv.Channel, p *place, problems *diag.List) bool {
	if _, undirected := slices.BinarySearch(l.draft.Undirected, len(l.places)); p.isCommand() && (undirected || ch.Direction == iodrv.Output && ch.ID != 0) {
		ch.Direction = iodrv.Command // a description has only inputs and outputs
	}
	ch.Report = ch.Direction == iodrv.Output
	raw := rawKind(p.item)
	if ch.Type.Kind == 0 {
		ch.Type = raw.Type()
		switch {
		case raw != iec.STRING:
		case p.frame.Format.Base() != ssi.String:
			ch.Type.Len = transparentSize
		case ch.Direction == iodrv.Input:
			ch.Type.Len = ssi.MaxString
		default:
			ch.Type.Len = l.link.Dialect.StringLimit
		}
	}
	if problem := unsuitable(ch, p); problem != "" {
		problems.Errorf(ch.Pos, "%s.%s %s", l.draft.Name, ch.Name, problem)
		return false
	}
	if raw != iec.STRING { // for counter, threshold and invalid to go by
		ch.Point = ch.Point.With(&iodrv.Node{Attrs: []iodrv.Attr{{Name: "raw", Value: raw.String()}}})
	}
	if p.item.Kind == ssi.Double && ch.Type.Kind.IsInteger() && ch.Enum == nil {
		for s := range ssi.Error + 1 {
			ch.Enum = append(ch.Enum, iodrv.Enum{Name: s.String(), Value: iec.FromBits(ch.Type.Kind, uint64(s))})
		}
	}
	return true
}

// unsuitable says what is wrong with a point, if anything.
func unsuitable(ch *iodrv.Channel, p *place) string {
	kind, text, df := ch.Type.Kind, p.item.Kind == ssi.Text, "DF "+strconv.Itoa(int(p.frame.Format))
	if text && p.frame.Format.Base() != ssi.String && !kind.IsString() {
		if _, raw := ch.Point.Attr("raw"); raw || kind.Bits() != 8*transparentSize {
			return "is 8 transparent bytes; make it a STRING(8) or an LWORD, without raw"
		}
		return ""
	}
	for _, key := range []string{"raw", "order", "bits"} {
		if _, given := ch.Point.Attr(key); given {
			return "cannot have " + key + ", since " + df + " says how it lies on the wire; remove that"
		}
	}
	switch {
	case text != kind.IsString():
		return "cannot be a " + kind.String() + ", since that index of " + df + " is a " + rawKind(p.item).String() + "; change its type, or leave it out"
	case p.item.Kind == ssi.Double && kind.IsBool():
		return "is a double message, whose four states a BOOL cannot hold; leave out its type, or use the indices 0 to 15"
	case !p.isCommand():
	case ch.Direction == iodrv.Output || ch.Direction == iodrv.Setting:
		return "is a pulse, which must never be repeated; make it a command, or an input to receive it"
	case ch.Direction == iodrv.Command && (!kind.IsBool() || p.item.Kind != ssi.Bit):
		return "is a pulse; make it a BOOL, with its command number as the index"
	}
	return ""
}

// gather returns the channels of each message that is sent. A pulse is one of its own.
func gather(t *general.Table, places []place) (messages [][]int) {
	byArea := map[uint64]int{}
	for i := range t.Points {
		p := &t.Points[i]
		if p.Len == 0 || p.Direction == iodrv.Input {
			continue
		}
		if m, shared := byArea[p.Area]; shared && !places[i].isCommand() {
			messages[m] = append(messages[m], i)
		} else {
			byArea[p.Area], messages = len(messages), append(messages, []int{i})
		}
	}
	return messages
}

func overlap(a, b ssi.Item) bool {
	return a.Index == b.Index || max(a.Index, b.Index) < ssilink.MessageStatus && a.Overlaps(b)
}

func checkMessage(d *iodrv.Draft, channels []int, places []place) {
	for n, i := range channels {
		if k := slices.IndexFunc(channels[:n], func(j int) bool { return overlap(places[i].item, places[j].item) }); k >= 0 {
			d.Problems.Errorf(d.Channels[i].Pos, "%s.%s overlaps %s, and what is sent must have its index to itself; change one of them", d.Name, d.Channels[i].Name, d.Channels[channels[k]].Name)
		}
	}
	first, format := &d.Channels[channels[0]], places[channels[0]].frame.Format
	value, _ := format.Item(0)
	if value.Kind != ssi.Bit && !slices.ContainsFunc(channels, func(i int) bool { return overlap(places[i].item, value) }) {
		d.Problems.Errorf(first.Pos, "%s.%s would be sent with a false 0 as the message's %s; add a point for index 0", d.Name, first.Name, value.Name)
	}
}
