package chipbus

import (
	"context"
	"errors"
	"slices"
	"strings"
	"syscall"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

// lastScanned leaves out the addresses that begin a 10-bit one.
const lastScanned = 0x77

// candidates lists the devices that can have an address, the likeliest first.
// Nothing more can be told of a chip without writing to it.
var candidates = []struct {
	first, last uint16
	device      string
}{
	{0x20, 0x27, "takt/mcp23017"}, {0x20, 0x27, "takt/pcf8574"}, {0x20, 0x27, "takt/pca9554"},
	{0x38, 0x3F, "takt/pcf8574"}, {0x38, 0x3F, "takt/pca9554"},
	{0x48, 0x4B, "takt/ads1115"}, {0x48, 0x4B, "takt/tmp102"}, {0x48, 0x4F, "takt/lm75"},
	{0x40, 0x4F, "takt/ina219"}, {0x60, 0x67, "takt/mcp4725"}, {0x70, 0x77, "takt/tca9548"},
	{0x76, 0x77, "BME280"}, {0x76, 0x77, "BMP280"}, {0x40, 0x47, "PCA9685"},
	{0x06, 0x0D, "SM_MIO"}, {0x0E, 0x15, "SM_4RELAY_4IN"}, {0x16, 0x1D, "SM_TC"},
	{0x20, 0x27, "SM_8RELAY"}, {0x20, 0x27, "SM_16RELAY"}, {0x20, 0x27, "SM_8HVIN"}, {0x20, 0x27, "SM_16LVIN"},
	{0x28, 0x2F, "SM_HOME"}, {0x38, 0x3F, "SM_8MOS"}, {0x40, 0x47, "SM_RTD"}, {0x48, 0x4F, "SM_BAS"},
	{0x50, 0x57, "SM_IND"}, {0x58, 0x5F, "SM_16UNIVIN"}, {0x72, 0x77, "SM_16UOUT"},
}

// scan reads one byte from each address. It writes nothing, except to open the
// route, and the worker has its turn between any two addresses.
func (b *bus) scan(ctx context.Context, route []hop) ([]iodrv.Found, error) {
	var all []iodrv.Found
	for address := uint16(firstAddress); address <= lastScanned; address++ {
		select {
		case b.turn <- struct{}{}:
		case <-ctx.Done():
			return all, ctx.Err()
		}
		found, err := b.probe(route, address)
		b.unlock()
		if err != nil {
			return all, err
		}
		if found.Address != "" {
			all = append(all, found)
		}
	}
	return all, ctx.Err()
}

// probe leaves alone a chip that works: even a read can clear a flag in it.
func (b *bus) probe(route []hop, address uint16) (iodrv.Found, error) {
	for _, s := range b.stations {
		if s.foundAt != worker.Never && s.place.collides(place{address: address, route: route}) && len(s.place.route) <= len(route) {
			if !slices.Equal(s.place.route, route) {
				return iodrv.Found{}, nil
			}
			return iodrv.Found{Address: hex(address), Note: "in the project as " + s.name}, nil
		}
	}
	err := b.readByte(route, address)
	if wire, ok := errors.AsType[*wireError](err); ok {
		return iodrv.Found{}, wire
	}
	switch {
	case errors.Is(err, syscall.EBUSY):
		return iodrv.Found{Address: hex(address), Note: "a kernel driver has it"}, nil
	case errors.Is(err, syscall.EOPNOTSUPP):
		return iodrv.Found{}, errors.New(b.i2c.explain(address, err))
	case err == nil && (len(route) == 0 || b.readByte(route[:len(route)-1], address) != nil):
		return guess(address), nil
	}
	return iodrv.Found{}, nil
}

func (b *bus) readByte(route []hop, address uint16) error {
	defer b.i2c.leave()
	return b.i2c.transfer(route, address, nil, make([]byte, 1))
}

func guess(address uint16) iodrv.Found {
	var devices []string
	for _, c := range candidates {
		if c.first <= address && address <= c.last {
			devices = append(devices, c.device)
		}
	}
	if len(devices) == 0 { // there is nothing to paste: without points it would be a mistake
		return iodrv.Found{Address: hex(address), Note: "an unknown chip; add it as a takt/i2c-chip with points"}
	}
	found := iodrv.Found{Address: hex(address), Device: devices[0], Params: map[string]string{"1": hex(address)}, Note: "guessed from the address alone"}
	if len(devices) > 1 {
		found.Note += "; it may also be " + strings.Join(devices[1:], ", ")
	}
	return found
}
