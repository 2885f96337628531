package rt

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestMutexExcludes(t *testing.T) {
	const each = 2000
	var m Mutex
	var all sync.WaitGroup
	count := 0
	for range 2 {
		all.Go(func() {
			for range each {
				m.Lock()
				count++
				m.Unlock()
			}
		})
		all.Go(func() {
			th := Dedicate()
			for range each {
				th.Lock(&m)
				count++
				th.Unlock(&m)
			}
		})
	}
	all.Wait()
	if count != 4*each {
		t.Errorf("counted %d, want %d", count, 4*each)
	}
}

// onBothClocks also runs a test as on a kernel before 5.14.
func onBothClocks(t *testing.T, test func(*testing.T)) {
	t.Run("monotonic", test)
	defer wallClockOnly.Store(wallClockOnly.Swap(true))
	t.Run("wall", test)
}

func TestMutexGivesUp(t *testing.T) { onBothClocks(t, mutexGivesUp) }

func mutexGivesUp(t *testing.T) {
	var m Mutex
	m.Lock()
	got := make(chan bool)
	go func() { got <- m.TryLock() || m.LockWithin(time.Millisecond) }()
	if <-got {
		t.Fatal("a held lock was taken")
	}
	go func() {
		got <- m.LockWithin(time.Minute)
		m.Unlock()
	}()
	m.Unlock()
	if !<-got {
		t.Error("a released lock was not taken")
	}
}

func TestSleepers(t *testing.T) {
	for name, c := range map[string]Clock{"kernel": KernelClock(), "go": GoClock()} {
		t.Run(name, func(t *testing.T) {
			s := c.NewSleeper()
			for range 20 {
				due := c.Now() + 100*time.Microsecond
				if !s.SleepUntil(due) || c.Now() < due {
					t.Fatalf("a sleep until %v ended at %v", due, c.Now())
				}
			}
			s.Wake()
			s.Wake()
			if s.SleepUntil(Forever) || !s.SleepUntil(c.Now()) {
				t.Error("early wakes did not end exactly one sleep")
			}
			time.AfterFunc(time.Millisecond, s.Wake)
			if s.SleepUntil(c.Now() + time.Hour) {
				t.Error("a wake passed for the time")
			}
		})
	}
}

// A thread that sleeps in a raw system call keeps its P. If the runtime could
// not take it back, this collection would wait for an hour.
func TestSleepingThreadsLetTheWorldStop(t *testing.T) {
	c := KernelClock()
	var all sync.WaitGroup
	defer all.Wait()
	for _, until := range []time.Duration{time.Hour, Forever} {
		s, asleep := c.NewSleeper(), make(chan struct{})
		defer s.Wake()
		all.Go(func() {
			Dedicate()
			close(asleep)
			s.SleepUntil(until)
		})
		<-asleep
	}
	for range 3 {
		runtime.GC()
	}
}

func TestPinning(t *testing.T) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		th := Dedicate()
		var allowed unix.CPUSet
		_ = unix.SchedGetaffinity(0, &allowed) // an empty set fails below
		last := 0
		for cpu := range 1024 {
			if allowed.IsSet(cpu) {
				last = cpu
			}
		}
		err := th.Pin([]int{last})
		_ = unix.SchedGetaffinity(0, &allowed)
		if err != nil || allowed.Count() != 1 || !allowed.IsSet(last) {
			t.Errorf("pinned to %d processors: %v", allowed.Count(), err)
		}
	}()
	<-done
}
