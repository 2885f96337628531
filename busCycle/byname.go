package buscycle

import (
	"context"

	"github.com/taktplc/takt/iec"
)

// ByName gives the operator's orders with the names of tags. An index means
// another tag after a reload, so whoever uses one must keep reloads away until the
// order returns. With names, an order and a reload never wait for each other.
type ByName struct{ PLC *PLC }

// Set is [PLC.Set].
func (b ByName) Set(ctx context.Context, tag string, v iec.Value) error {
	return b.PLC.set(ctx, named(tag), v)
}

// Force is [PLC.Force].
func (b ByName) Force(ctx context.Context, tag string, v iec.Value) error {
	return b.PLC.force(ctx, named(tag), v)
}

// Unforce is [PLC.Unforce].
func (b ByName) Unforce(ctx context.Context, tag string) error { return b.PLC.unforce(ctx, named(tag)) }

// Query is [PLC.Query].
func (b ByName) Query(ctx context.Context, tags ...string) error {
	return b.PLC.query(ctx, len(tags), func(i int) tagRef { return named(tags[i]) })
}

func named(tag string) tagRef { return tagRef{name: tag, index: -1} }
