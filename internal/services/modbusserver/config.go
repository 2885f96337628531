package modbusserver

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A config is a server of a Plan, made ready for use.
type config struct {
	*plan.ModbusServer
	where    string // its address or port
	endpoint string // all that cannot change while it is open
	line     line.Config
	tables   tables
}

// Check adds the mistakes of p's servers to problems.
func Check(p *plan.Plan, problems *diag.List) { parseAll(p, problems) }

func parseAll(p *plan.Plan, problems *diag.List) (configs []*config) {
	for i := range p.ModbusServers {
		c := &config{ModbusServer: &p.ModbusServers[i]}
		c.tables = newTables(p, c.Points, problems)
		if c.Listen.IsValid() {
			c.where, c.endpoint = c.Listen.String(), c.Listen.String()
			c.checkExposure(problems)
		} else if c.Serial != nil {
			c.parseLine(p, problems)
		}
		if i := slices.IndexFunc(configs, c.collides); i >= 0 {
			problems.Errorf(c.Pos, "the Modbus server on line %d has %s already; choose another", configs[i].Pos.Line, configs[i].where)
		}
		configs = append(configs, c)
	}
	return configs
}

func (c *config) collides(other *config) bool {
	a, b := c.Listen.Addr(), other.Listen.Addr()
	covered := a.BitLen() == b.BitLen() && (a.IsUnspecified() || b.IsUnspecified()) && c.Listen.Port() == other.Listen.Port()
	return covered || c.where != "" && c.where == other.where
}

func (c *config) checkExposure(problems *diag.List) {
	writable := func(p *point) bool { return p.tag.Writable }
	if c.Allow == nil && !c.Listen.Addr().IsLoopback() && slices.ContainsFunc(slices.Concat(c.tables[modbus.Coils], c.tables[modbus.Holdings]), writable) {
		problems.Warnf(c.Pos, "Modbus has no passwords, so whoever reaches %s can set the writable tags; list the clients under allow", c.where)
	}
}

func (c *config) allows(client netip.Addr) bool {
	client = client.Unmap().WithZone("")
	return c.Allow == nil || slices.ContainsFunc(c.Allow, func(p netip.Prefix) bool { return p.Contains(client) })
}

func (c *config) framing() modbus.Framing {
	if c.ASCII {
		return modbus.ASCII
	}
	return modbus.RTU
}

func (c *config) parseLine(p *plan.Plan, problems *diag.List) {
	c.line = line.Parse(&iodrv.Config{Name: "the Modbus server", Pos: c.Pos, Params: c.Serial}, problems)
	if !c.ASCII && c.line.Network == "" {
		c.line.Silence = max(c.line.Silence, modbus.Silence(c.line.Baud, c.line.Duration(1)))
		if c.line.DataBits != 8 || c.line.Handshake == "xonxoff" {
			problems.Errorf(c.Pos, "RTU needs 8 DataBits, and no Handshake by XON and XOFF; change that, or write framing: ascii")
		}
	}
	c.where, c.endpoint = c.line.Address, fmt.Sprint(c.line, c.ASCII)
	for i := range p.Devices {
		if d := &p.Devices[i]; c.where != "" && strings.TrimSpace(d.Params.Named("Port").Value.Text()) == c.where {
			problems.Errorf(c.Pos, "%s has %s already; give the Modbus server a Port of its own", d.Name, c.where)
		}
	}
}
