package modbusserver

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/driver/param"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/line"
)

// sectionKey is the servers' section of the project file.
const sectionKey = "modbusServers"

const usualConnections = 8

// A planner reads one server of a project.
type planner struct {
	*section.Project
	keys section.Element
	config
}

// Plan reads the section modbusServers.
func (*Set) Plan(project *section.Project) {
	var earlier []*config
	for e := range project.File.Get(sectionKey).Entries() {
		p := &planner{Project: project, keys: e, config: config{pos: e.Pos()}}
		switch listen, serial := e.Get("listen"), e.Get("serial"); {
		case listen.Given() && !serial.Written():
			p.readListener()
		case serial.Given() && !listen.Written():
			p.readLine()
		case e.Given() && !e.HasRejected():
			p.Problems.Errorf(p.pos, `a Modbus server has either listen or serial; write listen: "192.0.2.1:502", or serial: {Port: /dev/ttyUSB0}`)
		}
		p.readPoints()
		p.tables = newTables(p.Points, p.Problems)
		p.checkExposure()
		if i := slices.IndexFunc(earlier, p.collides); i >= 0 {
			p.Problems.Errorf(p.pos, "the Modbus server on line %d has %s already; choose another", earlier[i].pos.Line, earlier[i].where())
		}
		earlier = append(earlier, &p.config)
		p.forgetPositions()
		p.Add(sectionKey, p.pos, p.settings)
	}
}

// onlyWith refuses the keys that belong to the other kind of server.
func (p *planner) onlyWith(kind string, keys ...string) {
	for _, key := range keys {
		if e := p.keys.Get(key); e.Given() {
			p.Problems.Errorf(e.Pos(), "%s is for a Modbus server with %s; remove it", key, kind)
		}
	}
}

func (p *planner) readListener() {
	p.onlyWith("serial", "unit", "framing")
	p.MaxConnections = p.keys.Get("maxConnections").Integer(usualConnections)
	listen, allow := p.keys.Get("listen"), p.keys.Get("allow")
	address, _ := line.HostPort(listen.Word(), modbus.Port)
	if at, err := netip.ParseAddrPort(address); err == nil && at.Port() != 0 {
		p.Listen = netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
	} else {
		p.Problems.Errorf(listen.Pos(), `listen cannot be %.60q; give one of the gateway's IP addresses and a port, such as "192.0.2.1:502", or "0.0.0.0:502" for all of them`, listen.Word())
	}
	mistakes := len(*p.Problems)
	for client := range allow.Entries() {
		if network, err := netip.ParsePrefix(client.Word()); err == nil {
			p.Allow = append(p.Allow, network)
		} else if host, err := netip.ParseAddr(client.Word()); err == nil {
			p.Allow = append(p.Allow, netip.PrefixFrom(host.Unmap(), host.Unmap().BitLen()))
		} else if !client.Rejected() {
			p.Problems.Errorf(client.Pos(), "allow cannot hold %.60q; give an IP address such as 192.0.2.7, or a network such as 192.0.2.0/24", client.Word())
		}
	}
	if allow.Written() && !allow.Rejected() && p.Allow == nil && len(*p.Problems) == mistakes {
		p.Problems.Errorf(allow.Pos(), "allow lists nobody; list the clients, or remove it to let anyone in")
	}
	otherFamily := func(network netip.Prefix) bool { return network.Addr().Is4() != p.Listen.Addr().Is4() }
	if i := slices.IndexFunc(p.Allow, otherFamily); i >= 0 && p.Listen.IsValid() {
		p.Problems.Warnf(allow.Pos(), "allow lists %s, which cannot reach %s, since one is IPv4 and the other IPv6; add a server for each", p.Allow[i], p.Listen)
	}
}

func (p *planner) readLine() {
	p.onlyWith("listen", "allow", "maxConnections")
	p.Unit, p.ASCII = p.keys.Get("unit").Integer(1), p.keys.Get("framing").Choice() == "ascii"
	// Plan also reports the settings of a port that a network line has no use for.
	serial := &iodrv.Draft{Config: iodrv.Config{Name: "the Modbus server", Pos: p.pos, Params: p.lineParams()}, Problems: p.Problems}
	p.Line.Config = line.Plan(serial)
	if p.Line.Network != "" {
		attr.ReadParams(&serial.Config, p.Problems).Ignored("Baud", "the serial port of a network line is set up in its device server")
	}
	if !p.ASCII && p.Line.Network == "" {
		p.Line.Silence = max(p.Line.Silence, modbus.Silence(p.Line.Baud, p.Line.Duration(1)))
		if p.Line.DataBits != 8 || p.Line.Handshake == "xonxoff" {
			p.Problems.Errorf(p.pos, "RTU needs 8 DataBits, and no Handshake by XON and XOFF; change that, or write framing: ascii")
		}
	}
	if timeout := p.keys.Get("serial").Get("EndTimeout"); p.ASCII && timeout.Given() {
		p.Problems.Strictf(timeout.Pos(), "EndTimeout has no effect, since an ASCII frame ends with its line; remove it")
	}
	for i := range p.Plan.Devices {
		if d := &p.Plan.Devices[i]; p.where() != "" && attr.ReadParams(&d.Config, nil).String("Port") == p.where() {
			p.Problems.Errorf(p.pos, "%s has %s already; give the Modbus server a Port of its own", d.Name, p.where())
		}
	}
}

// lineParams returns the parameters of a serial line, with the values that the key serial gives them.
func (p *planner) lineParams() iodrv.Params {
	params := iodrv.Params(line.Params())
	for given := range p.keys.Get("serial").Members() {
		literal := given.Text()
		if params.Named(given.Key()).Value.Kind().IsString() {
			literal = given.Word()
		}
		if err := param.Set(params, given.Key(), literal, given.Pos()); err != nil {
			p.Problems.Errorf(given.Pos(), "%v", err)
		}
	}
	return params
}

func (p *planner) readPoints() {
	order, orderUsed := p.keys.Get("order"), false
	for e := range p.keys.Get("points").Entries() {
		if !e.Get("tag").Given() || !e.Get("address").Given() {
			continue
		}
		entry := entry{Keys: e.Node("Point", "tag", "onBad"), OnBad: p.onBad(e)}
		at, err := modbus.ParseAddress(e.Get("address").Text())
		switch own, isBit := e.Get("order"), err == nil && at.Table.HoldsBits(); {
		case own.Given() && isBit:
			p.Problems.Strictf(own.Pos(), "order has no effect, since %v is a single bit; remove it", at)
		case order.Given() && !own.Written() && !isBit:
			orderUsed = true
			entry.Keys.Attrs = append(entry.Keys.Attrs, iodrv.Attr{Name: "order", Value: order.Word(), Pos: order.Pos()})
		}
		for _, i := range p.FindTags(e.Get("tag")) {
			tag := &p.Plan.Tags[i]
			entry.Tags, entry.tags = append(entry.Tags, tag.Name), append(entry.tags, tag)
		}
		p.Points = append(p.Points, entry)
	}
	if order.Given() && !orderUsed {
		p.Problems.Strictf(order.Pos(), "order has no effect, since each point is a single bit or has an order of its own; remove it")
	}
}

// onBad returns the point's own choice, or the one that its substitute implies, or else the server's.
func (p *planner) onBad(point section.Element) string {
	choice := point.Get("onBad").Choice()
	if substitute := point.Get("substitute"); substitute.Given() {
		choice = cmp.Or(choice, onBadSubstitute)
		if choice != onBadSubstitute {
			p.Problems.Errorf(substitute.Pos(), "substitute has no effect with onBad: %s; remove one of the two", choice)
		}
	}
	choice = cmp.Or(choice, p.keys.Get("onBad").Choice())
	if choice == onBadException {
		return ""
	}
	return choice
}

func (p *planner) checkExposure() {
	open := p.Listen.IsValid() && p.Allow == nil && !p.Listen.Addr().IsLoopback()
	if open && slices.ContainsFunc(slices.Concat(p.tables[modbus.Coils], p.tables[modbus.Holdings]), (*point).writable) {
		p.Problems.Warnf(p.pos, "Modbus has no passwords, so whoever reaches %s can set the writable tags; list the clients under allow", p.where())
	}
}

// forgetPositions keeps an edit that only moves the server's lines from counting as a change.
func (p *planner) forgetPositions() {
	for _, entry := range p.Points {
		entry.Keys.Pos = diag.Pos{}
		for i := range entry.Keys.Attrs {
			entry.Keys.Attrs[i].Pos = diag.Pos{}
		}
	}
}
