package modbus

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
)

// probe asks a unit for one register. A refusal shows that it is there as well
// as a value does, unless a gateway has sent it.
func probe(ctx context.Context, t transport, tracer iodrv.Connector, unit int, timeout time.Duration) bool {
	c := &call{
		unit: byte(unit), timeout: timeout, tracers: []iodrv.Connector{tracer},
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
// lest a late reply be taken for one of the station's.
func (b *serialBus) Scan(ctx context.Context) (units []iodrv.Found, err error) {
	timeout := scanTimeout(b.Config())
	if err := b.connect(ctx, time.Second); err != nil {
		return nil, err
	}
	for unit := 1; unit <= modbus.MaxSerialUnit && ctx.Err() == nil; unit++ {
		if probe(ctx, b, b.Connector(), unit, max(timeout, time.Duration(b.timeouts[unit].Load()))) {
			units = append(units, found("", unit))
		}
	}
	return units, ctx.Err()
}

// Scan looks for more units at the addresses of the bus's stations.
func (b *tcpBus) Scan(ctx context.Context) (units []iodrv.Found, err error) {
	var addresses []string
	b.mu.Lock()
	for _, s := range b.servers {
		addresses = append(addresses, s.address)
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
	_, t := b.join(&settings{address: address})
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

// Scan looks for the units that share the station's address or line.
func (s *station) Scan(ctx context.Context) ([]iodrv.Found, error) {
	if b, ok := s.bus.(*tcpBus); ok {
		return b.scan(ctx, s.address)
	}
	return s.bus.Scan(ctx)
}
