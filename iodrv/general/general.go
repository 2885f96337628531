// Package general is what polled and message drivers share. A protocol supplies
// a [Service] and its [Message]s, and gets the rest: points and their addresses,
// the value pipeline, poll groups, the message queue, retries, confirmed writes,
// setup writes, alive monitoring, reconnection, and diagnostic tags.
//
// A [Link] is a bus: the queue and the workers that empty it. A [Station] is a
// device on it. A protocol's drivers embed them, and in UpdateMapping call
// [Link.Open] and [Station.Attach]. Its Library.Plan calls [PlanLink] and [Plan].
//
// One lock for each link guards all that belongs to it and to its stations. The
// workers hold it only between requests, and the cycle never waits for it: it
// meets them in an iodrv.Exchange. A worker that finishes a message takes the next
// one by itself, so a busy link runs without a hand-over between goroutines. Once
// every message has been sent once, nothing allocates.
package general

import (
	"context"
	"time"
)

// A Service is the part of a station's driver that knows the protocol.
//
// An error from any method means that the device did not answer as it should, and
// the message is retried. If it still fails and [Job.Sent] was called, other
// messages are sent to learn whether the device is there. If one is answered, only
// the message that failed backs off. Otherwise the station is lost: its inputs
// turn bad, Stop is called, and Start is tried after a pause. A refusal is an
// answer; see [Job.Refuse] and [Inputs.Refuse].
type Service interface {
	// Start connects to the device and sets it up. Nothing else is under way. If
	// it fails after [Job.Sent], the stop values that are owed are still tried.
	Start(job *Job) error
	// Query sends a message that reads, and gives the reply to job.Inputs.
	Query(job *Job) error
	// Write sends a message with the values of job.Items, and waits for the
	// answer if the protocol has one. One Write at a time is under way.
	Write(job *Job) error
	// Stop disconnects, so that the calls under way return soon. It runs under
	// the link's lock, so it must neither wait nor call the station.
	Stop()
}

// A Receiver is a Service whose device has a connection of its own, and sends
// on it unasked. Any message that fails loses its station.
type Receiver interface {
	// Work runs on a goroutine of its own from each Start on, and gives what
	// arrives to [Station.Inputs]. It returns when the connection fails, or
	// after Stop.
	Work(ctx context.Context) error
}

// A Listener watches a line that is shared by requests and unasked messages,
// whenever the link's only worker has nothing to send.
type Listener interface {
	// Listen waits for something to arrive, gives it to [Station.Inputs] and
	// returns. It returns false if it cannot listen, because the line is closed.
	Listen() bool
	// Interrupt makes the Listen that is under way return, or else the next one.
	Interrupt()
}

// A Message is a request that a station may send, again and again. A channel is
// in at most one that reads and one that writes. An input that is in none is
// spontaneous.
type Message struct {
	Write    bool
	Channels []int
	// Whole says that the message cannot be written until every setting in it
	// has a known value.
	Whole bool
	// Every makes it an alive signal, sent at this period with raised priority.
	Every time.Duration
	// Data is the protocol's own. A message is never sent twice at once.
	Data any
}

// LinkOptions say how a link works.
type LinkOptions struct {
	// MaxRequests limits the messages under way on the whole link: 1 for a
	// serial line. With 0 only the stations' own limits count.
	MaxRequests int
	Listener    Listener // may be nil; it needs a MaxRequests of 1
}

// Options say how a station works.
type Options struct {
	Service  Service
	Messages []Message

	MaxRequests int // the messages under way at once; 0 counts as 1
	Retries     int // how often a message without an answer is sent again
	// InOrder sends the waiting messages in turn, in the order of Messages,
	// whatever their priority. Stop values still go first.
	InOrder bool
	// Divisible says that Write can send any of a message's items without the
	// others, and never sends one that is not Known. A write that fails is then
	// divided into its items, so that one odd point does not hold back the rest.
	Divisible bool
	// Direct says that Write knows [Job.Direct]. A fast task then sends its outputs
	// by itself, so that they leave on time.
	Direct bool
	// Passive says that Start waits without limit for the device to connect. A
	// stop does not wait for that.
	Passive bool
	// Setup stands for whatever Start writes to the device. If a reload leaves it
	// unchanged, the new driver's first Start is [Job.Resumed].
	Setup string
	// Refresh is the period at which outputs are written though unchanged, or 0.
	Refresh time.Duration
	// ReadBackDelay is how long the device may take to show what was written.
	ReadBackDelay time.Duration
	// Silence is how long the device may send nothing before it counts as lost.
	// With 0 there is no limit.
	Silence time.Duration
	// Settle is for a protocol whose replies do not say what they answer. After
	// a message has gone unanswered, the station's reads (with InOrder, its
	// writes too) wait this long for a late reply to pass.
	Settle time.Duration
}
