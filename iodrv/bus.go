package iodrv

// A Bus is a Driver that serves the devices below it itself, as the master of a
// fieldbus does. Its Library has a Complete function.
//
// The bus and those devices are one unit. They run in one task, and a reload that
// changes any of them replaces the drivers of all. Their outputs do not move by
// that, unless the driver lets them; see [Replaceable].
type Bus interface {
	// Serve returns the driver of a device anywhere below the bus. That driver is
	// then loaded and called like any other, and has a Connector of its own for the
	// device's diagnosis and requests. Parents come before their children.
	Serve(cfg *Config) Driver
	// Complete is called when all those devices are loaded, and again if one of them
	// has been loaded anew. The bus is out of the cycle meanwhile, so it must not wait.
	Complete() error
}

// A ProcessData is a Driver that exchanges one block of bytes in each direction in
// every cycle. The blocks hold the channels that are [Channel.Mapped]: its own and,
// if it is a Bus, those of the devices that it serves. Values are little-endian.
//
// The mapped inputs of a device are good while its diagnosis has [Active]. A
// mapped output is also in the image of its device's WriteOutputs when it takes
// or leaves a stop value or a force, so that the driver can confirm that. If it is
// no [Confirmer], a frame that is written while the device is Active confirms it.
//
// Both methods are called in every cycle, in STOP too, whatever updateIoInStop
// says. They may send or collect a frame, but must not wait for one.
type ProcessData interface {
	// ReadProcessData updates the inputs, before the calls of ReadInputs. What it
	// leaves alone keeps its value.
	ReadProcessData(inputs []byte) error
	// WriteProcessData gets all outputs, after the calls of WriteOutputs. To get
	// stop values or forces out, it is also called between two cycles.
	WriteProcessData(outputs []byte) error
}
