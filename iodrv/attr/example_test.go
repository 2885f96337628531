package attr_test

import (
	"fmt"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

func line(n int) diag.Pos { return diag.Pos{File: "takt.yaml", Line: n} }

// A point's keys arrive as text. Finish finds those that the driver did not ask for.
func ExampleRead() {
	point := &iodrv.Node{Attrs: []iodrv.Attr{
		{Name: "input", Value: "16#0A", Pos: line(8)},
		{Name: "edge", Value: "Rising", Pos: line(9)},
		{Name: "debonce", Value: "5ms", Pos: line(10)},
	}}
	var problems diag.List // in Library.Plan, the draft's Problems

	r := attr.Read(point, "Panel.start", line(7), &problems)
	fmt.Println(r.Int("input", 0, 0, 15), r.Choice("edge", "both", "rising", "falling", "both"), r.Duration("debounce", time.Millisecond))
	r.Finish()
	fmt.Print(problems)
	// Output:
	// 10 rising 1ms
	// takt.yaml:10: Panel.start has no key "debonce"; did you mean "debounce"?
}

// Parameters arrive with their types, and one pass finds every mistake in them.
func ExampleReadParams() {
	device := &iodrv.Config{Name: "Amp", Pos: line(4), Params: iodrv.Params{
		{Name: "Port", Value: iec.Text("")},
		{Name: "Gain", Value: iec.Int(12), Given: true, Pos: line(6)},
		{Name: "Filter", Value: iec.Text("lowpas"), Given: true, Pos: line(7)},
		{Name: "Timeout", Value: iec.Duration(time.Second)},
	}}
	var problems diag.List

	p := attr.ReadParams(device, &problems)
	if p.String("Port") == "" {
		p.Refuse("Port", "give one such as /dev/ttyUSB0")
	}
	p.Int("Gain", 1, 8)
	p.Choice("Filter", "off", "lowpass", "highpass")
	fmt.Println(p.Duration("Timeout", time.Millisecond, time.Minute))
	fmt.Print(problems)
	// Output:
	// 1s
	// takt.yaml:4: Amp has no Port; give one such as /dev/ttyUSB0
	// takt.yaml:6: Amp: Gain cannot be 12; give a number from 1 to 8
	// takt.yaml:7: Amp: Filter cannot be 'lowpas'; did you mean "lowpass"?
}

// A parameter that is accepted must have its effect, or the user must be told.
func ExampleParams_Ignored() {
	device := &iodrv.Config{Name: "Amp", Params: iodrv.Params{
		{Name: "Filter", Value: iec.Text("off")},
		{Name: "Cutoff", Value: iec.Int(50), Given: true, Pos: line(6)},
	}}
	var problems diag.List

	p := attr.ReadParams(device, &problems)
	if p.Choice("Filter", "off", "lowpass") == "off" {
		p.Ignored("Cutoff", "Filter is off")
	}
	fmt.Print(problems)
	// Output: takt.yaml:6: warning: Amp: Cutoff has no effect, since Filter is off; remove it
}

func ExampleParams_List() {
	device := &iodrv.Config{Params: iodrv.Params{{Name: "Ranges", Value: iec.Text("[10V, 20mA]")}}}
	fmt.Printf("%q\n", attr.ReadParams(device, nil).List("Ranges"))
	// Output: ["10V" "20mA"]
}
