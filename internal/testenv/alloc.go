package testenv

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// NoAllocations calls f once to warm up and then runs times, and fails the test
// if those runs allocate even once, in any goroutine. The failure names the
// lines that did. Under the race detector, which adds allocations of its own,
// it only calls f.
//
// Use it in place of [testing.AllocsPerRun]. That rounds its average down, so it
// misses a rare allocation, and it counts what Go's runtime takes for itself at
// moments of its own choosing, so it fails by chance. This reads the call stack
// of each allocation from the memory profile instead.
func NoAllocations(tb testing.TB, runs int, f func()) {
	tb.Helper()
	if race {
		for range 1 + runs {
			f()
		}
		return
	}
	// With one processor and no collection, a sync.Pool keeps what the warm-up put in.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	defer profileEvery(profileEvery(0))
	before := allocationsByStack()
	f()
	profileEvery(1)
	for range runs {
		f()
	}
	profileEvery(0)
	for stack, total := range allocationsByStack() {
		if n := total - before[stack]; n > 0 {
			if lines, ours := describeStack(stack); ours {
				tb.Errorf("%d runs allocated at least %d times in\n%s", runs, n, lines)
			}
		}
	}
}

// profileEvery sets how many bytes pass between two samples; 0 takes none.
//
//go:noinline
func profileEvery(bytes int) (before int) {
	before, runtime.MemProfileRate = runtime.MemProfileRate, bytes
	firstSample = new([64]byte)
	return before
}

// firstSample takes the one sample that follows any change of the rate.
var firstSample *[64]byte //nolint:unused // to store here is what makes the allocation

type callStack = [32]uintptr

func allocationsByStack() map[callStack]int64 {
	runtime.GC() // The profile ends at the last collection.
	var records []runtime.MemProfileRecord
	for {
		n, fits := runtime.MemProfile(records, true)
		if fits {
			records = records[:n]
			break
		}
		records = make([]runtime.MemProfileRecord, n+16)
	}
	counts := map[callStack]int64{}
	for _, r := range records {
		counts[r.Stack0] += r.AllocObjects
	}
	return counts
}

// runtimeCaches are the functions in which the runtime grows a cache of its own
// on the stack of whoever happens to need it. Each cache is bounded.
var runtimeCaches = []string{
	"runtime.allocm", "runtime.malg", "runtime.allgadd", // threads and goroutines
	"runtime.acquireSudog",                                                                 // a goroutine that blocks
	"runtime.(*timers).addHeap",                                                            // a processor's timers
	"runtime.itabAdd", "runtime.buildTypeAssertCache", "runtime.buildInterfaceSwitchCache", // filled at random
	"sync.(*Pool).pinSlow", "sync.(*poolChain).pushHead", // a pool's own lists, which a collection drops
}

// describeStack lists the calls, and reports whether the program rather than the
// runtime asked for the allocation.
func describeStack(stack callStack) (lines string, ours bool) {
	frames := runtime.CallersFrames(slices.DeleteFunc(stack[:], func(pc uintptr) bool { return pc == 0 }))
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if slices.Contains(runtimeCaches, frame.Function) || strings.HasSuffix(frame.Function, "testenv.profileEvery") {
			return "", false
		}
		if !inRuntime(frame) {
			lines += fmt.Sprintf("\t%s (%s:%d)\n", frame.Function, frame.File, frame.Line)
		}
	}
	return lines, lines != ""
}

func inRuntime(frame runtime.Frame) bool {
	return frame.Function == "" || strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "internal/runtime/")
}
