package buscycle

import (
	"cmp"
	"fmt"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	// guardTick is the longest that the guard sleeps.
	guardTick = 50 * time.Millisecond
	// outOfTurnPeriod is how often it writes for a task that is held up.
	outOfTurnPeriod = 5 * time.Millisecond
	// stuckAfter is how long a task has to return once its watchdog trips.
	stuckAfter = 200 * time.Millisecond
	// lastResort limits a task without a watchdog: its drivers' calls, and
	// its programs once the PLC has left RUN.
	lastResort = 5 * time.Second
)

// Pulse grows at least twenty times a second, as long as the watchdogs and the
// process image work.
func (p *PLC) Pulse() uint64 { return p.pulse.Load() }

// Progress grows as long as Stop, Reload or Close is rightly waiting for a device.
func (p *PLC) Progress() uint64 { return p.progress.Load() }

// guard is the thread that watches the tasks, and that writes stop values and
// forces for one that is held up in its programs.
func (p *PLC) guard() {
	th := rt.Dedicate()
	p.prioritise(th, rt.Watchdog, nil)
	var heldUp []*runner
	for p.ended.Err() == nil {
		th.Lock(&p.mu)
		now := p.clock.Now()
		next := now + guardTick
		heldUp = heldUp[:0]
		for _, t := range p.layout.tasks {
			r := t.runner
			next = min(next, p.watch(r, cmp.Or(r.inPass, t), now))
			if t.hasHadDevices && (r.hurried || r.inPass != nil && p.state != Run) {
				heldUp = append(heldUp, r)
				next = min(next, now+outOfTurnPeriod)
			}
		}
		for _, r := range p.leaving {
			next = min(next, p.watch(r, r.inPass, now))
		}
		th.Unlock(&p.mu)

		for _, r := range heldUp {
			if r.inPrograms.Load() && r.io.TryLock() {
				if t := r.task.Load(); t != nil {
					t.writeOutputs(th, time.Time{})
				}
				r.io.Unlock()
			}
		}
		p.pulse.Add(1)
		p.guardSleeper.SleepUntil(next)
	}
}

// watch looks at the thread that runs t, under p.mu, and returns when to look again.
func (p *PLC) watch(r *runner, t *task, now time.Duration) time.Duration {
	limit := t.Watchdog.Time * time.Duration(max(t.Watchdog.Sensitivity, 1))
	inPrograms := r.inPrograms.Load()
	since := time.Duration(r.busySince.Load()) - 1
	if limit == 0 {
		limit = lastResort
		if inPrograms && p.state == Run {
			return rt.Forever
		} else if inPrograms {
			since = max(since, p.since)
		}
	}

	switch {
	case since < 0:
		p.resetTrip(r)
		return now + limit
	case r.trippedAt == 0 && now <= since+limit:
		return since + limit + time.Microsecond
	case r.trippedAt == 0:
		p.giveUp(t, now, fmt.Sprintf("watchdog of task %s: a cycle took longer than %v", t.Name, limit))
	case now >= r.trippedAt+stuckAfter:
		if !p.stuck {
			p.stuck = true
			p.log.Error("a task has not returned since its watchdog tripped", "task", t.Name)
			p.wakeNotifier.Send()
		}
		return rt.Forever
	}
	return r.trippedAt + stuckAfter
}

// giveUp trips a task's watchdog in the middle of a pass, under p.mu. The thread
// loses its priority, so that it cannot keep the stop values from going out.
func (p *PLC) giveUp(t *task, now time.Duration, cause string) {
	r := t.runner
	r.trippedAt = now
	p.prioritise(rt.Thread(r.thread.Load()), 0, nil)
	r.context.Cancelled.Store(true)
	p.trip(cause)
	if t.Type == stopTask && p.parking {
		p.parked()
	}
}

// resetTrip covers a pass that ended just as it was given up, too early to see it.
func (p *PLC) resetTrip(r *runner) {
	if r.trippedAt != 0 {
		r.trippedAt = 0
		r.context.Cancelled.Store(false)
		p.prioritise(rt.Thread(r.thread.Load()), r.fifo(), nil)
	}
}

// countStreak trips the watchdog after too many long passes in a row.
func (r *runner) countStreak(t *task, took time.Duration) {
	if t.Watchdog.Time == 0 || took <= t.Watchdog.Time {
		r.streak = 0
		return
	}
	r.streak++
	if r.streak >= t.Watchdog.Sensitivity {
		cycles := "a cycle"
		if r.streak > 1 {
			cycles = fmt.Sprintf("%d cycles in a row", r.streak)
		}
		r.plc.lockAndTrip(fmt.Sprintf("watchdog of task %s: %s took longer than %v", t.Name, cycles, t.Watchdog.Time))
		r.streak = 0
	}
}
