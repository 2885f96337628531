package iodrv_test

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// The cells of an image are numbered as the device's channels are.
const (
	levelCell = iota
	pumpCell
	valveCell
)

var tankChannels = []iodrv.Channel{
	levelCell: {Name: "level", Type: iec.INT.Type(), Direction: iodrv.Input},
	pumpCell:  {Name: "pump", Type: iec.BOOL.Type(), Direction: iodrv.Output},
	valveCell: {Name: "valve", Type: iec.BOOL.Type(), Direction: iodrv.Output},
}

// A read that fails keeps the last value and makes it bad, so no false zero appears.
func ExampleImage() {
	in := iodrv.NewImage(tankChannels)
	fmt.Println(in.Value(levelCell), in.Quality(levelCell))

	in.Set(levelCell, iec.Int(42))
	fmt.Println(in.Value(levelCell), in.Quality(levelCell), in.Changed())

	in.Invalidate(levelCell)
	fmt.Println(in.Value(levelCell), in.Quality(levelCell))
	// Output:
	// 0 initial
	// 42 good [0]
	// 42 bad
}

// The cycle and the worker are two goroutines. Here they take turns.
func ExampleExchange() {
	cycleIn, cycleOut := iodrv.NewImage(tankChannels), iodrv.NewImage(tankChannels)
	workerIn, workerOut := iodrv.NewImage(tankChannels), iodrv.NewImage(tankChannels)
	x := iodrv.NewExchange(tankChannels, cycleOut, func() { fmt.Println("the worker is woken") })

	// The cycle switches the pump on.
	cycleOut.SetBool(pumpCell, true)
	_ = x.WriteOutputs(cycleOut) // an Exchange never fails

	// The worker writes the outputs to its device, and reads the level.
	serial := x.Take(workerOut)
	fmt.Println("pump:", workerOut.Bool(pumpCell), "delivered:", x.Delivered())
	x.Confirm(serial)
	workerIn.Set(levelCell, iec.Int(42))
	x.Post(workerIn)

	// The next cycle has both results.
	_ = x.ReadInputs(cycleIn)
	fmt.Println("level:", cycleIn.Value(levelCell), "delivered:", x.Delivered())
	// Output:
	// the worker is woken
	// pump: true delivered: false
	// level: 42 delivered: true
}

// A worker that writes its outputs one by one confirms each, so that the status
// can name those that are still owed.
func ExampleOutputConfirmer() {
	x := iodrv.NewExchange(tankChannels, iodrv.NewImage(tankChannels), func() {})
	serial := x.Take(iodrv.NewImage(tankChannels))
	x.ConfirmOutput(pumpCell, serial)

	var driver iodrv.OutputConfirmer = x
	fmt.Println(driver.Pending(pumpCell), driver.Pending(valveCell), driver.Delivered())
	// Output: false true false
}

// Plan declares the channels, and says where the device and each channel are.
// A reload leaves an output alone while its Location stays, even under a new name.
func ExampleLibrary() {
	relays := iodrv.Library{
		Name: "Cabinet", Vendor: "Example", FB: "Relays",
		Plan: func(d *iodrv.Draft) {
			d.Location = fmt.Sprint("card ", d.Params.Named("Card").Value)
			for i := range 2 {
				d.Declare(iodrv.Channel{
					Name: fmt.Sprint("relay", i+1), Type: iec.BOOL.Type(), Direction: iodrv.Output,
					Location: fmt.Sprint("bit ", i),
				})
			}
		},
	}

	d := &iodrv.Draft{Problems: new(diag.List)}
	d.Params = iodrv.Params{{Name: "Card", Value: iec.Int(3)}}
	relays.Plan(d)
	for _, ch := range d.Channels {
		fmt.Printf("%s is %s of %s\n", ch.Name, ch.Location, d.Location)
	}
	// Output:
	// relay1 is bit 0 of card 3
	// relay2 is bit 1 of card 3
}

// A backplane is a bus whose cards all travel in one frame.
type backplane struct {
	iodrv.Base
	received [4]byte
}

// Serve gives each card a driver with nothing to do, since all its channels are mapped.
func (*backplane) Serve(*iodrv.Config) iodrv.Driver { return iodrv.Base{} }
func (*backplane) Complete() error                  { return nil }

func (b *backplane) ReadProcessData(inputs []byte) error {
	copy(inputs, b.received[:])
	return nil
}

func (*backplane) WriteProcessData(outputs []byte) error {
	fmt.Printf("sent % X\n", outputs)
	return nil
}

// Complete sees the whole bus, and gives each channel its place in the process data.
func ExampleBus() {
	library := iodrv.Library{
		Name: "Cabinet", Vendor: "Example", FB: "Backplane",
		New: func() iodrv.Driver { return new(backplane) },
		Complete: func(_ *iodrv.Draft, cards []*iodrv.Draft) {
			next := map[iodrv.Direction]int{} // inputs and outputs have a block each
			for _, card := range cards {
				for i := range card.Channels {
					ch := &card.Channels[i]
					ch.Mapped, ch.BitOffset = true, next[ch.Direction]
					next[ch.Direction] += ch.Type.Bits()
				}
			}
		},
	}

	cards := []*iodrv.Draft{{Config: iodrv.Config{Name: "Left"}}, {Config: iodrv.Config{Name: "Right"}}}
	for _, card := range cards {
		card.Declare(iodrv.Channel{Name: "level", Type: iec.INT.Type(), Direction: iodrv.Input})
	}
	library.Complete(new(iodrv.Draft), cards)
	for _, card := range cards {
		fmt.Printf("%s.level starts at bit %d\n", card.Name, card.Channels[0].BitOffset)
	}
	_, serves := library.New().(iodrv.Bus)
	fmt.Println(serves)
	// Output:
	// Left.level starts at bit 0
	// Right.level starts at bit 16
	// true
}

// The task passes the same two blocks in every cycle.
func ExampleProcessData() {
	var bus iodrv.ProcessData = &backplane{received: [4]byte{0x2A, 0, 0x07, 0}}
	inputs, outputs := make([]byte, 4), []byte{0x01}

	if err := bus.ReadProcessData(inputs); err == nil {
		fmt.Println(binary.LittleEndian.Uint16(inputs), binary.LittleEndian.Uint16(inputs[2:]))
	}
	if err := bus.WriteProcessData(outputs); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 42 7
	// sent 01
}

// A port stands for something whose closing would move an output.
type port struct{}

func (port) Close() error {
	fmt.Println("the port is closed")
	return nil
}

type portDriver struct {
	iodrv.Base
	port io.Closer
}

func (d *portDriver) UpdateMapping(*iodrv.Image) error {
	if d.port == nil {
		fmt.Println("the port is opened")
		d.port = port{}
	}
	return nil
}

func (d *portDriver) HandOver() io.Closer {
	open := d.port
	d.port = nil
	return open
}

func (d *portDriver) TakeOver(from io.Closer) { d.port = from }

func (d *portDriver) Close() error {
	if d.port == nil {
		return nil
	}
	return d.port.Close()
}

// These are the calls of a start, a reload and the end. The port stays open
// through the reload.
func ExampleReplaceable() {
	old, next := new(portDriver), new(portDriver)
	_ = old.UpdateMapping(nil) // none of these calls can fail

	fmt.Println("reload")
	open := old.HandOver()
	_ = old.Close()
	next.TakeOver(open)
	_ = next.UpdateMapping(nil)

	fmt.Println("end")
	_ = next.Close()
	// Output:
	// the port is opened
	// reload
	// end
	// the port is closed
}
