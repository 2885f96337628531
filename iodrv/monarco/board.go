package monarco

import (
	"encoding/binary"
	"io"
	"slices"
	"time"

	"periph.io/x/conn/v3/spi"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

// Offsets in a frame, the same in both directions.
const (
	valueAt    = 0
	registerAt = 2
	controlAt  = 4 // from the board, its status
	digitalAt  = 7
	crcAt      = 24
	frameSize  = 26
)

// The bits of the word at registerAt.
const (
	registerBits = 1<<12 - 1
	writeBit     = 1 << 12
	errorBit     = 1 << 13
)

const (
	digitalBits = 0x0F
	signOfLife  = 0xC0 // in the status: it counts transfers
	speed       = 4_000_000
	// gap is the time that the firmware needs between two transfers.
	gap = 200 * time.Microsecond
	// maxSilentTransfers is how many transfers may pass without an answer to a service
	// request, as in the vendor's driver, or without a sign of life.
	maxSilentTransfers = 10
)

var (
	errCRC     = &chipbus.ChipError{Message: "the reply has a wrong CRC; check that the board is seated and powered, and its chip select"}
	errService = &chipbus.ChipError{Message: "the board does not answer service requests; check the SPI wiring towards it"}
	errFrozen  = &chipbus.ChipError{Message: "the board's sign of life stands still; switch it off and on"}
)

type board struct {
	chipbus.Station
	cfg          *iodrv.Config
	points       []point // by channel
	write, check []service
	watchdog     time.Duration
	send, reply  [frameSize]byte

	last, due  time.Duration // of a transfer
	answered   int           // service requests: first the writes, then the checks in turn
	unanswered int           // transfers
	status     byte
	unchanged  int  // transfers with one sign of life
	verified   bool // the last transfer has shown that the board was not reset
	untried    bool // a stop waits for the outputs to be sent
}

func (b *board) UpdateConfiguration(cfg *iodrv.Config) error {
	points, err := iodrv.Parse(cfg, readPoints)
	if err != nil {
		return err
	}
	b.cfg, b.points = cfg, points
	b.write, b.check = services(cfg.Params)
	b.watchdog = time.Duration(b.write[0].value) * time.Millisecond
	b.send[controlAt] = byte(cfg.Params.ID(controlID).Value.Bits())
	return nil
}

func (b *board) UpdateMapping(outputs *iodrv.Image) error {
	return b.Start(b.cfg, outputs, b, chipbus.Clock{Speed: speed, Mode: spi.Mode0, HasMode: true})
}

// Deliver leaves the outputs to the bus cycle's one transfer.
func (b *board) Deliver(time.Duration) error { return nil }

func (b *board) Cycle(now time.Duration) { b.due = min(b.due, max(now, b.last+gap)) }

func (b *board) BeginRetry(now time.Duration) {
	b.untried = true
	b.Cycle(now)
}

func (b *board) Untried() bool { return b.untried }

func (b *board) Step(now time.Duration) (time.Duration, error) {
	if now < b.due {
		return b.due, nil
	}
	serial := b.Take(b.Out)
	for _, i := range b.Out.Changed() {
		p := b.points[i]
		p.Saturate(b.send[p.offset:], b.Out.Value(int(i)))
	}
	b.Out.ClearChanged()
	if err := b.exchange(); err != nil {
		return 0, err
	}

	// A task slower than the board's watchdog must not make it drop the outputs.
	b.last, b.due = b.Now(), worker.Never
	if b.watchdog > 0 {
		b.due = b.last + b.watchdog/2
	}
	b.count()
	// Until then the inputs are old: the board samples them after a transfer.
	if b.answered >= len(b.write) {
		b.load(now)
		b.Confirm(serial)
		b.Found("")
		b.untried = false
	} else if b.untried {
		b.due = b.last + gap
	}
	return b.due, nil
}

// exchange makes one transfer. The reply answers the service request of the
// transfer before, so each is repeated until its answer has come.
func (b *board) exchange() error {
	s, request := b.request()
	binary.LittleEndian.PutUint16(b.send[valueAt:], 0)
	if request&writeBit != 0 {
		binary.LittleEndian.PutUint16(b.send[valueAt:], s.value)
	}
	binary.LittleEndian.PutUint16(b.send[registerAt:], request)
	b.send[digitalAt] &= digitalBits
	binary.LittleEndian.PutUint16(b.send[crcAt:], modbus.CRC(b.send[:crcAt]))
	if err := b.Transfer(b.send[:], b.reply[:]); err != nil {
		return err
	}
	if binary.LittleEndian.Uint16(b.reply[crcAt:]) != modbus.CRC(b.reply[:crcAt]) {
		return errCRC
	}

	b.unchanged, b.verified = b.unchanged+1, false
	if b.reply[controlAt]&signOfLife != b.status {
		b.status, b.unchanged = b.reply[controlAt]&signOfLife, 0
	} else if b.unchanged >= maxSilentTransfers {
		return errFrozen
	}

	value, answer := binary.LittleEndian.Uint16(b.reply[valueAt:]), binary.LittleEndian.Uint16(b.reply[registerAt:])
	switch {
	case answer&(registerBits|writeBit) != request, request&writeBit != 0 && answer&errorBit == 0 && value != s.value:
		b.unanswered++
		if b.unanswered >= maxSilentTransfers {
			return errService
		}
	case answer&errorBit != 0:
		return s.refused
	case value != s.value:
		return s.reset
	default:
		b.unanswered, b.verified = 0, request == watchdogRegister
		b.answered++
		if b.answered == len(b.write)+len(b.check) {
			b.answered = len(b.write)
		}
	}
	return nil
}

func (b *board) request() (s service, word uint16) {
	if b.answered < len(b.write) {
		s = b.write[b.answered]
		return s, s.register | writeBit
	}
	s = b.check[b.answered-len(b.write)]
	return s, s.register
}

// count replaces the 16 bits of each counter in the reply by its running total.
// A board that was reset reads 0, which is no wrap: so 0 counts only once the
// board is known to have kept its setup.
func (b *board) count() {
	for _, p := range b.points {
		if p.counter == nil {
			continue
		}
		switch raw := binary.LittleEndian.Uint16(b.reply[p.offset:]); {
		case raw != 0 || b.verified:
			p.counter.advance(raw)
		case b.answered < len(b.write):
			p.counter.last = 0
		}
		binary.LittleEndian.PutUint32(b.reply[p.offset:], p.counter.total)
	}
}

func (b *board) load(now time.Duration) {
	for i, p := range b.points {
		if p.direction != iodrv.Input {
			continue
		}
		switch v, verdict := p.Decode(b.reply[p.offset:], now); verdict {
		case pipeline.Pass:
			if b.In.Quality(i) == iodrv.Bad {
				b.Connector.Explain(i, "")
			}
			b.In.Set(i, v)
			if p.Unfiltered() {
				b.In.Touch(i)
			}
		case pipeline.Invalid:
			b.Connector.Explain(i, p.Reason())
			b.In.Invalidate(i)
		}
	}
	// Every transfer reads every input, and there are no settings.
	b.Post(b.In)
	for r := b.Connector.NextRequest(nil); r != nil; r = b.Connector.NextRequest(nil) {
		r.Done(nil)
	}
}

func (b *board) Lose() {
	b.due, b.answered, b.unanswered = 0, 0, 0
	for i, p := range b.points {
		p.Forget()
		b.Connector.Explain(i, "") // the device's message is the reason now
	}
}

// A handover is what a board's driver leaves to the one that replaces it.
type handover struct {
	points  []point
	written []service // nil unless the board is set up
}

func (*handover) Close() error { return nil }

// HandOver implements iodrv.Replaceable.
func (b *board) HandOver() io.Closer {
	b.Leave()
	old := &handover{points: b.points}
	if b.answered >= len(b.write) {
		old.written = b.write
	}
	return old
}

// TakeOver implements iodrv.Replaceable. The counters go on, and a board is not
// given the same setup again.
func (b *board) TakeOver(from io.Closer) {
	old, ok := from.(*handover)
	if !ok {
		from.Close()
		return
	}
	for _, p := range b.points {
		for _, was := range old.points {
			if was.direction != p.direction || was.offset != p.offset {
				continue
			}
			p.Continue(was.Pipeline)
			if p.counter != nil {
				p.counter.last, p.counter.total = was.counter.last, was.counter.total
			}
		}
	}
	if slices.EqualFunc(b.write, old.written, func(s, t service) bool { return s.register == t.register && s.value == t.value }) {
		b.answered = len(b.write)
	}
}
