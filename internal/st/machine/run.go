package machine

import (
	"math"

	"github.com/taktplc/takt/iec"
)

// cancelCheckInterval is how many loops and calls run between two looks at the watchdog.
const cancelCheckInterval = 256

func f32(bits uint64) float32 { return math.Float32frombits(uint32(bits)) }
func f64(bits uint64) float64 { return math.Float64frombits(bits) }
func b32(f float32) uint64    { return uint64(math.Float32bits(f)) }
func b64(f float64) uint64    { return math.Float64bits(f) }

func truth(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func pick(first bool, a, b uint64) uint64 {
	if first {
		return a
	}
	return b
}

// A step is an instruction that is ready to run. Pointers to its cells and its
// successors spare it every index, and with that every bounds check.
type step struct {
	dst, a, b, c *uint64
	next, target *step
	width        *width
	Instruction
	pc int32
}

// link makes steps of code. An operand that is no cell or place gets a pointer that is never used.
func link(steps []step, code []Instruction, m []uint64) {
	for i, in := range code {
		steps[i] = step{
			at(m, in.Dst), at(m, in.A), at(m, in.B), at(m, in.C),
			at(steps, int32(i+1)), at(steps, in.Dst), &widths[in.Kind], in, int32(i),
		}
	}
}

func at[T any](list []T, i int32) *T {
	if i < 0 || int(i) >= len(list) {
		return nil
	}
	return &list[i]
}

// run executes the common instructions from in on. It returns one that it has
// not executed: a rare one, one that fails, or the one at which the watchdog is
// due for a look.
// It calls nothing, so that its own variables stay in registers.
//
//nolint:gocognit // one flat case for each instruction
func run(in *step, steps []step, m []uint64) *step {
	for fuel := cancelCheckInterval; ; {
		switch in.Op {
		case Jump:
			goto jump
		case Loop:
			fuel--
			if fuel < 0 {
				return in
			}
			goto jump
		case Call:
			fuel--
			if fuel < 0 {
				return in
			}
			*in.a = uint64(in.pc)
			goto jump
		case Return:
			in = &steps[*in.a]
		case JumpIf:
			if *in.a != 0 {
				goto jump
			}
		case JumpUnless:
			if *in.a == 0 {
				goto jump
			}
		case JumpEqual:
			if *in.a == *in.b {
				goto jump
			}
		case JumpUnequal:
			if *in.a != *in.b {
				goto jump
			}
		case JumpLess:
			if int64(*in.a) < int64(*in.b) {
				goto jump
			}
		case JumpAtMost:
			if int64(*in.a) <= int64(*in.b) {
				goto jump
			}
		case JumpNotLess32:
			if !(f32(*in.a) < f32(*in.b)) {
				goto jump
			}
		case JumpNotLess64:
			if !(f64(*in.a) < f64(*in.b)) {
				goto jump
			}
		case JumpWithin:
			if low := *in.b; *in.a-low <= *in.c-low {
				goto jump
			}
		case For:
			from, to := *in.a, *in.b
			if int64(*in.c) < 0 {
				from, to = to, from
			}
			if in.width.less(to, from) {
				goto jump
			}
		case Up:
			fuel--
			if fuel < 0 {
				return in
			}
			if i := *in.a; int64(i) < int64(*in.b) {
				*in.a = i + 1
				goto jump
			}
			*in.a = in.width.wrap(*in.a + 1)
		case Down:
			fuel--
			if fuel < 0 {
				return in
			}
			if i := *in.a; int64(i) > int64(*in.b) {
				*in.a = i - 1
				goto jump
			}
			*in.a = in.width.wrap(*in.a - 1)
		case Next:
			fuel--
			if fuel < 0 {
				return in
			}
			// The distance to the limit is tested before the step is added. Otherwise a loop up to the
			// type's greatest value would wrap and never end.
			w, from, to, by := in.width, *in.a, *in.b, *in.c
			next := from + by
			if int64(by) < 0 {
				from, to, by = to, from, -by
			}
			if to-from >= by && !w.less(to, from) {
				*in.a = next
				goto jump
			}
			*in.a = w.wrap(next)

		case Move:
			*in.dst = *in.a
		case Load:
			*in.dst = m[int(*in.a)+int(in.B)]
		case Store:
			m[int(*in.dst)+int(in.B)] = *in.a
		case Index:
			i := *in.a - uint64(in.C)
			if i >= uint64(in.N) {
				return in
			}
			*in.dst = i * uint64(in.B)
		case LoadElement:
			i := *in.a - uint64(in.C)
			if i >= uint64(in.N) {
				return in
			}
			*in.dst = m[int(in.B)+int(i)]
		case StoreElement:
			i := *in.a - uint64(in.C)
			if i >= uint64(in.N) {
				return in
			}
			m[int(in.B)+int(i)] = *in.dst
		case Check:
			if low := *in.b; *in.a-low > *in.c-low {
				return in
			}
			*in.dst = *in.a

		case Add:
			*in.dst = in.width.wrap(*in.a + *in.b)
		case Subtract:
			*in.dst = in.width.wrap(*in.a - *in.b)
		case Multiply:
			*in.dst = in.width.wrap(*in.a * *in.b)
		case Divide:
			switch w, a, b := in.width, *in.a, *in.b; {
			case b == 0:
				return in
			case w.sign == 0:
				*in.dst = a / b
			default:
				*in.dst = w.wrap(uint64(int64(a) / int64(b)))
			}
		case Modulo:
			switch a, b := *in.a, *in.b; {
			case b == 0:
				return in
			case in.width.sign == 0:
				*in.dst = a % b
			default:
				*in.dst = uint64(int64(a) % int64(b))
			}
		case Absolute:
			w, a := in.width, *in.a
			*in.dst = w.wrap(pick(w.less(a, 0), -a, a))
		case Minimum:
			*in.dst = pick(in.width.less(*in.b, *in.a), *in.b, *in.a)
		case Maximum:
			*in.dst = pick(in.width.less(*in.a, *in.b), *in.b, *in.a)
		case Wrap:
			*in.dst = in.width.wrap(*in.a)
		case Equal:
			*in.dst = truth(*in.a == *in.b)
		case Unequal:
			*in.dst = truth(*in.a != *in.b)
		case Less:
			*in.dst = truth(in.width.less(*in.a, *in.b))
		case AtMost:
			*in.dst = truth(!in.width.less(*in.b, *in.a))
		case And:
			*in.dst = *in.a & *in.b
		case AndNot:
			*in.dst = *in.a &^ *in.b
		case Or:
			*in.dst = *in.a | *in.b
		case Xor:
			*in.dst = *in.a ^ *in.b
		case Not:
			*in.dst = in.width.wrap(^*in.a)
		case ShiftLeft:
			*in.dst = in.width.wrap(*in.a << *in.b)
		case ShiftRight:
			w := in.width
			*in.dst = w.wrap(*in.a & w.mask >> *in.b)
		case Extract:
			*in.dst = in.width.wrap(*in.a >> (in.N & 63))
		case Insert:
			field := (uint64(1)<<uint8(in.N) - 1) << (in.C & 63)
			*in.dst = in.width.wrap(*in.a&^field | *in.b<<(in.C&63)&field)

		case Add32:
			*in.dst = b32(f32(*in.a) + f32(*in.b))
		case Subtract32:
			*in.dst = b32(f32(*in.a) - f32(*in.b))
		case Multiply32:
			*in.dst = b32(f32(*in.a) * f32(*in.b))
		case Divide32:
			if f32(*in.b) == 0 {
				return in
			}
			*in.dst = b32(f32(*in.a) / f32(*in.b))
		case Minimum32:
			*in.dst = pick(f32(*in.b) < f32(*in.a), *in.b, *in.a)
		case Maximum32:
			*in.dst = pick(f32(*in.a) < f32(*in.b), *in.b, *in.a)
		case Equal32:
			*in.dst = truth(f32(*in.a) == f32(*in.b))
		case Less32:
			*in.dst = truth(f32(*in.a) < f32(*in.b))
		case AtMost32:
			*in.dst = truth(f32(*in.a) <= f32(*in.b))
		case Add64:
			*in.dst = b64(f64(*in.a) + f64(*in.b))
		case Subtract64:
			*in.dst = b64(f64(*in.a) - f64(*in.b))
		case Multiply64:
			*in.dst = b64(f64(*in.a) * f64(*in.b))
		case Divide64:
			if f64(*in.b) == 0 {
				return in
			}
			*in.dst = b64(f64(*in.a) / f64(*in.b))
		case Minimum64:
			*in.dst = pick(f64(*in.b) < f64(*in.a), *in.b, *in.a)
		case Maximum64:
			*in.dst = pick(f64(*in.a) < f64(*in.b), *in.b, *in.a)
		case Equal64:
			*in.dst = truth(f64(*in.a) == f64(*in.b))
		case Less64:
			*in.dst = truth(f64(*in.a) < f64(*in.b))
		case AtMost64:
			*in.dst = truth(f64(*in.a) <= f64(*in.b))

		case ToReal:
			if in.Kind.IsSigned() {
				*in.dst = b32(float32(int64(*in.a)))
			} else {
				*in.dst = b32(float32(*in.a))
			}
		case ToLong:
			if in.Kind.IsSigned() {
				*in.dst = b64(float64(int64(*in.a)))
			} else {
				*in.dst = b64(float64(*in.a))
			}
		case Widen:
			*in.dst = b64(float64(f32(*in.a)))
		case Narrow:
			*in.dst = b32(float32(f64(*in.a)))
		default:
			return in
		}
		in = in.next
		continue
	jump:
		in = in.target
	}
}

// Functions holds what [Math] computes, by its name in the language.
var Functions = []struct {
	Name string
	of   func(float64) float64
}{
	{"SQRT", math.Sqrt}, {"LN", math.Log}, {"LOG", math.Log10}, {"EXP", math.Exp},
	{"SIN", math.Sin}, {"COS", math.Cos}, {"TAN", math.Tan},
	{"ASIN", math.Asin}, {"ACOS", math.Acos}, {"ATAN", math.Atan},
}

// rare executes an instruction that run has left, and reports whether it was one of those.
func rare(in *Instruction, m []uint64) bool {
	switch in.Op {
	case Copy:
		copy(m[m[in.Dst]:][:in.N], m[m[in.A]:])
	case Clear:
		clear(m[in.Dst:][:in.N])
	case RotateLeft, RotateRight:
		w, bits := &widths[in.Kind], uint64(in.Kind.Bits())
		x, n := m[in.A]&w.mask, pick(in.Op == RotateLeft, m[in.B], -m[in.B])%bits
		m[in.Dst] = w.wrap(x<<n | x>>(bits-n))
	case Round:
		m[in.Dst] = saturate(math.Round(f64(m[in.A])), in.Kind)
	case Truncate:
		m[in.Dst] = saturate(math.Trunc(f64(m[in.A])), in.Kind)
	case Power:
		m[in.Dst] = b64(math.Pow(f64(m[in.A]), f64(m[in.B])))
	case Math:
		m[in.Dst] = b64(Functions[in.N].of(f64(m[in.A])))
	default:
		return false
	}
	return true
}

// saturate gives the integer of kind k that is nearest to the whole number f.
// Processors differ in what they make of a float that does not fit, and a
// valve's position should not jump to the other end of its range.
func saturate(f float64, k iec.Kind) uint64 {
	w := &widths[k]
	least, greatest := -w.sign, w.mask-w.sign
	switch {
	case math.IsNaN(f):
		return 0
	case f <= -float64(w.sign):
		return least
	case f >= float64(greatest):
		return greatest
	case f < 0:
		return uint64(int64(f))
	}
	return uint64(f)
}

// Fold computes an instruction on constant numbers, for the compiler, so that
// a folded result is always the one that the machine would give. It reports false if the
// instruction fails.
func Fold(op Op, kind iec.Kind, n int32, operands ...uint64) (result uint64, ok bool) {
	var m [4]uint64
	copy(m[1:], operands)
	code := [2]Instruction{{op, kind, 0, 1, 2, 3, n}, {Op: Halt}}
	var steps [2]step
	link(steps[:], code[:], m[:])
	ok = run(&steps[0], steps[:], m[:]).Op == Halt || rare(&code[0], m[:])
	return m[0], ok
}
