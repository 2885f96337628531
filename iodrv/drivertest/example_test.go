package drivertest_test

import (
	"fmt"
	"os"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

func project(params string) drivertest.Project {
	return drivertest.Project{
		Text:         "version: 2\ndevices:\n- {name: Amp, device: Amplifier, params: {" + params + "}}",
		Libraries:    iodrv.Registry{library},
		Descriptions: os.DirFS("testdata"),
	}
}

// A test plans a small project, loads its driver, and plays the task.
func Example() {
	t := new(exampleT) // in a test, its *testing.T
	defer t.end()

	amp := drivertest.Project{
		Text: `
version: 2
devices:
  - {name: Amp, device: Amplifier, params: {Gain: 4}}`,
		Libraries:    iodrv.Registry{library},
		Descriptions: os.DirFS("testdata"),
	}.Load(t)["Amp"]

	amp.SetOutput("drive", "5", 0)
	amp.Cycle() // writes the output
	amp.Cycle() // reads the input
	fmt.Println(amp.Input("level"))
	// Output: 20 good
}

func ExampleProject_Check() {
	fmt.Print(project("Gain: 9").Check())
	// Output: takt.yaml:3: Amp: Gain cannot be 9; give a number from 1 to 8
}

// Load takes a configuration that no description and no project has made.
func ExampleLoad() {
	t := new(exampleT)
	defer t.end()

	amp := drivertest.Load(t, library.New(), &iodrv.Config{
		Name:   "Amp",
		Params: iodrv.Params{{Name: "Gain", Value: iec.Int(2)}},
		Channels: []iodrv.Channel{
			{Name: "level", Type: iec.INT.Type(), Direction: iodrv.Input},
			{Name: "drive", Type: iec.INT.Type(), Direction: iodrv.Output, Default: iec.Int(3)},
		},
	}, nil)
	amp.Cycle()
	amp.Cycle()
	fmt.Println(amp.Input("level"))
	// Output: 6 good
}

// A fault must make the input bad, keep its last value, and say why.
func ExampleRig_Status() {
	t := new(exampleT)
	defer t.end()

	amp := project("Gain: 8").Load(t)["Amp"]
	amp.SetOutput("drive", "50", 0)
	fmt.Println(amp.Await("level", iodrv.Bad), amp.Reason("level"))
	diagnosis, message := amp.Status()
	fmt.Println(diagnosis.OK(), message)
	// Output:
	// 0 it is above 100
	// false the amplifier clips; lower Gain
}

func ExampleRig_Write() {
	t := new(exampleT)
	defer t.end()

	amp := project("Gain: 4").Load(t)["Amp"]
	fmt.Println(amp.Write("boost", "4"))
	fmt.Println(amp.Write("boost", "1"))
	// Output:
	// <nil>
	// the gain would be above 8
}

func ExampleRig_Trace() {
	t := new(exampleT)
	defer t.end()

	amp := project("").Load(t)["Amp"]
	amp.Trace() // turns it on
	amp.SetOutput("drive", "16#2A", 0)
	amp.Cycle()
	for _, record := range amp.Trace() {
		fmt.Printf("% X\n", record.Data)
	}
	// Output: 10 2A
}
