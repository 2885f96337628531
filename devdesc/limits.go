package devdesc

import "fmt"

// What a description may ask of a gateway's memory and time. docs/descriptions.md lists them.
const (
	maxFileSize    = 32 << 20  // bytes of one description, unpacked
	maxUnpacked    = 128 << 20 // bytes of all descriptions in one archive
	maxDepth       = 200       // levels of elements, and of types
	maxElements    = 2_000_000
	maxAttributes  = 4_000_000
	maxValues      = 1_000_000 // of a device: in its channels, and in its other parameters
	maxPathText    = 128 << 20 // bytes in the paths of those values
	maxParts       = 100_000   // devices, modules, connectors and what their DriverInfo holds, in one file
	maxEntries     = 10_000    // XML files in one archive
	maxSectionName = 1000      // characters in the joined name of a section of target settings
	maxIndexedText = 64 << 10  // bytes of a name by which the catalogue finds a device
	maxAdded       = 100_000   // modules that a device adds by itself, with those that they add
	maxProblems    = 100       // errors reported for one file
)

// What both the precheck and the reader say of a limit.
const (
	nestedTooDeep = "elements are nested more than %d levels deep; flatten them"
	tooManyParts  = "the file has more than %d devices, modules, connectors, places and driver entries; split it"
)

// A valueCount adds up the parameters of one device.
type valueCount struct{ channels, others, pathText int64 }

// add counts a parameter of type t, and says which limit that passes, if any.
func (c *valueCount) add(t *dataType, isChannel bool, name string) (excess string) {
	if t == nil {
		return ""
	}
	count, what := &c.others, "values in its parameters"
	if isChannel {
		count, what = &c.channels, "channels"
	}
	*count += t.values
	c.pathText += t.values * (int64(len(name)) + t.pathLen)
	switch {
	case *count > maxValues:
		return "the device has more than a million " + what + ", the most that takt takes; make its arrays smaller"
	case c.pathText > maxPathText:
		return fmt.Sprintf("the names of the device's values take more than %d MB; shorten them", maxPathText>>20)
	}
	return ""
}
