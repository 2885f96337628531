package devdesc

import (
	"strings"
	"testing"
)

func TestAFileThatDoesNotFitTheMachineIsRefused(t *testing.T) {
	before := freeMemory
	t.Cleanup(func() { freeMemory = before })
	for _, c := range []struct {
		elements int
		free     int64
		refused  bool
	}{
		{50_000, 35 << 20, true},
		{50_000, 45 << 20, false},
		{1000, 0, false},
	} {
		freeMemory = func() int64 { return c.free }
		_, problems := Parse("a.xml", []byte("<DeviceDescription>"+strings.Repeat("<a/>", c.elements)+"</DeviceDescription>"))
		const refusal = "a.xml:1: reading this file would take about 38 MB of memory, and this machine has 35 MB free"
		if text := problems.String(); strings.Contains(text, "memory") != c.refused || c.refused && !strings.HasPrefix(text, refusal) {
			t.Errorf("%d elements with %d bytes free: %.300s", c.elements, c.free, text)
		}
	}
}
