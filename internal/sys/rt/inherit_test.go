package rt

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
)

// runsAt returns the real-time priority by which the kernel schedules a thread now,
// or 0. It is field 18 of its stat, as -1 minus the priority; see proc_pid_stat(5).
func runsAt(t *testing.T, th Thread) int {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/stat", th))
	if err != nil {
		t.Fatal(err)
	}
	_, fromThird, _ := strings.Cut(string(stat), ") ")
	field, err := strconv.Atoi(strings.Fields(fromThird)[18-3])
	if err != nil {
		t.Fatal(err)
	}
	return max(-1-field, 0)
}

// The test asks the kernel for the holder's priority. A race against a busy thread
// would prove less: Go's scheduler interrupts that thread, which lets even the holder
// of a sync.Mutex through.
func TestTheHolderRunsAtItsHighestWaitersPriority(t *testing.T) {
	onBothClocks(t, func(t *testing.T) {
		var m Mutex
		holders, release, released := make(chan Thread), make(chan struct{}), make(chan struct{})
		defer close(release)
		go func() {
			th := Dedicate()
			m.Lock()
			holders <- th
			<-release
			m.Unlock()
			<-release
		}()
		holder := <-holders

		waiters := []func(Thread){
			func(Thread) { m.Lock(); defer m.Unlock() },
			func(th Thread) { th.Lock(&m); th.Unlock(&m) },
			func(Thread) {
				if m.LockWithin(time.Hour) {
					m.Unlock()
				}
			},
		}
		for i, wait := range waiters {
			priority, allowed := 10*(i+1), make(chan error)
			go func() {
				th := Dedicate()
				err := th.SetPriority(priority)
				allowed <- err
				if err == nil {
					wait(th)
					released <- struct{}{}
				}
			}()
			if err := <-allowed; err != nil {
				testenv.Missing(t, "the right to real-time priorities (%v)", err)
			}
			testenv.Eventually(t, fmt.Sprint("the holder to run at priority ", priority), func() bool { return runsAt(t, holder) == priority })
		}
		release <- struct{}{}
		for range waiters {
			<-released
		}
		testenv.Eventually(t, "the holder to lose the priority", func() bool { return runsAt(t, holder) == 0 })
	})
}
