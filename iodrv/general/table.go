package general

import (
	"cmp"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// A Syntax says how a protocol's points are written.
type Syntax struct {
	// Keys are the protocol's own keys of a point.
	Keys []string
	// Poll is the poll of an input that has none: a period, or "once". It is
	// empty for a protocol whose inputs are all spontaneous.
	Poll string
	// PollAlias, if not empty, is the protocol's own word for the key poll.
	PollAlias string
	// Fixed says that the Service can write any address, so that a station may have
	// setup writes and a heartbeat. Their messages have no Data, and one item.
	Fixed bool
	// Address words a place for [iodrv.Channel.Location]. It may be nil.
	Address func(Place) string
	// Decoded says that the protocol reads and writes its values by itself, as
	// one of text does. A key such as order then has no effect.
	Decoded bool
	// Locate reads a point's address, and may be nil. It returns false after it
	// has reported a problem.
	Locate func(ch *iodrv.Channel, problems *diag.List) (Place, bool)
}

// A Place is a hardware address.
type Place struct {
	Area  uint64 // what a message can span: a table of registers, a telegram
	Start int
	// Word is the size in bytes of what one address holds. With 0, a point takes
	// one address whatever its type.
	Word   int
	Bit    int // within the word, if HasBit
	HasBit bool
}

// A Point is a channel with its address. The elements of an array or a
// structure follow one another from the address of the first.
type Point struct {
	*iodrv.Channel
	Place
	Len      int // how many addresses it takes; 0 if its address is wrong
	Pipeline *pipeline.Pipeline
	Group    *Group // or nil
	Poll     Poll
	// ScaleFrom, if not nil, holds the point's power of ten. Both must be given to
	// the same [Inputs], in any order.
	ScaleFrom *Point

	scaled       bool // it has the key scaleFrom
	scaleChannel int  // of ScaleFrom
	writeOnly    bool // a setting that is never read
}

// End returns the first address after the point.
func (p *Point) End() int { return p.Start + p.Len }

// Polled reports whether the point is ever read: an input or a setting, or an
// output that is compared.
func (p *Point) Polled() bool {
	return p.Direction == iodrv.Input || p.Direction == iodrv.Setting && !p.writeOnly || p.Direction == iodrv.Output && p.Poll != Poll{}
}

// A Poll says when a point is read. The zero Poll is on request only.
type Poll struct {
	AtStart bool // and after each loss of the station
	Idle    bool // again and again
	Period  time.Duration
	Aligned bool // to the wall clock, as it is when the station is loaded
}

// A Group is a set of points that the user has formed by hand.
type Group struct {
	Name            string
	raised          bool
	writeOnChange   bool
	writeTogether   bool // adjacent outputs go along with one that has changed
	triggerOnChange bool
	triggerKind     iec.Kind
	node            *iodrv.Node
}

// A Table maps a station's channels to hardware addresses.
type Table struct {
	Points []Point // one for each channel that the device had before Plan
	// Fixed has the setup writes and the heartbeat, if the Syntax allows them.
	Fixed  []*Fixed
	groups []*Group
	device *iodrv.Node // the keys that apply to all points
}

// Vet returns why a point cannot be sent a value, as far as its pipeline knows.
func (t *Table) Vet(channel int, v iec.Value) error { return t.Points[channel].vet(v) }

func (p *Point) vet(v iec.Value) (err error) {
	switch {
	case p.Len == 0:
	case p.Word > 0:
		err = p.Pipeline.Encode(make([]byte, p.Pipeline.Size()), v)
	default:
		_, err = p.Pipeline.Out(v)
	}
	return err
}

// Plan checks a station's points and groups, and declares its own tags. Channels
// that the protocol declares afterwards are left to it.
func Plan(d *iodrv.Draft, syntax Syntax) *Table {
	t := readTable(&d.Config, len(d.Channels), syntax, d.Problems)
	for i := range t.Points {
		if p := &t.Points[i]; syntax.Address != nil && p.Len > 0 {
			p.Location = strings.TrimSpace(syntax.Address(p.Place) + " " + p.Pipeline.Layout())
		}
		// An output keeps its limits to itself: out of them it holds, and is a fault.
		if p := &t.Points[i]; p.Direction != iodrv.Output {
			low, high := p.Pipeline.Limits()
			p.Min, p.Max = cmp.Or(low, p.Min), cmp.Or(high, p.Max)
		}
	}
	t.checkEffects(d)
	d.Vetter = t
	PlanLink(d)
	for _, g := range t.groups {
		t.declareGroup(d, g)
	}
	return t
}

// Parse returns the table of a station that Plan has accepted; see [iodrv.Parse].
func Parse(cfg *iodrv.Config, syntax Syntax) (*Table, error) {
	return iodrv.Parse(cfg, syntax.readPlanned)
}

// Load is [Parse] without the error, which a driver should prefer to have.
func Load(cfg *iodrv.Config, syntax Syntax) *Table { return syntax.readPlanned(cfg, new(diag.List)) }

func (s Syntax) readPlanned(cfg *iodrv.Config, problems *diag.List) *Table {
	points := cfg.Channel(statusTags[0].Name)
	if points < 0 {
		points = len(cfg.Channels)
	}
	return readTable(cfg, points, s, problems)
}

type tableReader struct {
	Syntax
	device   *iodrv.Node // what applies to all its points
	keys     []string    // of the value pipeline
	problems *diag.List
	table    *Table
}

func readTable(cfg *iodrv.Config, points int, syntax Syntax, problems *diag.List) *Table {
	t := &Table{Points: make([]Point, points)}
	r := tableReader{syntax, cfg.Custom.Child("Defaults").With(cfg.Options), pipeline.Keys(), problems, t}
	device := r.open(r.device, cfg.Name, cfg.Pos)
	fallback := r.poll(device, r.defaultPoll())
	polls := r.groups(append(cfg.Custom.All("Group"), device.Children("groups")...), fallback)
	t.device = r.device
	r.fixed(cfg, device)
	device.Finish()

	var written Place // the previous point's address as the user wrote it
	sound := false    // the previous point has no problem
	for i := range t.Points {
		p, known := &t.Points[i], len(*problems)
		p.Channel = &cfg.Channels[i]
		if sound && p.Element > 0 && p.declaredLike(&t.Points[i-1]) {
			last := &t.Points[i-1]
			p.Group, p.Poll, p.writeOnly, p.scaled = last.Group, last.Poll, last.writeOnly, last.scaled
			written = r.locate(p, t.Points[:i], written, last)
			sound = len(*problems) == known
			continue
		}
		own := r.open(p.Point, cfg.Name+"."+p.Name, p.Pos)
		own.Allow(syntax.Keys...)
		p.Group = r.groupOf(own)
		switch p.Direction {
		case iodrv.Input:
			p.Poll = r.poll(own, polls[p.Group])
		case iodrv.Setting:
			p.writeOnly = syntax.Locate != nil && syntax.Poll != "" && own.Bool("writeOnly", false)
			if !p.writeOnly {
				p.Poll = r.poll(own, polls[p.Group])
			}
		case iodrv.Output:
			p.Poll = r.poll(own, Poll{})
		}
		r.readScaleFrom(p, own)
		own.Finish()
		written = r.locate(p, t.Points[:i], written, nil)
		sound = len(*problems) == known
	}
	r.linkScales()
	return t
}

// declaredLike reports whether p has the keys of other, as the elements of an array do.
func (p *Point) declaredLike(other *Point) bool {
	return p.Point == other.Point && p.Direction == other.Direction && p.Type == other.Type
}

func (r tableReader) open(n *iodrv.Node, what string, at diag.Pos) *attr.Reader {
	a := attr.Read(n, what, at, r.problems)
	a.Allow(r.keys...)
	return a
}

func (r tableReader) defaultPoll() Poll {
	poll, _ := parsePoll(r.Poll)
	return poll
}

const shortestPoll = time.Millisecond

func parsePoll(s string) (poll Poll, ok bool) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "request", "off":
		return Poll{}, true
	case "once":
		return Poll{AtStart: true}, true
	case "idle":
		return Poll{AtStart: true, Idle: true}, true
	}
	period, err := iec.ParseDuration(s)
	if err != nil || period < shortestPoll {
		return Poll{}, false
	}
	return Poll{AtStart: true, Period: period}, true
}

func (r tableReader) poll(a *attr.Reader, inherited Poll) Poll {
	if r.Poll == "" {
		return Poll{}
	}
	poll, key := inherited, "poll"
	if r.PollAlias != "" && a.Has(r.PollAlias) && !a.Has(key) {
		key = r.PollAlias
	}
	if given, ok := a.Attr(key); ok {
		poll, ok = parsePoll(given.Value)
		if !ok {
			remedy, mistyped := textfile.MistypedNumber(given.Value)
			if !mistyped {
				remedy = "give a period of at least " + shortestPoll.String() + ", or once, idle or request"
			}
			a.Errorf(key, "%s cannot be %q; %s", key, given.Value, remedy)
		}
	}
	poll.Aligned = a.Bool("align", inherited.Aligned) && poll.Period > 0
	return poll
}

func (r tableReader) groupOf(a *attr.Reader) *Group {
	name, given := a.Attr("group")
	if !given {
		return nil
	}
	var names []string
	for _, g := range r.table.groups {
		if iec.Fold(g.Name) == iec.Fold(iec.Identifier(name.Value)) {
			return g
		}
		names = append(names, g.Name)
	}
	a.Errorf("group", "the device has no group %q; %s", name.Value, diag.Suggest(name.Value, names, "under groups it has"))
	return nil
}

// locate gives a point its address and its pipeline. previous is the address that
// was written for the last of the points before it. like, if not nil, is a point
// with the same keys, whose pipeline may serve as the pattern.
func (r tableReader) locate(p *Point, before []Point, previous Place, like *Point) (written Place) {
	ok := true
	if r.Locate != nil {
		written, ok = r.Locate(p.Channel, r.problems)
	}
	p.Place = written
	if ok && len(before) > 0 && p.Element > 0 && written == previous {
		p.Place = before[len(before)-1].next()
	}
	if ok && like != nil && like.Len > 0 && p.Type == like.Type && p.Direction == like.Direction && p.Word == like.Word && !p.HasBit && !like.HasBit {
		p.Pipeline, p.Len = like.Pipeline.Clone(), like.Len
		return written
	}
	spec := pipeline.Point{
		Type: p.Type, Written: p.Direction != iodrv.Input, Decoded: r.Decoded, Scaled: p.scaled,
		WriteOnly: p.Direction == iodrv.Output || p.Direction == iodrv.Command || p.writeOnly,
		Own:       (&iodrv.Node{Pos: p.Pos}).With(p.Point), Above: []*iodrv.Node{nil, r.device},
		Word: p.Word, Bit: p.Bit, HasBit: p.HasBit,
	}
	if p.Group != nil {
		spec.Above[0] = p.Group.node
	}
	if p.Type.Kind == 0 {
		if ok {
			r.problems.Errorf(p.Pos, "%s has no type; give it one, such as INT or REAL", p.Name)
		}
		spec.Type, spec.Own, spec.Above, ok = iec.LINT.Type(), nil, nil, false
	}
	p.Pipeline = pipeline.Parse(spec, r.problems)
	if ok {
		p.Len = 1
		if p.Word > 0 {
			p.Len = p.Pipeline.Size() / p.Word
		}
	}
	return written
}

// next returns the place of the array element after p.
func (p *Point) next() Place {
	next := p.Place
	if next.HasBit && next.Bit+1 < 8*p.Pipeline.Size() {
		next.Bit++
	} else {
		next.Start, next.Bit = p.End(), 0
	}
	return next
}
