package ram

import (
	"runtime/debug"
	"sync"
)

var collecting struct {
	sync.Mutex
	callers       int
	percentBefore int
}

// CollectOften keeps garbage to a tenth of the memory in use until done is called.
// Go otherwise lets it grow as large, which is quicker.
func CollectOften() (done func()) {
	collecting.Lock()
	defer collecting.Unlock()
	if collecting.callers == 0 {
		collecting.percentBefore = debug.SetGCPercent(10)
	}
	collecting.callers++
	return func() {
		collecting.Lock()
		defer collecting.Unlock()
		collecting.callers--
		if collecting.callers == 0 {
			debug.SetGCPercent(collecting.percentBefore)
		}
	}
}
