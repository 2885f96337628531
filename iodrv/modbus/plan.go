package modbus

import (
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// The values of the parameter Writes.
const (
	writesAuto     = "auto"     // functions 5 and 6 for one item, 15 and 16 for more
	writesMultiple = "multiple" // 15 and 16 only
	writesSingle   = "single"   // 5 and 6 only
)

// params reads and checks a device's parameters.
type params struct {
	*iodrv.Config
	problems *diag.List
}

func (p params) refuse(name, remedy string) {
	param := p.Params.Named(name)
	if !param.Given {
		param.Pos = p.Pos
	}
	p.problems.Errorf(param.Pos, "%s: %s cannot be %v; %s", p.Name, name, param.Value, remedy)
}

func (p params) number(name string, low, high int) int {
	n := p.Params.Named(name).Value.Int()
	if n < int64(low) || n > int64(high) {
		p.refuse(name, "give a number from "+strconv.Itoa(low)+" to "+strconv.Itoa(high))
		return low
	}
	return int(n)
}

func (p params) timeout(name string) time.Duration {
	d := p.Params.Named(name).Value.Duration()
	if d < time.Millisecond || d > time.Minute {
		p.refuse(name, "give a time from 1ms to 60s")
	}
	return d
}

func (p params) choice(name string, choices ...string) string {
	word := strings.ToLower(strings.TrimSpace(p.Params.Named(name).Value.Text()))
	for _, c := range choices {
		if word == c {
			return c
		}
	}
	p.refuse(name, diag.Suggest(word, choices, "there are"))
	return choices[0]
}

// framingOf serves a station too, since planning gives it its bus's Framing.
func framingOf(cfg *iodrv.Config) modbus.Framing {
	switch strings.ToLower(strings.TrimSpace(cfg.Params.Named("Framing").Value.Text())) {
	case "":
		return modbus.TCP
	case "ascii":
		return modbus.ASCII
	}
	return modbus.RTU
}

func planBus(d *iodrv.Draft) params {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	general.PlanLink(d)
	p := params{&d.Config, d.Problems}
	p.timeout("ScanTimeout")
	return p
}

func planTCP(d *iodrv.Draft) { planBus(d).number("MaxRequests", 0, 4096) }

func planSerial(d *iodrv.Draft) {
	p, cfg := planBus(d), line.Plan(d)
	if p.choice("Framing", "rtu", "ascii") != "rtu" || cfg.Network != "" {
		return
	}
	if cfg.DataBits != 8 {
		p.refuse("DataBits", "RTU needs 8; for a device with 7, set Framing to ascii")
	}
	if cfg.Handshake == "xonxoff" {
		p.refuse("Handshake", "RTU's data would be taken for XON and XOFF, so use none")
	}
}

// settings are a station's parameters.
type settings struct {
	address             string
	unit                byte
	broadcast           bool
	timeout, refresh    time.Duration
	retries             int
	maxRequests         int
	maxBlock, maxGap    int
	writes              string
	pipeline, maskWrite bool
	readWrite           bool
}

func readSettings(p params) settings {
	lastUnit := 255
	serial := framingOf(p.Config) != modbus.TCP
	if serial {
		lastUnit = modbus.MaxSerialUnit
	}
	s := settings{
		unit:        byte(p.number("Unit", 0, lastUnit)),
		timeout:     p.timeout("Timeout"),
		refresh:     p.Params.Named("Refresh").Value.Duration(),
		retries:     p.number("Retries", 0, 10),
		maxRequests: p.number("MaxRequests", 1, 64),
		maxBlock:    p.number("MaxBlock", 0, modbus.MaxReadBits),
		maxGap:      p.number("MaxGap", 0, modbus.MaxReadBits),
		writes:      p.choice("Writes", writesAuto, writesMultiple, writesSingle),
		pipeline:    p.Params.Named("Pipeline").Value.Bool(),
		maskWrite:   p.Params.Named("MaskWrite").Value.Bool(),
		readWrite:   p.Params.Named("ReadWrite").Value.Bool(),
	}
	s.broadcast = serial && s.unit == modbus.Broadcast
	if serial {
		s.maxRequests = 1
	}
	s.address, _ = line.HostPort(p.Params.Named("Address").Value.Text(), modbus.Port)
	return s
}

func (s *settings) limits(area uint64) general.Limits {
	l := general.Limits{MaxRead: modbus.MaxReadRegisters, MaxWrite: modbus.MaxWriteRegisters, MaxGap: s.maxGap}
	switch {
	case modbus.Table(area).HoldsBits():
		l.MaxRead, l.MaxWrite = modbus.MaxReadBits, modbus.MaxWriteBits
	case s.readWrite:
		l.MaxWrite = modbus.MaxReadWriteRegisters
	}
	if s.maxBlock > 0 {
		l.MaxRead, l.MaxWrite = min(l.MaxRead, s.maxBlock), min(l.MaxWrite, s.maxBlock)
	}
	if s.writes == writesSingle {
		l.MaxWrite = 1
	}
	return l
}

func planStation(d *iodrv.Draft) {
	p := params{&d.Config, d.Problems}
	if d.Parent != nil {
		planAddress(d, p)
	}
	s := readSettings(p)
	table := general.Plan(d, syntax())
	checkPoints(d, table, &s)
	checkGroups(d, table, table.Gather(s.limits))
}

func planAddress(d *iodrv.Draft, p params) {
	address := d.Params.Named("Address")
	_, valid := line.HostPort(address.Value.Text(), modbus.Port)
	switch framing := d.Parent.Params.Named("Framing"); {
	case framing.Name != "":
		d.Params = append(d.Params, framing)
		if address.Given {
			p.refuse("Address", "on a serial line a station has only a Unit, so remove it")
		}
		for _, other := range d.Siblings {
			if unit := d.Params.Named("Unit").Value; unit.Bits() == other.Params.Named("Unit").Value.Bits() {
				d.Problems.Warnf(d.Pos, "%s has the Unit %v, like %s; give each device on a line its own", d.Name, unit, other.Name)
			}
		}
	case address.Value.Text() == "":
		d.Problems.Errorf(d.Pos, `%s has no Address; give it one such as "192.0.2.10:502" under params`, d.Name)
	case !valid:
		p.refuse("Address", `give a host and a port, such as "192.0.2.10:502"`)
	}
}
