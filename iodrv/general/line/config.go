package line

import (
	"context"
	"net"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// A Config describes a line. On a network only Echo and the times apply: the
// serial settings are made in the device server at the other end.
type Config struct {
	Network string // "tcp", "udp", or "" for a serial port
	Address string // host:port, or the path of a tty

	Baud, DataBits, StopBits int
	Parity                   string // none, even, odd, mark or space
	Handshake                string // none, rtscts or xonxoff
	RTS                      string // on, off, rs485 or rs485-inverted
	DTR                      bool

	Echo       bool          // all that is sent comes back, and is dropped
	Silence    time.Duration // the least pause before sending
	EndTimeout time.Duration // the longest pause within a frame; 0 leaves it to the protocol
	// ConnectDelay is the wait after opening, for a device that is deaf at first
	// or that restarts when DTR rises.
	ConnectDelay time.Duration

	// Buffer is the most that can be received and not yet consumed. 0 means 4096.
	Buffer int
	// Dial, if not nil, opens the line instead: by accepting a connection, say.
	Dial func(ctx context.Context) (net.Conn, error)
}

// Params returns the serial parameters with their defaults, for Library.Params.
func Params() []iodrv.Param {
	return []iodrv.Param{
		{Name: "Port", Value: iec.Text("")},
		{Name: "Baud", Value: iec.FromBits(iec.UDINT, 9600)},
		{Name: "DataBits", Value: iec.FromBits(iec.UINT, 8)},
		{Name: "Parity", Value: iec.Text("none")},
		{Name: "StopBits", Value: iec.FromBits(iec.UINT, 1)},
		{Name: "Handshake", Value: iec.Text("none")},
		{Name: "RTS", Value: iec.Text("on")},
		{Name: "DTR", Value: iec.Text("on")},
		{Name: "Echo", Value: iec.Bool(false)},
		{Name: "Silence", Value: iec.Duration(0)},
		{Name: "EndTimeout", Value: iec.Duration(0)},
		{Name: "ConnectDelay", Value: iec.Duration(0)},
	}
}

// Parse reads the serial parameters of a device, and adds every mistake to
// problems. One that the device does not have keeps its default.
func Parse(device *iodrv.Config, problems *diag.List) Config {
	p := readParams(device, problems)
	c := Config{
		Baud:         p.Int("Baud", 50, 12_000_000),
		DataBits:     p.Int("DataBits", 5, 8),
		StopBits:     p.Int("StopBits", 1, 2),
		Parity:       choice(p, "Parity", "none", "even", "odd", "mark", "space"),
		Handshake:    choice(p, "Handshake", "none", "rtscts", "xonxoff"),
		RTS:          choice(p, "RTS", "on", "off", "rs485", "rs485-inverted"),
		DTR:          choice(p, "DTR", "on", "off") == "on",
		Echo:         p.Bool("Echo"),
		Silence:      p.Duration("Silence", 0, time.Minute),
		EndTimeout:   p.Duration("EndTimeout", 0, time.Minute),
		ConnectDelay: p.Duration("ConnectDelay", 0, time.Minute),
	}
	c.Network, c.Address = readPort(p)
	if c.Handshake == "rtscts" && c.RTS != "on" {
		p.Refuse("RTS", "the handshake rtscts drives RTS, so remove one of the two")
	}
	return c
}

func readParams(device *iodrv.Config, problems *diag.List) attr.Params {
	withDefaults := *device
	withDefaults.Params = slices.Concat(device.Params, Params())
	return attr.ReadParams(&withDefaults, problems)
}

// Plan is Parse for a device that is being planned, and gives it its Location. It
// also refuses a serial port that an earlier device beside it has, and reports
// the settings of a port on a network line. Baud is left to the caller, which may
// have a use for it.
func Plan(d *iodrv.Draft) Config {
	c, p := Parse(&d.Config, d.Problems), readParams(&d.Config, d.Problems)
	d.Location = path.Clean(c.Address)
	if c.Network != "" {
		d.Location = c.Network + "://" + c.Address
		for _, name := range []string{"DataBits", "Parity", "StopBits", "Handshake", "RTS", "DTR"} {
			p.Ignored(name, "the serial port of a network line is set up in its device server")
		}
		return c
	}
	for _, other := range d.Siblings {
		remedy := other.Name + " has it already, so put the children of both below one of them"
		switch port := other.Params.Named("Port").Value.Text(); {
		case c.Address == "":
		case port == c.Address:
			p.Refuse("Port", remedy)
		case path.Clean(strings.TrimSpace(port)) == path.Clean(c.Address):
			d.Problems.Strictf(p.Pos("Port"), "%s: Port cannot be %s; %s", d.Name, c.Address, remedy)
		}
	}
	return c
}

// otherSpellings are those of device manuals and of YAML.
var otherSpellings = map[string]string{
	"n": "none", "e": "even", "o": "odd", "m": "mark", "s": "space", "true": "on", "false": "off",
	"rts/cts": "rtscts", "xon/xoff": "xonxoff", "rs-485": "rs485",
}

func choice(p attr.Params, name string, choices ...string) string {
	if word := otherSpellings[strings.ToLower(p.String(name))]; slices.Contains(choices, word) {
		return word
	}
	return p.Choice(name, choices...)
}

func readPort(p attr.Params) (network, address string) {
	port := p.String("Port")
	scheme, rest, _ := strings.Cut(port, "://")
	scheme = strings.ToLower(scheme)
	if address, ok := HostPort(rest, 0); ok && (scheme == "tcp" || scheme == "udp") {
		return scheme, address
	}
	if rest != "" || !strings.Contains(port, "/") {
		p.Refuse("Port", "give a serial port such as /dev/ttyUSB0, or tcp://host:port or udp://host:port")
	}
	return "", port
}

// HostPort checks a network address, and completes it with a protocol's usual
// port if that is not 0. It returns one spelling for all ways to write the same
// host and port.
func HostPort(s string, usual int) (address string, ok bool) {
	s = strings.TrimSpace(s)
	host, port, err := net.SplitHostPort(s)
	if err != nil {
		host, port = strings.Trim(s, "[]"), strconv.Itoa(usual)
	}
	n, err := strconv.ParseUint(port, 10, 16)
	return net.JoinHostPort(canonicalHost(host), strconv.FormatUint(n, 10)), err == nil && n > 0 && validHost(host)
}

func canonicalHost(host string) string {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.Unmap().String()
	}
	return strings.ToLower(host)
}

func validHost(host string) bool {
	if ip, _, _ := strings.Cut(host, "%"); net.ParseIP(ip) != nil {
		return true
	}
	return strings.Trim(host, "0123456789.") != "" && !strings.ContainsAny(host, ":/@,[] \t")
}

// Duration returns how long n characters take on a serial line; 0 on a network.
func (c *Config) Duration(n int) time.Duration {
	if c.Network != "" || c.Baud == 0 {
		return 0
	}
	bits := 1 + c.DataBits + c.StopBits
	if c.Parity != "none" {
		bits++
	}
	return time.Duration(n*bits) * time.Second / time.Duration(c.Baud)
}
