package mqtt

import (
	"testing"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/sparkplug"
	"github.com/taktplc/takt/iodrv"
)

// FuzzWrite gives a payload to both forms. What either would write must fit the
// tag, and be written again if a host sends back what is then published.
func FuzzWrite(f *testing.F) {
	for _, payload := range []string{"true", "-12.5", `{"value": 16}`, `"T#1s"`, "D#2024-02-29", "12:00:00", "text", `'$'a$''`, `'$FF'`} {
		f.Add([]byte(payload))
	}
	for _, v := range []iec.Value{iec.Bool(true), iec.FromBits(iec.INT, 0xFFFF), iec.Float(1.5), iec.Text("a"), iec.FromBits(iec.DT, 86400)} {
		f.Add(sparkplug.Payload{Birth: true, Metrics: []sparkplug.Metric{{Name: "a/1", Value: v}}}.Encode())
	}
	tags := []plan.Tag{{Type: iec.REAL.Type(), Min: iec.Float(-20), Max: iec.Float(100)}}
	for k := iec.Kind(1); k <= iec.WSTRING; k++ {
		tags = append(tags, plan.Tag{Type: k.Type()})
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		node := &edgeNode{session: &session{peer: &peer{backlog: newBacklog()}}}
		for topic, form := range map[string]format{"set/a": &plain{}, node.topic("NCMD"): node} {
			for _, w := range form.hear(&message{Topic: topic, Payload: payload}) {
				for i := 0; i < len(tags) && w.refusal == nil; i++ {
					tag := &tags[i]
					v, err := w.value(tag)
					if err != nil {
						continue
					}
					if v.Kind() != tag.Type.Kind || !tag.Type.Holds(v) || !v.Within(tag.Min, tag.Max) {
						t.Fatalf("%s: a %s gets %s", topic, tag.Type, v)
					}
					if !utf8.ValidString(v.Text()) {
						continue // neither form can carry it
					}
					c := change{point: &point{}}
					c.Value, c.Quality = v, iodrv.Good
					echo := form.hear(&message{Topic: topic, Payload: form.data([]change{c}, false)[0].Payload})
					if again, err := echo[0].value(tag); err != nil || again.String() != v.String() {
						t.Fatalf("%s: the %s %s comes back as %s, %v", topic, tag.Type, v, again, err)
					}
				}
			}
		}
	})
}
