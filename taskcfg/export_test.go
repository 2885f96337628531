package taskcfg

import "testing"

// SetFreeMemory stands in for the machine until the test ends.
func SetFreeMemory(t *testing.T, bytes int64) {
	before := freeMemory
	freeMemory = func() int64 { return bytes }
	t.Cleanup(func() { freeMemory = before })
}
