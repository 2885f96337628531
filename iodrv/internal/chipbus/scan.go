package chipbus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

// lastScanned leaves out the addresses that begin a 10-bit one.
const lastScanned = 0x77

// candidates lists the devices that can have an address, the likeliest first.
// Nothing more can be told of a chip without writing to it. Sequent's relay and
// MOSFET cards are built with expanders of both ranges, and its drivers probe both.
var candidates = []struct {
	device      string
	hasOutputs  bool
	first, last uint16
}{
	{"takt/mcp23017", true, 0x20, 0x27},
	{"takt/pcf8574", true, 0x20, 0x27}, {"takt/pcf8574", true, 0x38, 0x3F},
	{"takt/pca9554", true, 0x20, 0x27}, {"takt/pca9554", true, 0x38, 0x3F},
	{"takt/ads1115", false, 0x48, 0x4B},
	{"takt/tmp102", false, 0x48, 0x4B},
	{"takt/lm75", false, 0x48, 0x4F},
	{"takt/ina219", false, 0x40, 0x4F},
	{"takt/mcp4725", true, 0x60, 0x67},
	{"takt/tca9548", false, 0x70, 0x77},
	{"BME280", false, 0x76, 0x77},
	{"BMP280", false, 0x76, 0x77},
	{"PCA9685", true, 0x40, 0x47},
	{"SM_MIO", true, 0x06, 0x0D},
	{"SM_4RELAY_4IN", true, 0x0E, 0x15},
	{"SM_TC", false, 0x16, 0x1D},
	{"SM_8RELAY", true, 0x20, 0x27}, {"SM_8RELAY", true, 0x38, 0x3F},
	{"SM_16RELAY", true, 0x20, 0x27}, {"SM_16RELAY", true, 0x38, 0x3F},
	{"SM_8MOS", true, 0x20, 0x27}, {"SM_8MOS", true, 0x38, 0x3F},
	{"SM_8HVIN", false, 0x20, 0x27},
	{"SM_16LVIN", false, 0x20, 0x27},
	{"SM_HOME", true, 0x28, 0x2F},
	{"SM_RTD", false, 0x40, 0x47},
	{"SM_BAS", true, 0x48, 0x4F},
	{"SM_IND", true, 0x50, 0x57},
	{"SM_16UNIVIN", true, 0x58, 0x5F},
	{"SM_16UOUT", true, 0x72, 0x77},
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

// guess offers a device only where none that fits the address has outputs: the
// setup or the stop values of a wrong one could switch them on.
func guess(address uint16) iodrv.Found {
	var devices []string
	outputs := false
	for _, c := range candidates {
		if c.first <= address && address <= c.last {
			devices, outputs = append(devices, c.device), outputs || c.hasOutputs
		}
	}
	if outputs {
		return iodrv.Found{Address: hex(address), Note: fmt.Sprintf(
			"it may be %s; a wrong guess could switch outputs, so read the chip's or the board's name, and add that with params: {1: %s}",
			strings.Join(devices, ", "), hex(address))}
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
