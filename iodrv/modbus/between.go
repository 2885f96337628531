package modbus

import (
	"cmp"
	"net"
	"slices"
	"strings"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// checkStations finds what is wrong between the stations of a project.
func checkStations(stations []*iodrv.Draft) {
	var onBuses []*iodrv.Draft
	for _, d := range stations {
		if hasBus(d) {
			onBuses = append(onBuses, d)
		}
	}
	writing := slices.DeleteFunc(slices.Clone(onBuses), func(d *iodrv.Draft) bool { return !plannedOf(d).writes })
	for _, same := range groupBy(writing, wireOf) {
		if len(same) > 1 {
			checkWriters(same)
		}
	}
	for _, same := range groupBy(onBuses, func(d *iodrv.Draft) *iodrv.Draft { return d.Parent }) {
		if framingOf(&same[0].Config) != modbus.TCP {
			checkLoad(same)
		}
	}
}

// groupBy returns the stations that have the same key, in the order of the project.
func groupBy[K comparable](stations []*iodrv.Draft, key func(*iodrv.Draft) K) (groups [][]*iodrv.Draft) {
	index := map[K]int{}
	for _, d := range stations {
		k := key(d)
		if _, known := index[k]; !known {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], d)
	}
	return groups
}

// wireOf returns the server or line of a station, in one spelling for all that
// can be told to be the same without asking the network.
func wireOf(d *iodrv.Draft) string {
	address := cmp.Or(plannedOf(d).address, d.Parent.Location)
	scheme, rest, isURL := strings.Cut(address, "://")
	if !isURL {
		scheme, rest = "", address
	}
	host, port, err := net.SplitHostPort(rest)
	if err != nil {
		return address // the path of a serial port
	}
	host = strings.TrimSuffix(host, ".")
	if host == "localhost" || host == "::1" {
		host = "127.0.0.1"
	}
	return scheme + " " + host + " " + port
}

func isInput(p general.Point) bool   { return p.Direction == iodrv.Input }
func isWritten(p general.Point) bool { return !isInput(p) }

// checkWriters finds the outputs that another station of the same server or line
// writes too. The device would get their values in turn.
func checkWriters(stations []*iodrv.Draft) {
	byUnit, stationOf := map[byte]writers{}, map[*general.Point]*iodrv.Draft{}
	units, tables := make([]byte, len(stations)), make([]*general.Table, len(stations))
	for i, d := range stations {
		s := plannedOf(d).settings
		table, err := general.Parse(&d.Config, s.syntax())
		if err != nil {
			d.Problems.Errorf(d.Pos, "%s could not be loaded as it was planned: %v", d.Name, err)
			return
		}
		units[i], tables[i] = s.unit, table
		// All tables are held at once, and their inputs may be a million.
		tables[i].Points = append([]general.Point(nil), slices.DeleteFunc(tables[i].Points, isInput)...)
		if s.address != "" && s.unit == 0 {
			units[i] = modbus.DirectUnit // on TCP, both stand for the server itself
		}
		byUnit[units[i]] = writers{}
	}
	// reachedBy returns the devices that get the requests of a station.
	reachedBy := func(i int) []writers {
		reached := []writers{byUnit[units[i]]}
		for unit := 1; units[i] == modbus.Broadcast && unit <= modbus.DirectUnit; unit++ {
			if w := byUnit[byte(unit)]; w != nil {
				reached = append(reached, w)
			}
		}
		return reached
	}
	report := func(d *iodrv.Draft, p, other *general.Point) {
		if other == nil || stationOf[other] == d {
			return // planning the station has told of that
		}
		at := p.Pos
		if at.File != d.Pos.File {
			at = d.Pos // a description's point is in order, and the station's address is not
		}
		d.Problems.Strictf(at, "%s.%s writes %v of the same device as %s.%s, and an output must have its place to itself; change an address or a Unit, or remove one",
			d.Name, p.Name, modbus.Address{Table: tableOf(p), N: uint16(max(p.Start, other.Start))}, stationOf[other].Name, other.Name)
	}
	for i, d := range stations {
		for k := range tables[i].Points {
			p := &tables[i].Points[k]
			var other *general.Point
			for _, w := range reachedBy(i) {
				other = cmp.Or(w.add(p), other)
			}
			stationOf[p] = d
			report(d, p, other)
		}
	}
	for i, d := range stations {
		for _, f := range tables[i].Fixed {
			for _, w := range reachedBy(i) {
				report(d, &f.Point, w.outputAt(f.Point))
			}
		}
	}
}
