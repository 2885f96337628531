package modbus

import (
	"math"
	"slices"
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

// wideRegister is the size in bytes of a register in "Enron Modbus".
const wideRegister = 4

// framingOf serves a station too, since planning gives it its bus's Framing.
func framingOf(cfg *iodrv.Config) modbus.Framing {
	switch strings.ToLower(attr.ReadParams(cfg, nil).String("Framing")) {
	case "":
		return modbus.TCP
	case "ascii":
		return modbus.ASCII
	}
	return modbus.RTU
}

func planBus(d *iodrv.Draft) attr.Params {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	general.PlanLink(d)
	p := attr.ReadParams(&d.Config, d.Problems)
	p.Duration("ScanTimeout", time.Millisecond, time.Minute)
	return p
}

func planTCP(d *iodrv.Draft) {
	planBus(d).Int("MaxRequests", 0, 4096)
	d.Location = "tcp"
}

func planSerial(d *iodrv.Draft) {
	p, cfg := planBus(d), line.Plan(d)
	d.Planned = cfg
	if p.Choice("Framing", "rtu", "ascii") != "rtu" || cfg.Network != "" {
		return
	}
	if cfg.DataBits != 8 {
		p.Refuse("DataBits", "RTU needs 8; for a device with 7, set Framing to ascii")
	}
	if cfg.Handshake == "xonxoff" {
		p.Refuse("Handshake", "RTU's data would be taken for XON and XOFF, so use none")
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
	registerSize        int // in bytes
	writes              string
	pipeline, maskWrite bool
	readWrite           bool
	readBackDelay       time.Duration
	retired             bool // see iodrv.Connector
	pauses              pauses
	tolerance           modbus.Tolerance
}

// readSettings adds the mistakes to problems, which may be nil.
func readSettings(cfg *iodrv.Config, problems *diag.List) settings {
	p := attr.ReadParams(cfg, problems)
	s := settings{
		unit:          byte(p.Int("Unit", 0, math.MaxUint8)),
		timeout:       p.Duration("Timeout", time.Millisecond, time.Minute),
		refresh:       p.Duration("Refresh", 0, math.MaxInt64),
		readBackDelay: p.Duration("ReadBackDelay", 0, time.Minute),
		retries:       p.Int("Retries", 0, 10),
		maxRequests:   p.Int("MaxRequests", 1, 64),
		maxBlock:      p.Int("MaxBlock", 0, modbus.MaxReadBits),
		maxGap:        p.Int("MaxGap", 0, modbus.MaxReadBits),
		writes:        p.Choice("Writes", writesAuto, writesMultiple, writesSingle),
		pipeline:      p.Bool("Pipeline"),
		maskWrite:     p.Bool("MaskWrite"),
		readWrite:     p.Bool("ReadWrite"),
		pauses: pauses{
			connectDelay: p.Duration("ConnectDelay", 0, time.Minute),
			silence:      p.Duration("Silence", 0, time.Minute),
			unitSilence:  p.Duration("UnitSilence", 0, time.Minute),
			idleClose:    p.Duration("IdleClose", 0, 24*time.Hour),
		},
		tolerance: modbus.Tolerance{
			Transaction: p.Bool("IgnoreTransactionId"), Protocol: p.Bool("IgnoreProtocolId"),
			Unit: p.Bool("IgnoreUnit"), Length: p.Bool("IgnoreLength"), Echo: p.Bool("IgnoreEcho"),
		},
	}
	s.registerSize = int(p.Value("RegisterSize").Int())
	if s.registerSize != 2 && s.registerSize != wideRegister {
		p.Refuse("RegisterSize", "give 2, or 4 for a device with registers of 32 bits")
		s.registerSize = 2
	}
	if s.registerSize == wideRegister && s.writes == writesSingle {
		p.Refuse("Writes", "function 6 carries only 16 bits, and RegisterSize is 4")
	}
	if framingOf(cfg) != modbus.TCP {
		s.broadcast, s.maxRequests = s.unit == modbus.Broadcast, 1
	} else {
		s.address, _ = line.HostPort(p.String("Address"), modbus.Port)
	}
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
	if s.registerSize == wideRegister && !modbus.Table(area).HoldsBits() {
		l.MaxRead, l.MaxWrite = l.MaxRead/2, l.MaxWrite/2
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
	if d.Parent != nil {
		planAddress(d)
	}
	if !hasBus(d) {
		above := "the PLC"
		if d.Parent != nil {
			above = d.Parent.Name
		}
		d.Problems.Strictf(d.Pos, "%s cannot run, since %s is no Modbus bus; list it directly below a takt/modbus-tcp or takt/modbus-serial", d.Name, above)
	}
	s := readSettings(&d.Config, d.Problems)
	d.Location = strings.TrimSpace(s.address + " unit " + strconv.Itoa(int(s.unit)))
	sound := !d.Problems.Failed()
	table, messages := planTable(d, &s)
	if sound {
		checkEffects(d, table, &s)
	}
	planned := &plannedStation{settings: s, writes: len(table.Fixed) > 0 || slices.ContainsFunc(table.Points, isWritten)}
	if hasBus(d) && !d.Problems.Failed() {
		if wire, serial := d.Parent.Planned.(line.Config); serial {
			planned.load = newExchanges(wire, framingOf(&d.Config)).load(table, messages, &s)
		}
	}
	d.Planned = planned
}

// A plannedStation is what the checks between stations need to know of one. It
// has no table, since those of all stations would take too much memory.
type plannedStation struct {
	settings
	writes bool
	load   lineLoad // on a serial line
}

func plannedOf(station *iodrv.Draft) *plannedStation { return station.Planned.(*plannedStation) }

// hasBus reports whether the device above a station is one of the two buses.
func hasBus(d *iodrv.Draft) bool {
	return d.Parent != nil && d.Parent.Library == d.Library && d.Parent.Params.Named("ScanTimeout").Name != ""
}

func planAddress(d *iodrv.Draft) {
	p, address := attr.ReadParams(&d.Config, d.Problems), d.Params.Named("Address")
	_, valid := line.HostPort(address.Value.Text(), modbus.Port)
	switch framing := d.Parent.Params.Named("Framing"); {
	case framing.Name != "":
		d.Params = append(d.Params, framing)
		if address.Given {
			p.Refuse("Address", "on a serial line a station has only a Unit, so remove it")
		}
		for _, other := range d.Siblings {
			if unit := d.Params.Named("Unit").Value; unit.Bits() == other.Params.Named("Unit").Value.Bits() {
				d.Problems.Warnf(d.Pos, "%s has the Unit %v, like %s; give each device on a line its own", d.Name, unit, other.Name)
			}
		}
	case address.Value.Text() == "":
		d.Problems.Errorf(d.Pos, `%s has no Address; give it one such as "192.0.2.10:502" under params`, d.Name)
	case !valid:
		p.Refuse("Address", `give a host and a port, such as "192.0.2.10:502"`)
	}
}
