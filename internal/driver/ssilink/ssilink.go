// Package ssilink is what all ends of an SSI link need: its parameters, its line,
// and frames and values in words. The driver, the simulated substation and
// "takt ssi" share it. A Link never changes, so any goroutine may use it.
package ssilink

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a gateway's image has no time zone files

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/line"
	"github.com/taktplc/takt/ssi"
)

// Params returns a link's parameters with their defaults.
func Params() iodrv.Params {
	span := func(d time.Duration) iec.Value { return iec.FromBits(iec.TIME, uint64(d.Milliseconds())) }
	return iodrv.Params{
		{Name: "Connect", Value: iec.Text("")},
		{Name: "Listen", Value: iec.Text("")},
		{Name: "Peer", Value: iec.Text("")},
		{Name: "Timeout", Value: span(2 * time.Second)},
		{Name: "Refresh", Value: span(0)},
		{Name: "Formats", Value: iec.Text("")},
		{Name: "DefaultPulse", Value: iec.Text("100ms")},
		{Name: "PulseTimes", Value: iec.Text("")},
		{Name: "AliveAddress", Value: iec.Text("")},
		{Name: "AliveCommand", Value: iec.Zero(iec.USINT)},
		{Name: "AliveInterval", Value: span(10 * time.Second)},
		{Name: "AliveTimeout", Value: span(0)},
		{Name: "MaxString", Value: iec.FromBits(iec.UINT, 57)},
		{Name: "BigEndian", Value: iec.Text("")},
		{Name: "TwosComplement", Value: iec.Bool(false)},
		{Name: "ShortSingles", Value: iec.Bool(false)},
		{Name: "HighBitFirst", Value: iec.Bool(false)},
		{Name: "ValidBits", Value: iec.Bool(false)},
		{Name: "InvalidMask", Value: iec.Zero(iec.WORD)},
		{Name: "TimeZone", Value: iec.Text("local")},
		{Name: "PeerTime", Value: iec.Bool(true)},
	}
}

// A Link is what the parameters say.
type Link struct {
	Connect, Listen  string     // host:port
	Peer             netip.Addr // the only host that may connect, if valid
	Timeout, Refresh time.Duration

	Dialect  ssi.Dialect
	Zone     *time.Location
	PeerTime bool // a timed message gives its tags its time

	Alive         ssi.Frame
	AliveInterval time.Duration // 0 if none is sent
	AliveTimeout  time.Duration // 0 if the peer may be silent

	formats [256]ssi.Format // by type
	pulses  []ssi.Pulse     // the default, and then PulseTimes
}

// missedAlives is how many alive intervals the peer may be silent, unless set.
const missedAlives = 3

// A reader adds the kinds of values that only SSI has.
type reader struct{ attr.Params }

// Read returns a device's link, and adds every mistake to problems.
func Read(device *iodrv.Config, problems *diag.List) *Link {
	r := reader{attr.ReadParams(device, problems)}
	l := &Link{
		Connect: r.endpoint("Connect"), Listen: r.endpoint("Listen"),
		Timeout: r.duration("Timeout", false), Refresh: r.duration("Refresh", true),
		Dialect: r.dialect(), Zone: r.zone(), PeerTime: r.Bool("PeerTime"),
		AliveTimeout: r.duration("AliveTimeout", true),
		formats:      r.formats(),
	}
	if peer := r.String("Peer"); peer != "" {
		var err error
		l.Peer, err = netip.ParseAddr(peer)
		if err != nil || l.Listen == "" {
			r.Refuse("Peer", "give the IP address of the host that may connect, on a link with Listen")
		}
	}
	l.pulses = append(l.pulses, r.pulse("DefaultPulse", r.String("DefaultPulse")))
	for _, text := range r.List("PulseTimes") {
		l.pulses = append(l.pulses, r.pulse("PulseTimes", text))
	}
	r.alive(l)
	return l
}

// CheckEnds reports a link that does not either connect or listen.
func CheckEnds(device *iodrv.Config, problems *diag.List) {
	switch r := attr.ReadParams(device, problems); {
	case r.String("Connect") == "" && r.String("Listen") == "":
		problems.Errorf(device.Pos, `%s has neither Connect nor Listen; under params give it one, such as Connect: "192.0.2.10:2073"`, device.Name)
	case r.String("Connect") != "" && r.String("Listen") != "":
		r.Refuse("Listen", "the link has Connect too, so remove one of them")
	}
}

// duration reads a time. An optional one may also be 0.
func (r reader) duration(name string, optional bool) time.Duration {
	if optional && r.Value(name).Duration() == 0 {
		return 0
	}
	return r.Duration(name, 10*time.Millisecond, 24*time.Hour)
}

func (r reader) endpoint(name string) string {
	text := r.String(name)
	if text == "" {
		return ""
	}
	if port, err := strconv.ParseUint(strings.TrimPrefix(text, ":"), 10, 16); err == nil && port > 0 && name == "Listen" {
		return ":" + strconv.Itoa(int(port))
	}
	address, ok := line.HostPort(text, ssi.Port)
	if !ok {
		r.Refuse(name, `give a host and a port, such as "192.0.2.10:2073"`)
	}
	return address
}

func (r reader) dialect() ssi.Dialect {
	d := ssi.Dialect{
		TwosComplement: r.Bool("TwosComplement"), ShortSingles: r.Bool("ShortSingles"),
		HighBitFirst: r.Bool("HighBitFirst"), ValidBits: r.Bool("ValidBits"),
		InvalidMask: uint16(r.Value("InvalidMask").Bits()), StringLimit: r.Int("MaxString", 1, ssi.MaxString),
	}
	fields := map[string]*bool{"length": &d.BigLength, "status": &d.BigStatus, "floats": &d.BigFloats, "words": &d.BigWords}
	for _, name := range r.List("BigEndian") {
		if field := fields[strings.ToLower(name)]; field != nil {
			*field = true
		} else {
			r.Errorf("BigEndian", "BigEndian cannot have %.60q; list any of length, status, floats and words", name)
		}
	}
	return d
}

func (r reader) zone() *time.Location {
	name := r.String("TimeZone")
	if strings.EqualFold(name, "local") {
		return time.Local
	}
	if fixed, err := time.Parse("-07:00", name); err == nil {
		_, offset := fixed.Zone()
		return time.FixedZone(name, offset)
	}
	if strings.EqualFold(name, "UTC") {
		return time.UTC
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		r.Refuse("TimeZone", `give local, UTC, a name such as Europe/Vienna, or an offset such as "+01:00"`)
		return time.UTC
	}
	return zone
}

func (r reader) formats() (formats [256]ssi.Format) {
	var listed []uint64
	for t := range formats {
		formats[t] = ssi.Format(t)
	}
	for _, entry := range r.List("Formats") {
		left, right, _ := strings.Cut(entry, "=")
		t, badType := strconv.ParseUint(strings.Trim(left, " \t:"), 10, 8)
		df, badFormat := strconv.ParseUint(strings.TrimSpace(right), 10, 8)
		switch {
		case badType != nil || badFormat != nil || !ssi.Format(df).IsData():
			r.Errorf("Formats", "Formats cannot have %.60q; write type=DF, with a type up to 255 and a DF from 1 to 13 or 101 to 113", entry)
		case slices.Contains(listed, t):
			r.Errorf("Formats", "Formats has type %d twice; remove one", t)
		default:
			formats[t], listed = ssi.Format(df), append(listed, t)
		}
	}
	return formats
}

// pulse reads a time, with "overwrite" after it if that is allowed, or the byte itself.
func (r reader) pulse(name, text string) ssi.Pulse {
	length, overwrite := strings.CutSuffix(strings.ToLower(text), "overwrite")
	var p ssi.Pulse
	if code, err := iec.Parse(iec.BYTE.Type(), strings.TrimSpace(length)); err == nil {
		p = ssi.Pulse(code.Bits())
	} else if d, err := iec.ParseDuration(strings.TrimSpace(length)); err == nil {
		p, _ = ssi.PulseOf(d)
	}
	if p.Duration() == 0 {
		r.Errorf(name, "%s: %.60q is no pulse time; give 1 to 31 times 50ms, 500ms, 1s or 10s", name, text)
	}
	if overwrite {
		p |= ssi.Overwrite
	}
	return p
}

func (r reader) alive(l *Link) {
	address := r.String("AliveAddress")
	if address == "" {
		if r.Given("AliveInterval") {
			r.Errorf("AliveInterval", `the alive signal has no address; give an AliveAddress such as "13.255.3.0.0.0"`)
		}
		r.Ignored("AliveCommand", "without an AliveAddress no alive signal is sent")
		return
	}
	var err error
	l.Alive, err = l.Frame(address)
	switch {
	case err != nil:
		r.Errorf("AliveAddress", "AliveAddress: %v", err)
	case l.Alive.Format.Base() != ssi.Command:
		r.Refuse("AliveAddress", "the alive signal is a command, so give a type whose DF is 13")
	}
	l.Alive.Command, l.AliveInterval = uint8(r.Value("AliveCommand").Bits()), r.duration("AliveInterval", false)
	if l.AliveTimeout == 0 && !r.Given("AliveTimeout") {
		l.AliveTimeout = missedAlives * l.AliveInterval
	}
}

// Frame returns the message at an address, with its format and pulse time.
func (l *Link) Frame(address string) (ssi.Frame, error) {
	p, err := ssi.ParsePeripheral(address)
	f := ssi.Frame{Address: p.Address, Type: p.Type, Format: l.formats[p.Type]}
	switch {
	case err != nil:
		return f, err
	case !f.Format.IsData():
		return f, fmt.Errorf(`type %d has no data format; add it to Formats, such as "%d=4"`, p.Type, p.Type)
	case f.Format.Base() == ssi.Command && int(p.Pulse) < len(l.pulses):
		f.Pulse = l.pulses[p.Pulse]
	case f.Format.Base() == ssi.Command:
		return f, fmt.Errorf("the address picks pulse time %d, but PulseTimes lists %d; add to it, or pick another", p.Pulse, len(l.pulses)-1)
	case p.Pulse > 0:
		return f, fmt.Errorf("only a command has a pulse time, and type %d is DF %d; remove the :%d", p.Type, f.Format, p.Pulse)
	case f.Format.Base() == ssi.String:
		return f, f.Set(0, ssi.Value{Text: []byte{0}}) // there is no empty one
	}
	return f, nil
}

// errContradiction says that a frame's DF is not that of its type.
var errContradiction = errors.New("the data format is not the one that Formats gives its type")

// Check holds a data frame against the type table. A format and its twin with a
// time have the same items, so either will do.
func (l *Link) Check(f *ssi.Frame) error {
	if l.formats[f.Type].Base() != f.Format.Base() {
		return errContradiction
	}
	return nil
}
