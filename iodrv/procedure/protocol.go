package procedure

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general"
)

const (
	maxFrame   = 4096
	maxRetries = 10
	// usualGap ends a frame that has no other end. It outlasts the 16 ms for
	// which USB adapters hold bytes back.
	usualGap = 50 * time.Millisecond
)

// A protocol is a description's Protocol element, with one device's parameters.
type protocol struct {
	init            procedure
	procedures      []*procedure // in the order of the file
	errors, unasked []*format
	stray           format // says where a frame ends that nothing expects

	timeout    time.Duration // until a reply begins
	pause      time.Duration // the longest within a frame
	settle     time.Duration // for a late reply to pass
	maxSilence time.Duration
	retries    int

	parameters []string // those that a format holds
}

// A procedure is a Get, a Put or the Init.
type procedure struct {
	put     bool
	watched []int // channels
	steps   []step
	pos     diag.Pos
}

// A step is an Out, an In, or else a Wait.
type step struct {
	out, in *format
	wait    time.Duration
}

var errUnknownValue = errors.New("it is sent together with a value that is not known; set that too, or wait until it has been read")

// prepare makes the frames of a Put from the items of its watched channels. All
// are made before the first is sent, so that a bad value sends nothing.
func (p *procedure) prepare(items []general.Item) (err error) {
	for _, s := range p.steps {
		if s.out == nil {
			continue
		}
		for _, v := range s.out.variables {
			it := &items[slices.Index(p.watched, v.channel)]
			if !it.Known {
				return errUnknownValue
			}
			v.text = it.Text
			if v.isText {
				continue
			}
			v.value, err = it.Point.Pipeline.Out(it.Value)
			if err != nil {
				return err
			}
		}
		if err := s.out.render(); err != nil {
			return err
		}
	}
	return nil
}

// A compiler reads a Protocol element.
type compiler struct {
	*protocol
	channels []iodrv.Channel
	device   *iodrv.Config
	problems *diag.List

	inTerminator, outTerminator, forbidden []byte

	bySilence  bool             // some frame has no other end
	gets, puts map[int]diag.Pos // what watches each channel
}

// compile adds every mistake to problems. The protocol can be run if there is none.
func compile(cfg *iodrv.Config, channels []iodrv.Channel, problems *diag.List) *protocol {
	c := compiler{
		protocol: new(protocol), channels: channels, device: cfg, problems: problems,
		gets: map[int]diag.Pos{}, puts: map[int]diag.Pos{},
	}
	nodes := cfg.Custom.All("Protocol")
	if len(nodes) == 0 {
		problems.Errorf(cfg.Pos, "%s has no procedures; add a t:Protocol to the Custom element of its description's connector", cfg.Name)
		return c.protocol
	}
	for _, n := range nodes[1:] {
		problems.Errorf(n.Pos, "a device has one Protocol; move these procedures into the one at line %d", nodes[0].Pos.Line)
	}
	a := c.open(nodes[0])
	c.readOptions(a)
	a.Allow("Init", "Get", "Put", "Error", "Unasked")
	for _, n := range nodes[0].Children {
		switch strings.ToLower(n.Name) {
		case "init":
			c.readSteps(c.open(n), &c.init)
		case "get":
			c.readProcedure(n, false)
		case "put":
			c.readProcedure(n, true)
		case "error":
			c.readError(n)
		case "unasked":
			c.readUnasked(n)
		}
	}
	c.pause = c.timeout
	if c.bySilence {
		c.pause = usualGap
	}
	c.pause = c.duration(a, "endTimeout", c.pause)
	a.Finish()
	return c.protocol
}

func (c *compiler) open(n *iodrv.Node) *attr.Reader { return attr.Read(n, n.Name, n.Pos, c.problems) }

func (c *compiler) readOptions(a *attr.Reader) {
	both := c.bytes(a, "terminator", nil)
	c.inTerminator, c.outTerminator = c.bytes(a, "inTerminator", both), c.bytes(a, "outTerminator", both)
	if a.Has("terminator") && a.Has("inTerminator") && a.Has("outTerminator") {
		a.Ignored("terminator", "inTerminator and outTerminator are both set")
	}
	c.stray.terminator = c.inTerminator
	c.forbidden = c.bytes(a, "forbid", nil)
	c.timeout = c.duration(a, "timeout", time.Second)
	c.retries = int(a.Int("retries", 1, 0, maxRetries))
	// A parameter with an id is the description's own, whatever its name.
	params := attr.ReadParams(c.device, c.problems)
	if p := c.device.Params.Named("Timeout"); p.Given && p.ID == 0 {
		c.timeout = params.Duration("Timeout", time.Millisecond, time.Minute)
	}
	if p := c.device.Params.Named("Retries"); p.Given && p.ID == 0 {
		c.retries = params.Int("Retries", 0, maxRetries)
	}
	c.settle = c.duration(a, "settle", 2*c.timeout)
	c.maxSilence = a.Duration("maxSilence", 0)
}

func (c *compiler) duration(a *attr.Reader, name string, otherwise time.Duration) time.Duration {
	d := a.Duration(name, otherwise)
	if a.Has(name) && d != otherwise && (d < time.Millisecond || d > time.Minute) {
		a.Errorf(name, "%s cannot be %v; give a time from 1ms to 60s", name, d)
	}
	return d
}

func (c *compiler) bytes(a *attr.Reader, name string, otherwise []byte) []byte {
	given, ok := a.Attr(name)
	if !ok {
		return otherwise
	}
	b, err := unescape(given.Value)
	if err != nil {
		a.Errorf(name, "%s: %v", name, err)
	}
	return b
}

func (c *compiler) channel(name string) int {
	return slices.IndexFunc(c.channels, func(ch iodrv.Channel) bool {
		return iec.Fold(ch.Name) == iec.Fold(name) || iec.Fold(ch.Name) == iec.Fold(iec.Identifier(name))
	})
}

func (c *compiler) channelNames() (names []string) {
	for _, ch := range c.channels {
		names = append(names, ch.Name)
	}
	return names
}

// list reads an attribute that names variables.
func (c *compiler) list(a *attr.Reader, key string) (channels []int) {
	for name := range strings.FieldsFuncSeq(a.String(key, ""), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		if i := c.channel(name); i < 0 {
			a.Errorf(key, "there is no variable %.60q; %s", name, diag.Suggest(name, c.channelNames(), "there are"))
		} else if !slices.Contains(channels, i) {
			channels = append(channels, i)
		}
	}
	return channels
}

func (c *compiler) readProcedure(n *iodrv.Node, put bool) {
	a, known := c.open(n), len(*c.problems)
	p := &procedure{put: put, pos: n.Pos}
	p.watched = c.list(a, "watch")
	listed := len(p.watched) > 0
	named := c.readSteps(a, p)
	sound := !(*c.problems)[known:].Failed()
	if !listed {
		p.watched = named
	}
	watchers := c.gets
	if put {
		watchers = c.puts
	}
	for _, i := range p.watched {
		if first, taken := watchers[i]; taken {
			a.Errorf("watch", "the %s at line %d watches %s already; a variable has at most one Get and one Put", n.Name, first.Line, c.channels[i].Name)
			continue
		}
		watchers[i] = n.Pos
		if sound && !put && !slices.Contains(named, i) {
			a.Errorf("watch", "no In gives %s a value; add a converter for it, or do not watch it", c.channels[i].Name)
		}
	}
	switch {
	case !sound:
	case len(p.watched) == 0:
		a.Errorf("watch", `it would never run; name its variables, as in watch="level"`)
	case put && !slices.ContainsFunc(p.steps, func(s step) bool { return s.out != nil }):
		a.Errorf("watch", "it sends nothing; add an Out")
	}
	c.procedures = append(c.procedures, p)
}

// readSteps returns the variables that the steps name.
func (c *compiler) readSteps(a *attr.Reader, p *procedure) (named []int) {
	a.Allow("Out", "In", "Wait")
	a.Finish()
	for _, n := range a.Node.Children {
		var s step
		switch a := c.open(n); strings.ToLower(n.Name) {
		case "out":
			s.out = c.readFormat(a, true, p.watched)
			a.Finish()
		case "in":
			s.in = c.readFormat(a, false, p.watched)
			a.Finish()
		case "wait":
			s.wait = c.duration(a, "time", 0)
			if s.wait == 0 {
				a.Errorf("time", `say how long, as in time="100ms"`)
			}
			a.Finish()
		}
		if f := cmp.Or(s.out, s.in); f != nil {
			for _, v := range f.variables {
				if problem := c.misplaced(p, s, v); problem != "" {
					c.problems.Errorf(n.Pos, "%s: %s", n.Name, problem)
				} else if !slices.Contains(named, v.channel) {
					named = append(named, v.channel)
				}
			}
		}
		p.steps = append(p.steps, s)
	}
	return named
}

func (c *compiler) misplaced(p *procedure, s step, v *field) string {
	switch name := c.channels[v.channel].Name; {
	case p == &c.init:
		return "an Init has no variables; move " + name + " to a Get or a Put"
	case !p.put && s.out != nil:
		return "a Get sends no variable; move " + name + " to a Put, or make it a parameter"
	case len(p.watched) > 0 && !slices.Contains(p.watched, v.channel):
		return "its procedure does not watch " + name + "; add that to watch"
	}
	return ""
}

func (c *compiler) readError(n *iodrv.Node) {
	a := c.open(n)
	f := c.readFormat(a, false, nil)
	f.refusal = fmt.Errorf("the device refuses: %s", a.String("message", f.source))
	a.Finish()
	c.errors = append(c.errors, f)
}

func (c *compiler) readUnasked(n *iodrv.Node) {
	a := c.open(n)
	f := c.readFormat(a, false, nil)
	f.invalidates = c.list(a, "invalidates")
	a.Finish()
	c.unasked = append(c.unasked, f)
}

func (c *compiler) readFormat(a *attr.Reader, out bool, watched []int) *format {
	f, err := parseFormat(trimLayout(a.Node.Text), out, func(v *field) error { return c.bind(v, watched) })
	if err != nil {
		c.problems.Errorf(a.Node.Pos, "%s: %v", a.Node.Name, err)
		return new(format)
	}
	if out {
		f.terminator = c.bytes(a, "terminator", c.outTerminator)
		f.forbidden = slices.Concat(f.terminator, c.outTerminator, c.forbidden)
	} else {
		f.terminator = c.bytes(a, "terminator", c.inTerminator)
	}
	if err := f.complete(out); err != nil {
		c.problems.Errorf(a.Node.Pos, "%s: %v", a.Node.Name, err)
	}
	if !out {
		f.zeroIfAbsent = a.Choice("absent", "bad", "bad", "zero") == "zero"
		if a.Has("absent") && !slices.ContainsFunc(f.variables, func(v *field) bool { return v.has('?') }) {
			a.Errorf("absent", "none of its variables is optional; give one the flag ?, as in %%(level)?f, or remove absent")
		}
		f.length = int(a.Int("length", int64(f.length), int64(len(f.terminator)+1), maxFrame))
		c.bySilence = c.bySilence || f.length == 0 && len(f.terminator) == 0
	} else if f.source == "" && len(f.terminator) == 0 {
		c.problems.Errorf(a.Node.Pos, "%s: it is empty; write the request between its tags", a.Node.Name)
	}
	return f
}

// trimLayout drops the line breaks that an XML editor puts around a text, with
// their indentation. Other spaces count.
func trimLayout(s string) string {
	if rest := strings.TrimLeft(s, " \t\n"); strings.Contains(s[:len(s)-len(rest)], "\n") {
		s = rest
	}
	if rest := strings.TrimRight(s, " \t\n"); strings.Contains(s[len(rest):], "\n") {
		s = rest
	}
	return s
}

// bind gives a converter its variable, or the value of its parameter.
func (c *compiler) bind(v *field, watched []int) error {
	if v.name == "" {
		if len(watched) != 1 {
			return errors.New("it is not clear which variable this is; name it, as in %(level)f, or skip it, as in %*f")
		}
		v.name = c.channels[watched[0]].Name
	}
	v.channel = c.channel(v.name)
	if v.channel >= 0 {
		t := c.channels[v.channel].Type
		v.isText, v.unsigned = t.Kind.IsString(), !t.Kind.IsSigned() && !t.Kind.IsFloat()
		return nil
	}
	p := c.device.Params.Named(v.name)
	if p.Name == "" {
		names := c.channelNames()
		for _, p := range c.device.Params {
			if p.ID != 0 {
				names = append(names, p.Name)
			}
		}
		return fmt.Errorf("there is no variable or parameter %.60q; %s", v.name, diag.Suggest(v.name, names, "there are"))
	}
	v.parameter, v.value, c.parameters = true, p.Value, append(c.parameters, p.Name)
	v.isText, v.unsigned = p.Value.Kind().IsString(), p.Value.Float() >= 0
	if v.isText {
		v.text = []byte(p.Value.Text())
	}
	return nil
}
