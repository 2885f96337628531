package connector

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

const (
	limit = iota
	flow
	trip
)

func station() *Connector {
	c := New(&iodrv.Config{Channels: []iodrv.Channel{
		limit: {Type: iec.BOOL.Type(), Direction: iodrv.Setting},
		flow:  {Type: iec.BOOL.Type(), Direction: iodrv.Setting},
		trip:  {Type: iec.BOOL.Type(), Direction: iodrv.Command},
	}}, slog.New(slog.DiscardHandler), Hooks{Failed: func() {}})
	c.Open(nil)
	return c
}

// served takes every waiting request, and returns their channels.
func served(c *Connector) (channels []int) {
	for r := c.NextRequest(nil); r != nil; r = c.NextRequest(nil) {
		channels = append(channels, r.Channel())
		r.Done(nil)
	}
	return channels
}

func TestOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		channel int
		then    func(*Connector)
		want    error
		left    []int
	}{
		"answered":              {trip, func(c *Connector) { c.NextRequest(nil).Done(nil) }, nil, nil},
		"never taken":           {limit, func(*Connector) {}, errNotSent, nil},
		"taken, with no answer": {trip, func(c *Connector) { c.NextRequest(nil) }, errUnknown, nil},
		"tried, with no answer": {limit, func(c *Connector) { c.NextRequest(nil).Retry() }, errUnknown, nil},
		"put back unsent":       {trip, func(c *Connector) { c.NextRequest(nil).Retry() }, errNotSent, nil},
		"replaced":              {limit, func(c *Connector) { c.Send(Order{Channel: limit}) }, errReplaced, []int{limit}},
		"dropped":               {trip, func(c *Connector) { c.Drop() }, errDropped, nil},
		"dropped on its way": {trip, func(c *Connector) {
			r := c.NextRequest(nil)
			c.Drop()
			r.Retry()
		}, errDropped, nil},
		"setting dropped unsent": {limit, func(c *Connector) { c.Drop() }, errDropped, nil},
		"setting dropped on its way": {limit, func(c *Connector) {
			r := c.NextRequest(nil)
			c.Drop()
			r.Retry()
		}, errCutShort, nil},
		"setting dropped between two tries": {limit, func(c *Connector) {
			c.NextRequest(nil).Retry()
			c.Drop()
		}, errCutShort, nil},
		"expired": {trip, func(c *Connector) {
			time.Sleep(commandLife + 1)
			c.Send(Order{Channel: trip})
		}, errNotSent, []int{trip}},
		"command of a driver that failed": {trip, func(c *Connector) {
			c.NextRequest(nil)
			c.Shut(time.Second)
		}, errUnknown, nil},
		"setting of a driver that failed": {limit, func(c *Connector) {
			c.NextRequest(nil)
			c.Shut(time.Second)
			c.NextRequest(nil).Done(nil)
		}, nil, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := station()
				ticket := s.Ask(Order{Channel: c.channel})
				c.then(s)
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				if err := ticket.Wait(ctx); !errors.Is(err, c.want) {
					t.Errorf("got %v, want %v", err, c.want)
				}
				if left := served(s); !slices.Equal(left, c.left) {
					t.Errorf("then %v was sent, want %v", left, c.left)
				}
			})
		})
	}
}

func TestStopValuesGoFirstAndSurviveADrop(t *testing.T) {
	c := station()
	c.Send(Order{Channel: trip})
	c.Send(Order{Channel: flow, Stop: true})
	c.Drop()
	c.Send(Order{Channel: trip})
	c.Send(Order{Channel: limit, Stop: true})
	if !c.OwesStops() {
		t.Error("stop values are waiting, but it is not stopping")
	}
	if got := served(c); !slices.Equal(got, []int{flow, limit, trip}) || c.OwesStops() {
		t.Errorf("sent %v; stopping is %v", got, c.OwesStops())
	}
}

func TestCommandsAreBoundedAndNeverMerged(t *testing.T) {
	c := station()
	for range maxCommands {
		c.Send(Order{Channel: trip})
	}
	if err := c.Ask(Order{Channel: trip}).Wait(t.Context()); !errors.Is(err, errFull) {
		t.Errorf("one too many: %v", err)
	}
	if n := len(served(c)); n != maxCommands {
		t.Errorf("%d were sent, want %d", n, maxCommands)
	}
}

func TestSendingDoesNotAllocate(t *testing.T) {
	c := station()
	testenv.NoAllocations(t, 100, func() {
		c.Send(Order{Channel: limit})
		r := c.NextRequest(nil)
		c.Send(Order{Channel: limit})
		r.Done(nil)
	})
}

func TestAnAnsweredOrderAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	c := station()
	testenv.NoAllocations(t, 10, func() {
		ticket := c.Ask(Order{Channel: trip})
		c.NextRequest(nil).Done(nil)
		_ = ticket.WaitFor(t.Context(), time.Hour)
	})
}

func TestALateAnswerIsNotTheNextOrders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := station()
		first := c.Ask(Order{Channel: trip})
		late := c.NextRequest(nil)
		if err := first.WaitFor(t.Context(), time.Second); !errors.Is(err, errUnknown) {
			t.Errorf("the first gave %v", err)
		}
		second := c.Ask(Order{Channel: trip})
		late.Done(nil)
		if err := second.WaitFor(t.Context(), time.Second); !errors.Is(err, errNotSent) {
			t.Errorf("the second gave %v", err)
		}
	})
}
