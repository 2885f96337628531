package machine

import "github.com/taktplc/takt/iec"

// An Instruction is one typed step. Unless its Op says otherwise, Dst, A, B and
// C are cells, and the result is Dst := A op B, wrapped to the width of Kind.
type Instruction struct {
	Op              Op
	Kind            iec.Kind
	Dst, A, B, C, N int32
}

// Op is what an instruction does.
type Op uint8

// Jumps and calls. Dst is the number of the instruction to go to.
const (
	Halt          Op = iota
	Jump             // forwards
	Loop             // backwards, so it may be cancelled
	Call             // stores the return address in A
	Return           // to the address in A
	JumpIf           // A
	JumpUnless       // A
	JumpEqual        // if A = B
	JumpUnequal      // if A <> B
	JumpLess         // if A < B, signed
	JumpAtMost       // if A <= B, signed
	JumpNotLess32    // unless A < B, as REAL
	JumpNotLess64    // unless A < B, as LREAL
	JumpWithin       // if B <= A <= C
	For              // if the counter A is past its limit B, for the step C
	Next             // adds C to A, and goes back if that does not pass B
	Up               // Next for a step of 1, signed
	Down             // Next for a step of -1, signed

	// Memory. An address is the number of a cell.
	Move
	Load         // Dst := the cell at the address in A, plus the number B
	Store        // the cell at the address in Dst, plus the number B := A
	Index        // Dst := the number B times A's place among the N indexes from the number C
	LoadElement  // Dst := element A of the array at B, with C and N as for Index
	StoreElement // element A of the array at B := Dst
	Check        // Dst := A, which must lie from B to C
	Copy         // N cells, from the address in A to the address in Dst
	Clear        // N cells from Dst on

	// Integers, which cells hold sign-extended.
	Add
	Subtract
	Multiply
	Divide
	Modulo
	Absolute
	Minimum
	Maximum
	Wrap
	Equal
	Unequal
	Less
	AtMost
	And
	AndNot
	Or
	Xor
	Not
	ShiftLeft
	ShiftRight
	RotateLeft
	RotateRight
	Extract // Dst := the bits of A from bit number N on
	Insert  // Dst := A with the number N of bits, from bit number C on, taken from B

	// REAL, and LREAL in the same order.
	Add32
	Subtract32
	Multiply32
	Divide32
	Minimum32
	Maximum32
	Equal32
	Less32
	AtMost32
	Add64
	Subtract64
	Multiply64
	Divide64
	Minimum64
	Maximum64
	Equal64
	Less64
	AtMost64

	ToReal   // from an integer of Kind
	ToLong   // to LREAL, from an integer of Kind
	Widen    // REAL to LREAL
	Narrow   // LREAL to REAL
	Round    // LREAL to the nearest integer of Kind
	Truncate // the same, towards zero
	Power    // of LREALs
	Math     // Dst := Functions[N] of the LREAL A

	// Strings. An operand that is one holds its address. A result that is one
	// starts at Dst, and has room for the longest that the operands can give.
	CopyText // from the address in A to the address in Dst, at most N characters
	Length
	FirstCode // of the first character, or 0
	Character // the string of the one character with the code A
	Compare   // -1, 0 or 1
	Find
	Concat
	Left
	Right
	Middle  // MID(A, B, C)
	Delete  // DELETE(A, B, C)
	Splice  // INSERT(A, B, C)
	Replace // REPLACE(A, B, C, N), all of them cells
	Encode  // WSTRING to STRING
	Decode  // STRING to WSTRING
	Format  // A, of Kind, as a STRING; a date or time counts in N nanoseconds
	Scan    // the reverse
)

// Long returns the LREAL form of an Op on REALs.
func (op Op) Long() Op { return op + Add64 - Add32 }

// width wraps a result to its kind without a branch.
type width struct {
	mask, sign uint64
	bias       uint64 // XORed into both sides, so that one signed comparison also serves unsigned kinds
}

func (w *width) wrap(x uint64) uint64 { return x&w.mask ^ w.sign - w.sign }

func (w *width) less(a, b uint64) bool { return int64(a^w.bias) < int64(b^w.bias) }

// widths has an entry for every value of a Kind.
var widths = func() (table [256]width) {
	for k := iec.BOOL; k < iec.STRING; k++ {
		w := width{mask: 1<<k.Bits() - 1, bias: 1 << 63}
		switch {
		case k.IsBool():
			w.mask = 1
		case k.IsSigned():
			w.sign, w.bias = 1<<(k.Bits()-1), 0
		}
		table[k] = w
	}
	return table
}()
