//go:build system

package mqtt

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/proto/sparkplug"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/services/mqtt"
	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

func TestMain(m *testing.M) {
	section.Register(new(mqtt.Link))
	m.Run()
}

const gateways, tagsEach = 100, 50

// A fleet is gateways on one broker, with a subscriber. In each round every tag
// takes the round's number as its value.
type fleet struct {
	testing.TB
	broker *mosquitto.Broker
	round  atomic.Pointer[round]
	wake   []chan struct{} // of the plain clients

	hearing sync.Mutex // a lost connection's last messages may overlap the next one's first
	delays  []time.Duration
}

type round struct {
	number   int64
	began    time.Time
	heard    map[string]bool
	count    atomic.Int64
	complete chan struct{}
}

func newFleet(tb testing.TB, kind string) *fleet {
	f := &fleet{TB: tb, broker: startBroker(tb)}
	f.round.Store(&round{heard: map[string]bool{}, complete: make(chan struct{})})
	for i := range gateways {
		if node := fmt.Sprint("gw", i); kind == "plain" {
			f.addPlainClient(node)
		} else {
			f.addGateway(node, kind)
		}
	}
	f.subscribe()
	f.change()
	f.awaitAll()
	f.delays = nil
	return f
}

// addGateway runs takt's mirror and link, over a core that is simulated.
func (f *fleet) addGateway(node, format string) {
	project := fmt.Sprintf("version: 2\nmqtt: {broker: mqtt://%s, keepAlive: 1m, group: fleet, node: %s, format: %s, interval: 1ms}\nvariables:\n", f.broker.Address, node, format)
	for i := range tagsEach {
		project += fmt.Sprintf("  - {name: v%d, type: DINT}\n", i)
	}
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(project)}}, "", taskcfg.Options{})
	if p == nil {
		f.Fatal(problems)
	}
	encoded, err := p.Encode()
	check(f, err)
	m := mirror.New(&simulatedCore{fleet: f, plan: encoded})
	go m.Run(f.Context())
	link := mqtt.New(service.Host{Mirror: m, Log: slog.New(slog.DiscardHandler), StateDir: f.TempDir()})
	link.Follow(p)
	f.Cleanup(link.Close)
}

type simulatedCore struct {
	*fleet
	plan   []byte // until it has been pulled
	pulled *round
}

func (c *simulatedCore) Close() {}

func (c *simulatedCore) Pull(context.Context) (bridge.Update, error) {
	u, r := bridge.Update{Plan: c.plan, State: api.Run}, c.round.Load()
	sample := bridge.Sample{Value: iec.FromBits(iec.DINT, uint64(r.number)), Time: time.Now().UnixNano(), Quality: iodrv.Good}
	for i := 0; i < tagsEach && r != c.pulled; i++ {
		u.Changes = append(u.Changes, bridge.Change{Tag: i, Sample: sample})
	}
	c.plan, c.pulled = nil, r
	return u, nil
}

// addPlainClient is the peer: Paho alone, which sends what the JSON form does
// the moment that it changes, and keeps nothing.
func (f *fleet) addPlainClient(node string) {
	client, err := f.broker.Subscribe(f.Context(), func(*paho.Publish) {})
	check(f, err)
	wake := make(chan struct{}, 1)
	f.wake = append(f.wake, wake)
	f.Cleanup(func() { close(wake) })
	go func() {
		for range wake {
			for i := range tagsEach {
				payload := fmt.Appendf(nil, `{"value":%d,"quality":"good","time":%q,"forced":false}`, f.round.Load().number, time.Now().UTC().Format(time.RFC3339Nano))
				m := &paho.Publish{Topic: fmt.Sprintf("fleet/%s/tags/v%d", node, i), QoS: 1, Retain: true, Payload: payload}
				_, _ = client.PublishWithOptions(f.Context(), m, paho.PublishOptions{Method: paho.PublishMethod_AsyncSend}) // awaitAll notices
			}
		}
	}()
}

// subscribe asks for births as a Sparkplug host does, since they are not retained.
func (f *fleet) subscribe() {
	client, err := f.broker.Subscribe(f.Context(), f.hear)
	check(f, err)
	// With QoS 0, so that the one subscriber's acknowledgements do not set the pace of all.
	_, err = client.Subscribe(f.Context(), &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{
		{Topic: "fleet/+/tags/+"}, {Topic: "spBv1.0/fleet/NBIRTH/+"}, {Topic: "spBv1.0/fleet/NDATA/+"},
	}})
	check(f, err)
	rebirth := sparkplug.Payload{Metrics: []sparkplug.Metric{{Name: sparkplug.Rebirth, Value: iec.Bool(true)}}}.Encode()
	for i := range gateways {
		_, err := client.Publish(f.Context(), &paho.Publish{Topic: fmt.Sprint("spBv1.0/fleet/NCMD/gw", i), Payload: rebirth})
		check(f, err)
	}
}

func (f *fleet) hear(m *paho.Publish) {
	if strings.HasPrefix(m.Topic, "fleet/") {
		var payload struct{ Value int64 }
		_ = json.Unmarshal(m.Payload, &payload) // else it is of no round
		f.note(m.Topic, payload.Value)
		return
	}
	metrics, _ := sparkplug.Commands(m.Payload)
	for _, metric := range metrics {
		if v, _ := metric.Value(iec.DINT); strings.HasPrefix(metric.Name, "v") {
			f.note(filepath.Base(m.Topic)+metric.Name, v.Int())
		}
	}
}

func (f *fleet) note(tag string, value int64) {
	f.hearing.Lock()
	defer f.hearing.Unlock()
	if r := f.round.Load(); value == r.number && value > 0 && !r.heard[tag] {
		r.heard[tag], f.delays = true, append(f.delays, time.Since(r.began))
		if r.count.Add(1) == gateways*tagsEach {
			close(r.complete)
		}
	}
}

func (f *fleet) change() {
	f.round.Store(&round{number: f.round.Load().number + 1, began: time.Now(), heard: map[string]bool{}, complete: make(chan struct{})})
	for _, wake := range f.wake {
		wake <- struct{}{}
	}
}

// await returns the percentage of the round's values that have arrived.
func (f *fleet) await() float64 {
	r := f.round.Load()
	select {
	case <-r.complete:
	case <-time.After(testenv.Patience):
	}
	return 100 * float64(r.count.Load()) / (gateways * tagsEach)
}

func (f *fleet) awaitAll() {
	if share := f.await(); share < 100 {
		f.Fatalf("only %.2f %% of the values have arrived", share)
	}
}

// restart kills the broker with values on their way, and lets them change once
// more while it is away.
func (f *fleet) restart() {
	f.change()
	r := f.round.Load()
	testenv.Eventually(f, "a first value", func() bool { return r.count.Load() > 0 })
	f.broker.Stop()
	f.change()
	check(f, f.broker.Start())
	f.subscribe()
}

func TestAHundredGatewaysDeliverEveryLastValueAcrossARestart(t *testing.T) {
	for _, kind := range []string{"json", "sparkplug"} {
		t.Run(kind, func(t *testing.T) {
			f := newFleet(t, kind)
			f.restart()
			f.awaitAll()
		})
	}
}

// BenchmarkFleet starts each round when the last is complete, so a delay includes
// the wait behind the round's other changes.
func BenchmarkFleet(b *testing.B) {
	for _, kind := range []string{"json", "sparkplug", "plain"} {
		b.Run(kind, func(b *testing.B) {
			f := newFleet(b, kind)
			for b.Loop() {
				f.change()
				f.awaitAll()
			}
			slices.Sort(f.delays)
			b.ReportMetric(float64(len(f.delays))/b.Elapsed().Seconds(), "changes/s")
			b.ReportMetric(f.delays[len(f.delays)/2].Seconds()*1000, "p50-ms")
			b.ReportMetric(f.delays[len(f.delays)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}

func BenchmarkRestart(b *testing.B) {
	for _, kind := range []string{"json", "sparkplug"} {
		b.Run(kind, func(b *testing.B) {
			f, least := newFleet(b, kind), 100.0
			for b.Loop() {
				f.restart()
				least = min(least, f.await())
			}
			b.ReportMetric(least, "%delivered")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/restart")
		})
	}
}

func TestTheExampleRunsGatewaysOnOneBroker(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, "water/#")
	var log strings.Builder
	cmd := exec.Command("sh", testenv.Path(t, "examples", "fleet", "simulate.sh"), "3", "mqtt://"+b.Address)
	cmd.Env = append(os.Environ(), "PATH="+filepath.Dir(testenv.Takt(t, runtime.GOARCH))+":"+os.Getenv("PATH"))
	cmd.Stderr = &log
	check(t, cmd.Start())
	defer func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); err != nil || t.Failed() {
			t.Errorf("simulate.sh: %v\n%s", err, &log)
		}
	}()
	for _, node := range []string{"station1", "station2", "station3"} {
		l.expect("water/"+node+"/status", `"online":true`)
		l.expect("water/"+node+"/tags/setpoint", `"value":60`)
		l.next("water/" + node + "/tags/level")
		l.next("water/" + node + "/tags/level")
	}
	l.publish("water/station2/set/setpoint", "80", false)
	l.expect("water/station2/tags/setpoint", `"value":80`)
}
