package logic_test

import (
	"fmt"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A drain runs its pump once the level has been high for a second.
type drain struct {
	level logic.Input
	pump  logic.Output
	high  time.Duration
}

func (p *drain) Declare(d logic.Declaration) {
	p.level, p.pump = d.Reads("level"), d.Writes("pump")
}

func (p *drain) Run(c *logic.Cycle) error {
	p.high += c.Elapsed
	if p.level.Quality() != iodrv.Good || p.level.Float() < 80 {
		p.high = 0
	}
	p.pump.SetBool(p.high >= time.Second)
	return nil
}

// tags is the Declaration of a test, which keeps each tag in a cell of an image.
type tags struct {
	logic.Declaration // for the methods that the program does not call
	image             *iodrv.Image
	cells             map[string]int
}

func (t tags) Reads(tag string) logic.Input   { return t.Writes(tag).Input }
func (t tags) Writes(tag string) logic.Output { return logic.Bind(t.image, t.cells[tag]) }

// A program can be run without a PLC: its test declares the tags, and plays the task.
func ExampleProgram() {
	plc := tags{
		image: iodrv.NewImage([]iodrv.Channel{{Type: iec.REAL.Type()}, {Type: iec.BOOL.Type()}}),
		cells: map[string]int{"level": 0, "pump": 1},
	}
	var program logic.Program = new(drain)
	program.Declare(plc)

	plc.Writes("level").SetFloat(92.5)
	for range 3 {
		if err := program.Run(&logic.Cycle{Elapsed: 400 * time.Millisecond}); err != nil {
			fmt.Println(err)
		}
		fmt.Println(plc.Reads("pump").Bool())
	}
	// Output:
	// false
	// false
	// true
}

// A value that does not fit is never cut or wrapped. The tag becomes bad instead.
func ExampleOutput_Set() {
	speed := logic.Bind(iodrv.NewImage([]iodrv.Channel{{Type: iec.USINT.Type()}}), 0)
	fmt.Println(speed.Set(iec.Int(200)), speed.Value(), speed.Quality())
	fmt.Println(speed.Set(iec.Int(300)), speed.Value(), speed.Quality())
	// Output:
	// true 200 good
	// false 200 bad
}
