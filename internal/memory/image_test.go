package memory_test

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/testenv"
)

// A value is all that a cell holds.
type value struct {
	bits  uint64
	text  string
	state memory.State
	time  int64
}

// A model is an image, with the plain maps that say what it should hold.
type model struct {
	*memory.Image
	values  map[int]value
	changed map[int32]bool
}

func newModel(shape *memory.Shape) *model {
	return &model{memory.New(shape), map[int]value{}, map[int32]bool{}}
}

func (m *model) set(i int, v value) { m.values[i], m.changed[int32(i)] = v, true }

// put is set for a value that differs in more than its time, and reports whether it does.
func (m *model) put(i int, v value) bool {
	was := m.values[i]
	was.time = v.time
	if was != v {
		m.set(i, v)
	}
	return was != v
}

func (m *model) check(t *rapid.T) {
	for i := range m.Len() {
		got := value{m.Bits(i), string(m.Text(i)), m.State(i), m.Time(i)}
		if want := m.values[i]; got != want || m.Ref(i).Bits() != want.bits || m.IsChanged(i) != m.changed[int32(i)] {
			t.Fatalf("cell %d, a %v, is %+v (changed: %t), want %+v", i, m.Kind(i), got, m.IsChanged(i), want)
		}
	}
	if got, want := slices.Sorted(slices.Values(m.Changed())), slices.Sorted(maps.Keys(m.changed)); !slices.Equal(got, want) {
		t.Fatalf("the changes are %v, want %v", got, want)
	}
}

// drawShape mixes cells at their own width with those that lie anywhere in a word.
func drawShape(t *rapid.T) (*memory.Shape, []iec.Type) {
	kinds := []iec.Kind{iec.BOOL, iec.SINT, iec.BYTE, iec.INT, iec.UINT, iec.DINT, iec.REAL, iec.LINT, iec.LWORD, iec.STRING}
	shape, word, free := memory.NewShape(0), 0, memory.WordBits
	var types []iec.Type
	for _, kind := range rapid.SliceOfN(rapid.SampledFrom(kinds), 1, 12).Draw(t, "kinds") {
		typ, gap := iec.Type{Kind: kind}, rapid.IntRange(-8, 8).Draw(t, "gap")
		if kind.IsString() {
			typ.Len = gap + 9
		}
		types = append(types, typ)
		if kind.IsString() || gap < 0 {
			shape.Add(typ)
			continue
		}
		at := free + gap
		if at+width(kind) > memory.WordBits {
			word, at = shape.Reserve(1), min(gap, memory.WordBits-width(kind))
		}
		shape.AddAt(kind, word, at, width(kind))
		free = at + width(kind)
	}
	return shape, types
}

func width(kind iec.Kind) int {
	if kind.IsBool() {
		return 1
	}
	return kind.Bits()
}

func drawValue(t *rapid.T, typ iec.Type) value {
	v := value{
		state: memory.NewState(rapid.Uint8Max(2).Draw(t, "quality"), rapid.SampledFrom([]uint8{0, 0, 1, 255}).Draw(t, "flags")),
		time:  rapid.Int64Range(1, 99).Draw(t, "time"),
	}
	switch unused := memory.WordBits - width(typ.Kind); {
	case typ.Kind.IsString():
		v.text = rapid.StringMatching("[ab]{0,18}").Draw(t, "text")
	case typ.Kind.IsSigned():
		v.bits = uint64(rapid.Int64().Draw(t, "bits") << unused >> unused)
	default:
		v.bits = rapid.Uint64().Draw(t, "bits") << unused >> unused
	}
	return v
}

func TestImageHoldsWhatAMapWould(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		shape, types := drawShape(t)
		models := [2]*model{newModel(shape), newModel(shape)}
		for range 60 {
			side, i := rapid.IntRange(0, 1).Draw(t, "side"), rapid.IntRange(0, len(types)-1).Draw(t, "cell")
			m, other, v := models[side], models[1-side], drawValue(t, types[i])
			was, number := m.values[i], !types[i].Kind.IsString()
			written := value{bits: v.bits, state: memory.NewState(uint8(memory.Good), was.state.Flags()), time: v.time}
			m.Stamp(v.time)
			switch step := rapid.IntRange(0, 8).Draw(t, "step"); {
			case step == 0:
				m.Copy(i, other.Image, i)
				m.set(i, other.values[i])
			case step == 1:
				m.ClearChanged()
				clear(m.changed)
			case step == 2:
				m.CopyAll(other.Image)
				m.values = maps.Clone(other.values)
			case step == 3 && number:
				m.SetBits(i, v.bits)
				m.put(i, written)
			case step == 4 && number:
				m.Ref(i).SetBits(v.bits)
				m.put(i, written)
			case step == 5 && number:
				if m.Update(i, other.Number(i), nil) != m.put(i, other.values[i]) {
					t.Fatal("Update is wrong about a change")
				}
			case step == 6 && number:
				m.Untrack(i)
				m.Ref(i).SetBits(v.bits)
				was.bits = v.bits
				m.values[i] = was
				m.check(t)
				m.SetState(i, v.state, v.time) // which has it tracked again
				m.set(i, v)
			default:
				changed := m.Put(i, v.bits, []byte(v.text), v.state, v.time)
				if len(v.text) > types[i].Len {
					v.text, v.state = v.text[:types[i].Len], memory.NewState(uint8(memory.Bad), v.state.Flags())
				}
				if changed != m.put(i, v) {
					t.Fatal("Put is wrong about a change")
				}
			}
			m.check(t)
			other.check(t)
		}
	})
}
