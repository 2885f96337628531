// Rig is takt with one more driver, whose wires a test can see from outside the
// process, and with a program that misbehaves on request.
package main

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

func main() {
	takt.Main(
		takt.WithLibrary(iodrv.Library{
			Name: "Rig", Vendor: "test", FB: "Board",
			New: func() iodrv.Driver { return new(board) },
			Decode: func(_ *iodrv.Config, _ iodrv.TraceKind, frame []byte) string {
				return fmt.Sprintf("output %d becomes %d", frame[0], frame[1])
			},
		}),
		takt.WithProgram("Prankster", func() logic.Program { return new(mischief) }),
	)
}

// A board appends each change of an output to the file that RIG_WIRES names, as
// "pid channel=value". Its first channel counts the cycles. With an Offset of -1 it
// finishes loading only when that file has a neighbour that ends in ".load".
type board struct {
	iodrv.Base
	connector iodrv.Connector
	channels  []iodrv.Channel
	wires     *os.File
	levels    map[int]uint64
	cycles    uint64
	offset    atomic.Int64
}

func (b *board) Initialize(_, _ int, c iodrv.Connector) (err error) {
	b.connector, b.levels = c, map[int]uint64{}
	b.wires, err = os.OpenFile(os.Getenv("RIG_WIRES"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	return err
}

func (b *board) UpdateConfiguration(cfg *iodrv.Config) error {
	b.channels = cfg.Channels
	b.offset.Store(cfg.Params.Named("Offset").Value.Int())
	if b.offset.Load() == -1 {
		fmt.Fprintln(b.wires, "loading")
		for !exists(b.wires.Name() + ".load") {
			time.Sleep(10 * time.Millisecond)
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (b *board) UpdateMapping(out *iodrv.Image) error { return b.WriteOutputs(out) }

func (b *board) ReadInputs(in *iodrv.Image) error {
	b.cycles++
	in.SetBits(0, b.cycles)
	return nil
}

func (b *board) WriteOutputs(out *iodrv.Image) error {
	for i := range b.channels {
		if level, known := b.levels[i]; b.channels[i].Direction != iodrv.Output || known && level == out.Bits(i) {
			continue
		}
		b.levels[i] = out.Bits(i)
		b.connector.Trace(iodrv.Sent, []byte{byte(i), byte(out.Bits(i))})
		if _, err := fmt.Fprintf(b.wires, "%d %s=%d\n", os.Getpid(), b.channels[i].Name, out.Bits(i)); err != nil {
			return err
		}
	}
	return nil
}

func (b *board) ReadParameter(context.Context, uint32) (iec.Value, error) {
	return iec.Int(b.offset.Load()), nil
}

func (b *board) WriteParameter(_ context.Context, id uint32, v iec.Value) error {
	if id != 10 {
		return fmt.Errorf("there is no parameter %d", id)
	}
	b.offset.Store(v.Int())
	return nil
}

func (b *board) Close() error { return b.wires.Close() }

// mischief does what the variable "mischief" says.
type mischief struct{ what logic.Input }

func (m *mischief) Declare(d logic.Declaration) { m.what = d.Reads("mischief") }

func (m *mischief) Run(*logic.Cycle) error {
	switch string(m.what.Text()) {
	case "panic":
		panic("as asked")
	case "hang":
		select {}
	}
	return nil
}
