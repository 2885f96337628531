package testenv

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

type recorder struct {
	testing.TB
	errors string
}

func (r *recorder) Errorf(format string, args ...any) { r.errors += fmt.Sprintf(format, args...) }

var sink any

func TestOneAllocationInAThousandRunsIsFound(t *testing.T) {
	SkipUnderRace(t)
	work, done := make(chan struct{}), make(chan struct{})
	defer close(work)
	go func() {
		for range work {
			sink = make([]byte, 100)
			done <- struct{}{}
		}
	}()
	for name, allocate := range map[string]func(){
		"tiny":                 func() { sink = new(byte) },
		"large":                func() { sink = make([]byte, 1<<20) },
		"in a library":         func() { sink = time.NewTimer(time.Hour) },
		"in another goroutine": func() { work <- struct{}{}; <-done },
	} {
		r, run := &recorder{TB: t}, 0
		NoAllocations(r, 1000, func() {
			run++
			if run == 700 {
				allocate()
			}
		})
		if !strings.Contains(r.errors, "alloc_test.go") {
			t.Errorf("%s: got %q", name, r.errors)
		}
	}
}

// Each run makes the runtime start a thread, and block one more goroutine than ever before.
func TestTheRuntimesOwnAllocationsAreNotCounted(t *testing.T) {
	const runs = 20
	next, end := make(chan struct{}), make(chan struct{})
	var threads sync.WaitGroup
	for range 1 + runs {
		threads.Go(func() {
			<-next
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			<-end
		})
	}
	NoAllocations(t, runs, func() {
		next <- struct{}{}
		time.Sleep(time.Millisecond)
	})
	close(end)
	threads.Wait()
}
