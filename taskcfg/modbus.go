package taskcfg

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/services/modbusserver"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

const usualConnections = 8

func (p *planner) planModbusServers(list element) {
	for e := range list.entries() {
		s := plan.ModbusServer{Pos: e.pos()}
		switch listen, serial := e.get("listen"), e.get("serial"); {
		case listen.given() && !serial.written():
			p.planListener(&s, e)
		case serial.given() && !listen.written():
			p.planServerLine(&s, e)
		case e.given() && !e.hasRejected():
			p.problems.Errorf(e.pos(), `a Modbus server has either listen or serial; write listen: "192.0.2.1:502", or serial: {Port: /dev/ttyUSB0}`)
		}
		for point := range e.get("points").entries() {
			tag, keys := point.get("tag"), point.tree("Point", []string{"tag"})
			if order := e.get("order"); order.given() && !point.get("order").written() {
				keys.Attrs = append(keys.Attrs, iodrv.Attr{Name: "order", Value: order.word(), Pos: order.pos()})
			}
			if tag.given() && point.get("address").given() {
				s.Points = append(s.Points, plan.ModbusPoint{Tags: p.findTags(tag.word(), tag.pos()), Keys: keys})
			}
		}
		p.plan.ModbusServers = append(p.plan.ModbusServers, s)
	}
	modbusserver.Check(p.plan, &p.problems)
}

// onlyWith refuses the keys of e that belong to the other kind of server.
func (p *planner) onlyWith(kind string, e element, keys ...string) {
	for _, key := range keys {
		if e.get(key).given() {
			p.problems.Errorf(e.get(key).pos(), "%s is for a Modbus server with %s; remove it", key, kind)
		}
	}
}

func (p *planner) planListener(s *plan.ModbusServer, e element) {
	p.onlyWith("serial", e, "unit", "framing")
	s.MaxConnections = e.get("maxConnections").integer(usualConnections)
	listen, allow := e.get("listen"), e.get("allow")
	address, _ := line.HostPort(listen.word(), modbus.Port)
	if at, err := netip.ParseAddrPort(address); err == nil && at.Port() != 0 {
		s.Listen = netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
	} else {
		p.problems.Errorf(listen.pos(), `listen cannot be %.60q; give one of the gateway's IP addresses and a port, such as "192.0.2.1:502", or "0.0.0.0:502" for all of them`, listen.word())
	}
	mistakes := len(p.problems)
	for client := range allow.entries() {
		if network, err := netip.ParsePrefix(client.word()); err == nil {
			s.Allow = append(s.Allow, network)
		} else if host, err := netip.ParseAddr(client.word()); err == nil {
			s.Allow = append(s.Allow, netip.PrefixFrom(host.Unmap(), host.Unmap().BitLen()))
		} else if !client.rejected() {
			p.problems.Errorf(client.pos(), "allow cannot hold %.60q; give an IP address such as 192.0.2.7, or a network such as 192.0.2.0/24", client.word())
		}
	}
	if allow.written() && !allow.rejected() && s.Allow == nil && len(p.problems) == mistakes {
		p.problems.Errorf(allow.pos(), "allow lists nobody; list the clients, or remove it to let anyone in")
	}
}

func (p *planner) planServerLine(s *plan.ModbusServer, e element) {
	p.onlyWith("listen", e, "allow", "maxConnections")
	s.Unit, s.ASCII, s.Serial = e.get("unit").integer(1), e.get("framing").choice() == "ascii", line.Params()
	for given := range e.get("serial").members() {
		i := slices.IndexFunc(s.Serial, func(param iodrv.Param) bool { return strings.EqualFold(param.Name, given.key) })
		if i < 0 {
			var names []string
			for _, param := range s.Serial {
				names = append(names, param.Name)
			}
			p.problems.Errorf(given.pos(), "a serial line has no parameter %.60q; %s", given.key, diag.Suggest(given.key, names, "it has"))
			continue
		}
		param := &s.Serial[i]
		if v, err := iec.Parse(param.Value.Kind().Type(), given.text()); param.Value.Kind().IsString() {
			param.Value = iec.Text(given.word())
		} else if err == nil {
			param.Value = v
		} else {
			p.problems.Errorf(given.pos(), "%s: %v", param.Name, err)
		}
		param.Given, param.Pos = true, given.pos()
	}
}
