package plan

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// fill gives every field below v a random value, whatever fields there are. It
// draws from few, so that equal parts are common.
func fill(v reflect.Value, r *rand.Rand, depth int) {
	texts := []string{"", "a", "Ü\x00\xff", "level[3]"}
	numbers := []uint64{0, 1, 2, 1 << 63, 1<<64 - 1, r.Uint64()}
	text, number := texts[r.IntN(len(texts))], numbers[r.IntN(len(numbers))]
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[iec.Value]():
		wide, _ := iec.Text(text).Convert(iec.WSTRING)
		values := []iec.Value{{}, iec.Text(text), wide, iec.Bool(number > 0), iec.FromBits(iec.INT, number), iec.FromBits(iec.REAL, number), iec.FromBits(iec.LREAL, number)}
		v.Set(reflect.ValueOf(values[r.IntN(len(values))]))
	case kind == reflect.String:
		v.SetString(text)
	case kind == reflect.Bool:
		v.SetBool(r.IntN(2) == 0)
	case v.CanInt():
		v.SetInt(int64(number))
	case v.CanUint():
		v.SetUint(number)
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, r, depth)
		}
	case depth == 0 || r.IntN(5) == 0: // a pointer or a list stays nil
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), r, depth-1)
	default:
		n := r.IntN(4)
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			fill(v.Index(i), r, depth-1)
		}
	}
}

func randomPlan(seed uint64) *Plan {
	p := new(Plan)
	fill(reflect.ValueOf(p).Elem(), rand.New(rand.NewPCG(seed, 0)), 5)
	return p
}

func encoded(tb testing.TB, p *Plan) []byte {
	tb.Helper()
	data, err := p.Encode()
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestEveryFieldSurvives(t *testing.T) {
	for seed := range uint64(200) {
		p := randomPlan(seed)
		data := encoded(t, p)
		back, err := Decode(data)
		if err != nil || !reflect.DeepEqual(back, p) {
			t.Fatalf("seed %d: the plan has changed (%v)", seed, err)
		}
		// The decoded plan is equal, and shares memory where the first does not.
		if !bytes.Equal(encoded(t, back), data) {
			t.Fatalf("seed %d: equal plans give different bytes", seed)
		}
	}
}

func TestAFieldThatCannotBeWrittenIsAnError(t *testing.T) {
	for want, root := range map[string]any{
		"Limits, which is a map": new(struct {
			Inner []struct{ Limits map[string]int }
		}),
		"hidden, which is not exported": new(struct{ hidden int }),
	} {
		if _, err := shapeOf(reflect.TypeOf(root)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEqualChannelsAreStoredOnce(t *testing.T) {
	withDevices := func(n int) *Plan {
		p := &Plan{Devices: make([]Device, n)}
		for i := range p.Devices {
			for j := range 100 {
				p.Devices[i].Channels = append(p.Devices[i].Channels, iodrv.Channel{Element: j, Point: &iodrv.Node{Name: "Point"}})
			}
		}
		return p
	}
	one, many := encoded(t, withDevices(1)), encoded(t, withDevices(50))
	if len(many) > len(one)+50 {
		t.Errorf("one device takes %d bytes, and 50 equal ones %d", len(one), len(many))
	}
	if p, _ := Decode(many); &p.Devices[0].Channels[0] != &p.Devices[49].Channels[0] {
		t.Error("equal devices each have their own channels")
	}
}

func TestAPlanThatIsCutShortIsRefused(t *testing.T) {
	data := encoded(t, &Plan{Target: "takt/linux", Tags: []Tag{{Name: "a", Stop: iec.Text("x")}, {Name: "b"}}, POUs: []POU{{Code: []byte{1, 2}}}})
	for n := range data {
		if _, err := Decode(slices.Clip(data[:n])); err == nil {
			t.Errorf("%d of %d bytes pass as a plan", n, len(data))
		}
	}
}

func FuzzDecode(f *testing.F) {
	for seed := range uint64(5) {
		f.Add(encoded(f, randomPlan(seed)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Decode(data)
		if err != nil {
			return
		}
		first := encoded(t, p)
		if again, err := Decode(first); err != nil || !bytes.Equal(encoded(t, again), first) {
			t.Fatalf("a plan that was read does not survive being written (%v)", err)
		}
	})
}
