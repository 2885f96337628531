package general

// A fast task sends its outputs from its own thread. A worker is an ordinary
// thread, and on a busy machine it would get them out a millisecond late.
//
// The cycle begins a job and sends its request, and a later cycle takes the reply.
// Whatever is out of the ordinary is left to a worker, which takes the job over.

import (
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iodrv"
)

const (
	// maxDirectInterval is the slowest task that sends by itself. To a slower one a
	// worker's delay matters less than the time that the system calls take.
	maxDirectInterval = 5 * time.Millisecond
	// maxDirect is how many stations of a link are served so, for the same reason.
	maxDirect = 8
	// directCheck is how often a worker looks for a reply that no cycle has taken.
	directCheck = 50 * time.Millisecond
)

// ErrWouldWait is what Write returns in a [Job.Direct] call that is not finished.
var ErrWouldWait = errors.New("the request cannot be finished without waiting")

// Direct reports whether Write is being called by the cycle, as [Options.Direct]
// allows. It must then neither wait nor allocate. It sends its request or takes the
// reply if it can, and unless the device has confirmed the write it returns
// ErrWouldWait. Write is then called again for the same job, and goes on from there.
func (j *Job) Direct() bool { return j.direct }

// direct is the state of a station's writes from the cycle.
type direct struct {
	given  bool        // the cycle's: the exchange has new outputs
	listed atomic.Bool // the station is among the link's direct ones
	parked atomic.Bool // job is under way, and no worker has it

	// These are under the link's lock.
	job      Job
	handOver bool // a worker is to take the job
	used     bool // since check last fired
	check    timer
	sent     *atomic.Uint64 // for the status
}

// outputsGiven is called in the cycle, when the exchange has taken new outputs.
func (s *Station) outputsGiven() {
	if s.direct.listed.Load() {
		s.direct.given = true
	} else {
		s.alert()
	}
}

// writeDirectly is the cycle's part. It reports false if a worker is needed.
func (s *Station) writeDirectly() bool {
	d, l := &s.direct, s.link
	given := d.given
	d.given = false
	if !given && !d.parked.Load() {
		return true
	}
	if !l.mu.TryLock() {
		return false
	}
	defer l.mu.Unlock()
	l.now = time.Since(l.epoch)
	if d.parked.Load() && !s.continueDirect() {
		d.handOver = true
		return false
	}
	if !given {
		return !s.busy()
	}
	if !s.ordinary() || s.busy() || !d.listed.Load() {
		return false
	}
	s.takeOutputs()
	m := s.firstChanged()
	if m == nil || m.failure != nil || !s.hasRoom(m) || !d.job.begin(m) {
		return !s.busy()
	}
	d.used, d.job.direct = true, true
	d.parked.Store(true)
	s.continueDirect()
	if d.job.sent {
		d.sent.Add(1)
	}
	d.handOver = d.parked.Load() && (!d.job.sent || d.job.level == urgent)
	return !d.handOver && s.waiting == [unqueued]int{}
}

// ordinary reports whether the end of a job would have nothing to report or to answer.
func (s *Station) ordinary() bool {
	return s.state == up && s.doubt.cause == nil && !s.diagnosis.stale && !s.intake.pending && !s.attention.Load() && !s.link.shared()
}

// firstChanged returns the most urgent of the messages that takeOutputs has queued.
func (s *Station) firstChanged() (first *message) {
	for _, i := range s.out.Changed() {
		if int(i) >= len(s.points) {
			continue
		}
		if m := s.points[i].write; m != nil && m.level != unqueued && (first == nil || m.level < first.level) {
			first = m
		}
	}
	return first
}

// continueDirect takes the parked job as far as it goes without waiting, and reports
// whether it has ended.
func (s *Station) continueDirect() bool {
	d := &s.direct
	j := &d.job
	if d.handOver || j.session != s.session || s.options.Service.Write(j) != nil {
		return false
	}
	j.written = true
	faulty := func(it Item) bool { return s.points[it.Channel].refused != nil }
	if j.refusal != nil || !s.ordinary() || slices.ContainsFunc(j.message.items, faulty) {
		d.handOver = true
		return false
	}
	d.parked.Store(false)
	j.conclude(nil)
	return true
}

// offerDirect follows a write of outputs by a worker. If they come from a fast task,
// that task may send the next ones.
func (j *Job) offerDirect() {
	s, l := j.station, j.station.link
	if !s.options.Direct || j.direct || s.direct.listed.Load() || len(l.direct) == maxDirect || l.shared() || s.connector.Interval() > maxDirectInterval {
		return
	}
	if s.points[j.message.Channels[0]].Direction == iodrv.Output {
		if s.direct.sent == nil {
			s.direct.sent = s.connector.Counter("direct")
		}
		l.direct = append(l.direct, s)
		s.direct.listed.Store(true)
		l.timers.set(&s.direct.check, l.now+directCheck)
		l.timers = slices.Grow(l.timers, 1+len(s.messages)) // for those that the cycle sets
	}
}

// checkDirect hands a job to a worker if the cycle has stopped, and takes a station
// whose outputs rest off the link's list.
func (s *Station) checkDirect() {
	d, l := &s.direct, s.link
	switch {
	case d.parked.Load():
		d.handOver = d.handOver || l.now-d.job.since > directCheck/2
	case !d.used:
		s.unlistDirect()
		return
	}
	d.used = false
	l.timers.set(&d.check, l.now+directCheck)
}

func (s *Station) unlistDirect() {
	s.direct.listed.Store(false)
	s.link.direct = slices.DeleteFunc(s.link.direct, func(other *Station) bool { return other == s })
}

// takeDirect gives a worker a job that the cycle has begun, if one needs it or
// stands in the way of another.
func (l *Link) takeDirect(job *Job) bool {
	for _, s := range l.direct {
		d := &s.direct
		if d.parked.Load() && (d.handOver || s.waiting != [unqueued]int{} || s.state != up || s.draining) {
			*job, d.job = d.job, Job{taken: job.taken}
			job.direct, d.handOver = false, false
			d.parked.Store(false)
			return true
		}
	}
	return false
}
