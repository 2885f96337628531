package mirror

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// core is a Feed whose tags are all LINT.
type core struct {
	mu      sync.Mutex
	plan    []byte
	values  []int64
	changes []bridge.Change
	fresh   bool
	state   string
	down    error
	pulls   int
}

func (c *core) with(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

// load takes tags as "name" or "name=alias".
func (c *core) load(tags ...string) {
	var p plan.Plan
	for _, tag := range tags {
		name, alias, _ := strings.Cut(tag, "=")
		p.Tags = append(p.Tags, plan.Tag{Name: name, Alias: alias, Type: iec.LINT.Type()})
	}
	encoded, _ := p.Encode()
	c.with(func() { c.plan, c.values, c.fresh = encoded, make([]int64, len(tags)), true })
}

func (c *core) set(tag int, n int64) {
	c.with(func() { c.values[tag], c.changes = n, append(c.changes, good(tag, n)) })
}

func good(tag int, n int64) bridge.Change {
	return bridge.Change{Tag: tag, Sample: bridge.Sample{Value: iec.Int(n), Quality: iodrv.Good}}
}

func (c *core) Pull(context.Context) (u bridge.Update, err error) {
	c.with(func() {
		c.pulls++
		u, err = bridge.Update{State: c.state, Changes: c.changes}, c.down
		if c.fresh {
			u.Plan, u.Changes = c.plan, nil
			for tag, n := range c.values {
				u.Changes = append(u.Changes, good(tag, n))
			}
		}
		c.fresh, c.changes = false, nil
	})
	return u, err
}

func (c *core) Close() { c.with(func() { c.fresh = true }) }

func running(t *testing.T, tags ...string) (*core, *Mirror) {
	c := &core{state: "RUN"}
	c.load(tags...)
	m := New(c)
	go m.Run(t.Context())
	return c, m
}

func subscribed(t *testing.T, m *Mirror, names ...string) *Subscription {
	t.Helper()
	s, err := m.Subscribe(t.Context(), names...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// expect checks the next update; "nothing" is a quiet second.
func expect(t *testing.T, s *Subscription, want string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	u, err := s.Next(ctx)
	got := u.State
	if u.Full {
		got += " full"
	}
	for _, r := range u.Readings {
		got += fmt.Sprintf(" %s=%s/%s", r.Name, r.Value, r.Quality)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		got = "nothing"
	} else if errors.Is(err, plan.ErrNoTag) {
		got = "no tag"
	}
	if got != want {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
}

func TestNames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, m := running(t, "Relays.relay1=pump", "Relays.relay2", "Relays2.relay1", "Tank.level[1]", "Tank.level[2]", "alarm")
		for names, want := range map[string]string{
			"":                   "Relays.relay1 Relays.relay2 Relays2.relay1 Tank.level[1] Tank.level[2] alarm",
			"ALARM PUMP alarm":   "alarm pump",
			"pump relays.relay1": "pump Relays.relay1",
			"relays":             "Relays.relay1 Relays.relay2",
			"Tank.level":         "Tank.level[1] Tank.level[2]",
			"*.level[2]":         "Tank.level[2]",
			"r*.*1 pu*":          "Relays.relay1 Relays2.relay1 pump",
			"alarm*m":            "no tag",
			"Relay":              "no tag",
			"alarm pmup":         "no tag",
		} {
			readings, err := m.Read(t.Context(), strings.Fields(names)...)
			var got []string
			for _, r := range readings {
				got = append(got, r.Name)
			}
			if errors.Is(err, plan.ErrNoTag) {
				got = []string{"no tag"}
			}
			if strings.Join(got, " ") != want {
				t.Errorf("%q gives %q (%v), want %q", names, got, err, want)
			}
		}
	})
}

func TestASlowSubscriberGetsTheLatestAndDelaysNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, m := running(t, "a", "b", "c")
		quick, slow := subscribed(t, m, "a", "b"), subscribed(t, m)
		expect(t, quick, "RUN full a=0/good b=0/good")
		expect(t, slow, "RUN full a=0/good b=0/good c=0/good")
		for n := range int64(1000) {
			c.set(0, n+1)
			expect(t, quick, fmt.Sprintf("RUN a=%d/good", n+1))
		}
		c.set(2, 7)
		expect(t, quick, "nothing")
		expect(t, slow, "RUN a=1000/good c=7/good")
		c.with(func() { c.state = "STOP" })
		expect(t, quick, "STOP")
	})
}

func TestASubscriptionFollowsItsNamesOverAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, m := running(t, "a", "b")
		a, b := subscribed(t, m, "a"), subscribed(t, m, "b")
		expect(t, a, "RUN full a=0/good")
		expect(t, b, "RUN full b=0/good")
		c.load("b")
		expect(t, a, "no tag")
		expect(t, b, "RUN full b=0/good")
		c.set(0, 5)
		expect(t, b, "RUN b=5/good")
	})
}

func TestWithoutACoreEveryValueIsBad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, m := running(t, "a")
		c.set(0, 3)
		s := subscribed(t, m)
		expect(t, s, "RUN full a=3/good")
		c.with(func() { c.down = bridge.ErrNoCore })
		expect(t, s, "FAULT a=3/bad")
		expect(t, s, "nothing")
		if _, err := m.Read(t.Context()); !errors.Is(err, bridge.ErrNoCore) {
			t.Errorf("a read gives %v", err)
		}
		c.with(func() { c.down = nil })
		expect(t, s, "RUN full a=3/good")
	})
}

func TestAReadIsFreshAndAnIdleMirrorLeavesTheCoreAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, m := running(t, "a")
		for n := range int64(3) {
			c.set(0, n)
			if got, err := m.Read(t.Context(), "a"); err != nil || got[0].Value.Int() != n {
				t.Fatalf("got %v, %v, want %d", got, err, n)
			}
		}
		time.Sleep(time.Second)
		c.with(func() { c.pulls = 0 })
		time.Sleep(time.Hour)
		c.with(func() {
			if c.pulls > 0 {
				t.Errorf("%d pulls for nobody", c.pulls)
			}
		})
	})
}
