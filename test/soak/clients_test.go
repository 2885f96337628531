//go:build system

package soak

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/test/modbus/peers"
)

// every calls do with pauses of some ticks between, until done is called or the test ends.
func (s *soak) every(ticks int, do func()) (done func()) {
	ctx, cancel := context.WithCancel(s.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			do()
			select {
			case <-ctx.Done():
			case <-time.After(time.Duration(ticks) * tick):
			}
		}
	})
	done = func() { cancel(); running.Wait() }
	s.Cleanup(done)
	return done
}

func (s *soak) pause(ticks int) { time.Sleep(time.Duration(ticks) * tick) }

// startClients reads and commands each station by every way into takt. Their
// requests may fail at any time: the observer judges the answers and the wires.
func (s *soak) startClients() {
	s.every(2, s.readAPI)
	s.every(5, s.followAPI)
	var subscriber atomic.Pointer[paho.Client]
	s.every(2, func() { s.followBroker(&subscriber) })
	for i, st := range s.stations {
		turn := i
		s.every(10, func() {
			serial := fmt.Sprint(s.issue(false))
			turn++
			switch turn % 3 {
			case 0:
				_, _ = s.plc.Set(s.Context(), st.name+".order", serial)
			case 1:
				_, _ = s.mbpoll("4:int", i, serial)
			case 2:
				if client := subscriber.Load(); client != nil {
					_, _ = client.Publish(s.Context(), &paho.Publish{Topic: "plant/gw/set/" + st.name + ".order", QoS: 1, Payload: []byte(serial)})
				}
			}
		})
		s.every(20, func() {
			asked := s.now.Load()
			if text, err := s.mbpoll("3:int", i); err == nil {
				value, _ := strconv.ParseUint(text, 10, 32)
				s.value(st.name+".clock in the Modbus server", reading{uint32(value), asked, true})
			}
		})
	}
}

func (s *soak) mbpoll(table string, station int, values ...string) (string, error) {
	return peers.Mbpoll(s, append([]string{"-p", "1510", "-B", "-t", table, "-r", fmt.Sprint(2 * station), "127.0.0.1"}, values...)...)
}

func (s *soak) readAPI() {
	asked := s.now.Load()
	tags, _ := s.plc.Tags(s.Context(), "*.clock")
	for _, tag := range tags {
		s.value(tag.Tag, reading{number(tag), asked, tag.Quality == api.Good})
	}
}

// followAPI judges what a page would show, which is the last that it was told.
func (s *soak) followAPI() {
	shown := map[string]api.Tag{}
	_ = s.plc.Watch(s.Context(), []string{"*.clock"}, func(c api.Changes) error {
		for _, tag := range c.Tags {
			shown[tag.Tag] = tag
		}
		// The sensor is never cut off, so its clock dates the event.
		at := number(shown["Sensor.clock"])
		for name, tag := range shown {
			s.value(name+" in a stream", reading{number(tag), at, tag.Quality == api.Good})
		}
		return nil
	})
}
