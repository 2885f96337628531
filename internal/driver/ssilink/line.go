package ssilink

import (
	"context"
	"fmt"
	"net"

	"github.com/taktplc/takt/iodrv/general/line"
)

// readSize is how much one read takes from the kernel: some hundreds of frames,
// which reach the tags under one lock.
const readSize = 16 << 10

// A Line is a link's connection, whichever side makes it.
type Line struct {
	*line.Line
	link     *Link
	acceptor *line.Acceptor
}

// NewLine returns the link's line, not yet open. On a link that listens, Open
// waits for the peer.
func (l *Link) NewLine() *Line {
	c := &Line{link: l}
	cfg := line.Config{Network: "tcp", Address: l.Connect, Buffer: readSize}
	if l.Listen != "" {
		cfg.Dial = c.accept
	}
	c.Line = line.New(cfg)
	return c
}

// Bind starts to listen, which Open otherwise does.
func (c *Line) Bind(ctx context.Context) (err error) {
	c.acceptor, err = line.NewAcceptor(ctx, c.link.Listen, c.link.Peer)
	return err
}

func (c *Line) accept(ctx context.Context) (net.Conn, error) {
	if c.acceptor == nil {
		if err := c.Bind(ctx); err != nil {
			return nil, err
		}
		// The first wait ends, so that the user learns that nobody is there.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, c.link.Timeout, fmt.Errorf("nobody has connected to %s; check the peer and the network", c.link.Listen))
		defer cancel()
	}
	return c.acceptor.Accept(ctx)
}

// Release closes the line, and stops listening. No Open may be under way.
func (c *Line) Release() {
	c.Close()
	if c.acceptor != nil {
		c.acceptor.Close()
	}
}
