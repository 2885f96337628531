package mqtt

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
)

func reading(name string, v iec.Value) mirror.Reading {
	return mirror.Reading{Tag: &plan.Tag{Name: name, Type: v.Kind().Type()}, Sample: bridge.Sample{Value: v}}
}

func full(readings ...mirror.Reading) mirror.Update {
	return mirror.Update{Full: true, Readings: readings}
}

// Whatever fails when, each change is delivered in order or counted, and a tag's last is delivered.
func TestEveryChangeIsDeliveredOrCounted(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		names, room := []string{"a", "b", "c"}, rapid.IntRange(0, 6).Draw(t, "room")
		b := newBacklog()
		b.add(full(reading("a", iec.Int(0)), reading("b", iec.Int(0)), reading("c", iec.Int(0))), room)
		var made, delivered uint64
		var taken []change
		last, heard := map[string]int64{}, map[string]int64{}
		confirm := func(n int) {
			for _, c := range taken[:n] {
				if c.Value.Int() <= heard[c.name] {
					t.Fatalf("%s: %v came after %d", c.name, c.Value, heard[c.name])
				}
				heard[c.name] = c.Value.Int()
				delivered++
			}
			b.settle(taken[n:])
			taken = b.take().changes
		}
		t.Repeat(map[string]func(*rapid.T){
			"change": func(t *rapid.T) {
				name := rapid.SampledFrom(names).Draw(t, "tag")
				last[name]++
				made++
				b.add(mirror.Update{Readings: []mirror.Reading{reading(name, iec.Int(last[name]))}}, room)
			},
			"confirm": func(t *rapid.T) { confirm(rapid.IntRange(0, len(taken)).Draw(t, "n")) },
			"": func(t *rapid.T) {
				if waiting, _, dropped := b.counts(); waiting > 2*(room+len(names)) || delivered+dropped+uint64(waiting) != made {
					t.Fatalf("of %d, %d are delivered, %d dropped and %d waiting", made, delivered, dropped, waiting)
				}
			},
		})
		confirm(len(taken))
		confirm(len(taken))
		if fmt.Sprint(heard) != fmt.Sprint(last) {
			t.Fatalf("the broker has %v, not %v", heard, last)
		}
	})
}

func TestLongStringsTakeMoreRoom(t *testing.T) {
	b := newBacklog()
	for i := range 101 {
		b.add(full(reading("s", iec.Text(fmt.Sprint(i, strings.Repeat("x", 900))))), 100)
	}
	if waiting, _, dropped := b.counts(); waiting != 10 || dropped != 90 {
		t.Errorf("%d wait, and %d were dropped", waiting, dropped)
	}
}

// A Sparkplug host must never get a metric that the last birth did not declare so.
func TestChangesOfATagThatWasRedeclaredAreDropped(t *testing.T) {
	b := newBacklog()
	b.add(full(reading("kept", iec.Int(0)), reading("retyped", iec.Int(0))), 10)
	b.take()
	b.add(full(reading("kept", iec.Int(1)), reading("retyped", iec.Int(1))), 10)
	before := b.take()
	b.add(full(reading("kept", iec.Int(1)), reading("retyped", iec.Float(1))), 10)
	b.settle(before.changes)
	if r := b.take(); before.birth || !r.birth || len(r.changes) != 1 || r.changes[0].name != "kept" || r.dropped != 1 {
		t.Errorf("%+v came after %+v", r, before)
	}
}

func TestMetricNamesLeadBackToTheirTags(t *testing.T) {
	for tag, metric := range map[string]string{"pump": "pump", "Meter._1": "Meter/_1", "P.grid[-1][20].x": "P/grid/-1/20/x"} {
		if metricName.Replace(tag) != metric || tagName(metric) != tag {
			t.Errorf("%s becomes %s, and %s becomes %s", tag, metricName.Replace(tag), metric, tagName(metric))
		}
	}
}
