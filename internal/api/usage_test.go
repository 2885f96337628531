package api

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

func TestItFollowsTheRuntime(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runtime.GC()
	before := ReadUsage()
	held := make([]byte, 8<<20)
	for range 100 {
		go func() { <-t.Context().Done() }()
	}
	runtime.GC()
	now := ReadUsage()
	if now.HeapBytes < before.HeapBytes+7<<20 || now.Collections != before.Collections+1 || now.Goroutines < before.Goroutines+90 {
		t.Errorf("8 MB, a collection and 100 goroutines made %+v of %+v", now, before)
	}
	runtime.KeepAlive(held)
}

func TestNothingIsAllocated(t *testing.T) {
	testenv.SkipUnderRace(t)
	testenv.NoAllocations(t, 10, func() { ReadUsage() })
}
