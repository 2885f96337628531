package general

import (
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// The tags that every link and station has, in the order of statusTags.
const (
	tagConnected = iota
	tagRequests
	tagErrors
	tagSkipped
	tagLost
	tagLastError
	tagQuery
	tagPolling
	tagCommandsDisabled
)

const errorLen = 200

var statusTags = [...]iodrv.Channel{
	tagConnected:        tag("comm.connected", iec.BOOL, iodrv.Input, "The station answers; on a link, one of its stations does"),
	tagRequests:         tag("comm.requests", iec.UDINT, iodrv.Input, "Messages sent"),
	tagErrors:           tag("comm.errors", iec.UDINT, iodrv.Input, "Attempts that failed or were refused"),
	tagSkipped:          tag("comm.skipped", iec.UDINT, iodrv.Input, "Polls left out because they were late"),
	tagLost:             tag("comm.lost", iec.UDINT, iodrv.Input, "Values replaced before the cycle saw them"),
	tagLastError:        tag("comm.lastError", iec.STRING, iodrv.Input, "What last went wrong"),
	tagQuery:            tag("comm.query", iec.BOOL, iodrv.Command, "General query: reads and reports everything"),
	tagPolling:          switchedOn(tag("comm.polling", iec.BOOL, iodrv.Setting, "Points are polled")),
	tagCommandsDisabled: tag("comm.commandsDisabled", iec.BOOL, iodrv.Setting, "Commands and settings are refused"),
}

func tag(name string, k iec.Kind, direction iodrv.Direction, description string) iodrv.Channel {
	ch := iodrv.Channel{Name: name, Type: k.Type(), Direction: direction, Description: description}
	if k.IsString() {
		ch.Type.Len = errorLen
	}
	return ch
}

func switchedOn(ch iodrv.Channel) iodrv.Channel {
	ch.Default = iec.Bool(true)
	return ch
}

// PlanLink declares the own tags of a device that is a link.
func PlanLink(d *iodrv.Draft) {
	for _, ch := range statusTags {
		declare(d, ch)
	}
}

func declare(d *iodrv.Draft, ch iodrv.Channel) {
	if i := d.Channel(ch.Name); i >= 0 {
		d.Problems.Errorf(d.Channels[i].Pos, "%s.%s is a tag of the driver's own; rename the channel", d.Name, ch.Name)
		return
	}
	if keys := d.Channels[d.Declare(ch)].Point; keys != nil {
		d.Problems.Strictf(keys.Pos, "%s.%s is a tag of the driver's own, so keys such as scale and poll have no effect on it; remove them", d.Name, ch.Name)
	}
}

// counterPeriod keeps the counters of a busy link from flooding subscribers.
const counterPeriod = time.Second

// status is what a link and a station have in common: their way to the cycle,
// and their own tags.
type status struct {
	exchange *iodrv.Exchange
	in       *iodrv.Image
	base     int // the channel of the first own tag, or -1
	counts   [tagLost - tagRequests]*atomic.Uint64
	lost     uint64 // as last shown
	replaced uint64 // values that were lost before they were posted
	text     []byte
	batch    uint64  // counts the openings of Inputs
	saved    []edges // by channel
}

type edges struct{ batch, n uint64 }

func newStatus(c iodrv.Connector, cfg *iodrv.Config, outputs *iodrv.Image, wake func()) status {
	s := status{
		exchange: iodrv.NewExchange(cfg.Channels, outputs, wake),
		in:       iodrv.NewImage(cfg.Channels),
		base:     cfg.Channel(statusTags[0].Name),
		text:     make([]byte, 0, errorLen),
		saved:    make([]edges, len(cfg.Channels)),
	}
	for i, name := range []string{"requests", "errors", "skipped"} {
		s.counts[i] = new(atomic.Uint64)
		if s.base >= 0 {
			s.counts[i] = c.Counter(name)
		}
	}
	s.in.Stamp(time.Now())
	for t := range statusTags {
		if t != tagQuery && s.base >= 0 {
			s.in.Set(s.base+t, s.in.Value(s.base+t))
		}
	}
	return s
}

func (s *status) post() { s.exchange.Post(s.in) }

// makeRoom sees to a value that has not been posted, and is about to be replaced.
func (s *status) makeRoom(channel int) {
	if s.in.Kind(channel).IsBool() {
		s.saveEdge(channel)
	}
	if s.in.IsChanged(channel) {
		s.replaced++
	}
}

// savedEdges is how many of a BOOL's changes in one batch are posted by
// themselves: its first value, and a pulse. The exchange would keep no more.
const savedEdges = 3

// saveEdge posts a BOOL's change, so that both edges of a pulse arrive.
func (s *status) saveEdge(channel int) {
	if !s.in.IsChanged(channel) {
		return
	}
	saved := &s.saved[channel]
	if saved.batch != s.batch {
		*saved = edges{batch: s.batch}
	}
	saved.n++
	if saved.n <= savedEdges {
		s.post()
	}
}

// owns reports whether a channel is one of statusTags.
func (s *status) owns(channel int) bool {
	return s.base >= 0 && s.base <= channel && channel < s.base+len(statusTags)
}

func (s *status) polling() bool { return s.base < 0 || s.in.Bool(s.base+tagPolling) }

func (s *status) commandsDisabled() bool { return s.base >= 0 && s.in.Bool(s.base+tagCommandsDisabled) }

func (s *status) show(t int, bits uint64) {
	if s.base >= 0 {
		s.set(s.base+t, bits)
	}
}

func (s *status) set(channel int, bits uint64) {
	s.in.Stamp(time.Now())
	s.in.SetBits(channel, bits)
	s.post()
}

func (s *status) showCounters() {
	for i, n := range s.counts {
		s.show(tagRequests+i, uint64(uint32(n.Load())))
	}
	s.show(tagLost, uint64(uint32(s.lost)))
}

// showError shows the text of err after the name, if any, of what it concerns.
func (s *status) showError(subject string, err error) {
	if s.base < 0 {
		return
	}
	s.text = s.text[:0]
	if subject != "" {
		s.text = append(append(s.text, subject...), ": "...)
	}
	s.text = append(s.text, err.Error()...)
	end := min(len(s.text), errorLen)
	for end < len(s.text) && end > 0 && !utf8.RuneStart(s.text[end]) {
		end--
	}
	s.in.Stamp(time.Now())
	s.in.SetText(s.base+tagLastError, s.text[:end])
	s.post()
}
