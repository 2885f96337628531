package modbus

import (
	"context"
	"net"

	"github.com/taktplc/takt/iodrv/general/line"
)

// A dialer makes the lines of a bus. The zero one opens sockets and serial ports.
type dialer struct {
	dial func(ctx context.Context, address string) (net.Conn, error)
}

// DialWith has a bus open its lines with dial, so that a test can run it against
// stations in memory, on a virtual clock. It is called before the bus is loaded.
func (d *dialer) DialWith(dial func(ctx context.Context, address string) (net.Conn, error)) {
	d.dial = dial
}

func (d *dialer) newLine(cfg line.Config) *line.Line {
	if d.dial != nil {
		cfg.Dial = func(ctx context.Context) (net.Conn, error) { return d.dial(ctx, cfg.Address) }
	}
	return line.New(cfg)
}
