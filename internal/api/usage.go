package api

// ReadUsage tells what the Go runtime of this process holds, for the status
// of the core and of the services. Any goroutine may ask.

import (
	"runtime/metrics"
	"sync"
)

var (
	reading sync.Mutex
	samples = []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"},
		{Name: "/sched/goroutines:goroutines"},
	}
)

// ReadUsage allocates nothing. Unlike runtime.ReadMemStats it stops no task, and in
// return it counts the heap in steps of a few kilobytes.
func ReadUsage() Usage {
	reading.Lock()
	defer reading.Unlock()
	metrics.Read(samples)
	return Usage{HeapBytes: samples[0].Value.Uint64(), Collections: samples[1].Value.Uint64(), Goroutines: samples[2].Value.Uint64()}
}
