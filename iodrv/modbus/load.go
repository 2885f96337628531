package modbus

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// The sizes of a PDU without its data (sections 6.1 to 6.12 of the specification).
const (
	readRequest, readReply   = 5, 2
	writeRequest, writeReply = 6, 5
)

// A lineLoad is how much of a serial line's time a station asks for. It counts
// only what is certain, the characters and the pauses, and so takes the device to
// answer at once.
type lineLoad struct {
	share     float64 // 1 is all of the time
	unitShare float64 // for UnitSilence, which counts only if the line has other units too
	requests  float64 // in a second
}

// exchanges works out the times of requests and their replies on one line.
type exchanges struct {
	wire    line.Config // as a serial port, even if it is a device server's
	framing modbus.Framing
}

func newExchanges(wire line.Config, framing modbus.Framing) exchanges {
	wire.Network = ""
	return exchanges{serialConfig(wire, framing), framing}
}

// load counts a station's polls, and the refresh of its outputs.
func (e exchanges) load(t *general.Table, messages []general.Message, s *settings) (l lineLoad) {
	var fastest float64
	for _, m := range messages {
		first := &t.Points[m.Channels[0]]
		count := 0
		for _, ch := range m.Channels {
			count = max(count, t.Points[ch].End()-first.Start)
		}
		data := bytesIn(first, count)
		period, pdus := first.Poll.Period, readRequest+readReply+data
		if m.Write {
			period, pdus = s.refresh, writeRequest+writeReply+data
		}
		// An output that is polled is compared instead of refreshed.
		if period == 0 || m.Write && (first.Direction != iodrv.Output || first.Poll.Period > 0) {
			continue
		}
		rate := 1 / period.Seconds()
		l.share += rate * e.duration(pdus, s).Seconds()
		l.requests += rate
		fastest = max(fastest, rate)
	}
	l.unitShare = fastest * max(s.pauses.unitSilence-max(s.pauses.silence, e.wire.Silence), 0).Seconds()
	return l
}

// duration returns how long a request and its reply take, given the bytes of both PDUs.
func (e exchanges) duration(pdus int, s *settings) time.Duration {
	const rtuOverhead, asciiOverhead = 3, 7 // of one frame, in characters
	pause := max(e.wire.Silence, s.pauses.silence)
	if e.framing == modbus.ASCII {
		return pause + e.wire.Duration(2*pdus+2*asciiOverhead)
	}
	return pause + e.wire.Duration(pdus+2*rtuOverhead) + modbus.Silence(e.wire.Baud, e.wire.Duration(1))
}

// checkLoad warns of a serial line that cannot carry its polls. That is no error,
// since such a line works, only more slowly than the project says.
func checkLoad(stations []*iodrv.Draft) {
	bus := stations[0].Parent
	var load lineLoad
	for _, d := range stations {
		own := plannedOf(d).load
		load.share += own.share
		load.requests += own.requests
		if len(stations) > 1 {
			load.share += own.unitShare
		}
	}
	if load.share <= 1 {
		return
	}
	wire := bus.Planned.(line.Config)
	remedy := fmt.Sprintf("poll at least %.1f times more slowly, join blocks with MaxGap, raise Baud or divide the line", load.share+0.05)
	if !bus.Params.Named("Baud").Given && wire.Network != "" {
		remedy = "give the Baud of its device server if that is another, or else " + remedy
	}
	stations[0].Problems.Warnf(bus.Pos, "%s cannot carry its polls, so some will be skipped: %.0f requests a second are a load of %.0f %% at %d baud; %s",
		bus.Name, load.requests, 100*load.share, wire.Baud, remedy)
}

const (
	// loadWindow is the time over which a running line's load is measured.
	loadWindow = 2 * time.Second
	// fullLoad, in percent, allows for the moments between two exchanges.
	fullLoad = 90
	// fullWindows is how many in a row must be full. The timeouts of a station that
	// has just died fill one or two.
	fullWindows = 3
	// overloadMemory is how long a full line counts as overloaded after a skipped poll.
	overloadMemory = time.Minute

	overloadMessage = "the line is overloaded, so polls are skipped; poll more slowly, join blocks with MaxGap, raise Baud or divide the line"
)

// watchLoad shows in the counter load what share of the time the line is in use,
// and reports the bus as overloaded while that costs polls.
func (b *serialBus) watchLoad(ctx context.Context, load, skipped *atomic.Uint64) {
	ticker := time.NewTicker(loadWindow)
	defer ticker.Stop()
	var seen uint64
	var full int
	var lastSkip time.Time
	for began := time.Now(); ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		now := time.Now()
		if n := skipped.Load(); n != seen {
			seen, lastSkip = n, now
		}
		b.mu.Lock()
		b.addBusy(now)
		percent := uint64(100 * b.busy / max(now.Sub(began), 1))
		b.busy, began = 0, now
		full++
		if percent < fullLoad {
			full = 0
		}
		b.overloaded = full >= fullWindows && now.Sub(lastSkip) < overloadMemory
		load.Store(min(percent, 100))
		b.report()
		b.mu.Unlock()
	}
}

// addBusy counts the turn under way up to now. The caller holds mu.
func (b *serialBus) addBusy(now time.Time) {
	if !b.busySince.IsZero() && now.After(b.busySince) {
		b.busy += now.Sub(b.busySince)
		b.busySince = now
	}
}
