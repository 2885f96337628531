package modbus

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
)

// probe asks a unit for one register. A refusal shows that it is there as well
// as a value does, unless a gateway has sent it.
func probe(ctx context.Context, t transport, tracer iodrv.Connector, unit int, timeout time.Duration) bool {
	c := &call{
		unit: byte(unit), timeout: timeout, scanning: true, tracers: []iodrv.Connector{tracer},
		request: modbus.Request{Function: modbus.ReadHoldings, Read: modbus.Span{Count: 1}},
	}
	err := t.exchange(ctx, c)
	return answered(err) && !fromGateway(err)
}

func found(address string, unit int) iodrv.Found {
	f := iodrv.Found{Address: strconv.Itoa(unit), Device: "takt/modbus-station", Params: map[string]string{"Unit": strconv.Itoa(unit)}}
	if address != "" {
		f.Params["Address"], f.Note = address, "at "+address
	}
	return f
}

func scanTimeout(bus *iodrv.Config) time.Duration {
	return bus.Params.Named("ScanTimeout").Value.Duration()
}

// Scan takes turns with the polls. It waits longer for a unit that has a station,
// so that a late reply is not taken for one of the station's.
func (b *serialBus) Scan(ctx context.Context) (units []iodrv.Found, err error) {
	anyUnit := &serialStation{bus: b}
	if err := anyUnit.connect(ctx, time.Second); err != nil {
		return nil, err
	}
	for unit := 1; unit <= math.MaxUint8 && ctx.Err() == nil; unit++ {
		t, timeout := anyUnit, scanTimeout(b.Config())
		if station := b.stationAt(byte(unit)); station != nil {
			t, timeout = station, max(timeout, station.timeout)
		} else if unit > modbus.MaxSerialUnit {
			continue // many devices answer to one of these as well as to their own
		}
		if probe(ctx, t, b.Connector(), unit, timeout) {
			units = append(units, found("", unit))
		}
	}
	return units, ctx.Err()
}

// Scan looks for more units at the addresses of the bus's stations.
func (b *tcpBus) Scan(ctx context.Context) (units []iodrv.Found, err error) {
	var addresses []string
	b.mu.Lock()
	for _, p := range b.stations {
		if !slices.Contains(addresses, p.server.address) {
			addresses = append(addresses, p.server.address)
		}
	}
	b.mu.Unlock()
	if len(addresses) == 0 {
		return nil, errors.New("the bus has no address to scan; add a station with its Address")
	}
	for _, address := range addresses {
		more, failure := b.scan(ctx, address)
		units, err = append(units, more...), errors.Join(err, failure)
	}
	if len(units) > 0 {
		return units, ctx.Err()
	}
	return nil, err
}

func (b *tcpBus) scan(ctx context.Context, address string) (units []iodrv.Found, err error) {
	_, t := b.join(&settings{address: address, tolerance: b.toleranceAt(address)})
	defer t.close()
	if err := t.connect(ctx, time.Second); err != nil {
		return nil, err
	}
	for unit := 1; unit <= modbus.DirectUnit && ctx.Err() == nil; unit++ {
		if probe(ctx, t, b.Connector(), unit, scanTimeout(b.Config())) {
			units = append(units, found(address, unit))
		}
	}
	if len(units) == modbus.DirectUnit {
		units = units[:1]
		units[0].Note += "; it answers as every unit"
	}
	return units, ctx.Err()
}

// toleranceAt returns what a scan must tolerate in the headers from an address.
// It holds on to the unit, which is what it looks for.
func (b *tcpBus) toleranceAt(address string) (t modbus.Tolerance) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.IndexFunc(b.stations, func(p *pooled) bool { return p.server.address == address }); i >= 0 {
		t = b.stations[i].tolerance
	}
	t.Unit = false
	return t
}

// Scan looks for the units that share the station's address or line.
func (s *station) Scan(ctx context.Context) ([]iodrv.Found, error) {
	if b, ok := s.bus.(*tcpBus); ok {
		return b.scan(ctx, s.address)
	}
	return s.bus.Scan(ctx)
}
