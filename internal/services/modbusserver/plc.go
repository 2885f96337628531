package modbusserver

import (
	"context"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/iodrv"
)

// A PLC is where the tags are. It must be safe for concurrent use.
type PLC interface {
	// Read returns the values of those tags that have one, all from the same moment.
	Read(ctx context.Context, tags []string) (map[string]Reading, error)
	// Set writes a tag on behalf of a client, under the rules of the PLC's state.
	Set(ctx context.Context, client, tag string, v iec.Value) error
}

// A Reading is a tag's value. If it is not Good, it is the last one that was.
type Reading struct {
	Value iec.Value
	Good  bool
}

// hostPLC is the PLC that the services process is part of.
type hostPLC struct{ host service.Host }

func (h hostPLC) Read(ctx context.Context, tags []string) (map[string]Reading, error) {
	found, err := h.host.Mirror.Read(ctx, tags...)
	readings := make(map[string]Reading, len(found))
	for _, r := range found {
		// A command that was never given is not in doubt: it is zero.
		if r.Quality != iodrv.Initial || r.Tag.Direction == iodrv.Command {
			readings[r.Tag.Name] = Reading{r.Value, r.Quality != iodrv.Bad}
		}
	}
	return readings, err
}

func (h hostPLC) Set(ctx context.Context, client, tag string, v iec.Value) error {
	err := h.host.Set(ctx, tag, v)
	h.host.Audit(api.AuditEntry{Who: "modbus", Via: "modbus", From: client, Action: "set", Target: tag, Value: v.String()}, err)
	return err
}
