package devdesc

import (
	"runtime/debug"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/sys/ram"
)

// The bytes that reading takes, rounded from the peak for a file of many parameters.
const (
	bytesPerElement   = 800
	bytesPerAttribute = 100
)

// The tests replace this.
var freeMemory = func() int64 { return min(ram.Free(), ram.FreeAddresses()) }

// checkMemory refuses a file that is within the limits, but too large for this machine.
func checkMemory(file, text string) (problems diag.List) {
	elements, attributes := countXML(text)
	if elements > maxElements || attributes > maxAttributes {
		return nil // more memory would not help, as readXML will say
	}
	need := int64(elements)*bytesPerElement + int64(attributes)*bytesPerAttribute
	if need <= ram.Small || need <= freeMemory() {
		return nil
	}
	debug.FreeOSMemory() // an earlier file may still count as used
	if free := freeMemory(); need > free {
		problems.Errorf(diag.Pos{File: file, Line: 1}, "reading this file would take about %d MB of memory, and this machine has %d MB free for takt; take out the devices that you do not use, or give takt more memory", need>>20, free>>20)
	}
	return problems
}
