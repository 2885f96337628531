package iolist

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// A wireType is the cell of a register list that says how a value is sent, taken apart.
type wireType struct {
	kind     iec.Kind // 0 if the list does not say
	verbatim string   // takt's own spelling of an array or of a string with its length
	raw      string   // a type that only the wire has, such as BCD16
	order    string
	bits     bitRange // of "bit 4"
	width    int      // of "4bit"
	anyWidth bool     // "signed" has as many registers as the row says
	scale    string   // of "int16*0.1"
	elements int      // of "uint16[3]"
}

// registers returns the size of a number or a truth value, and 0 for anything else.
func (t wireType) registers() int {
	switch {
	case t.kind == 0 || t.kind.IsString():
		return 0
	case t.raw != "":
		bits, _ := strconv.Atoi(strings.TrimLeft(t.raw, "BCDUINT"))
		return bits / 16
	}
	return (t.kind.Bits() + 15) / 16
}

var types = vocabulary{
	"BOOL":  "bit boolean binary digital coil flag",
	"SINT":  "int8 s8 i8 sint8 signed8 int8t int8s",
	"USINT": "uint8 u8 unsigned8 uint8t int8u enum8 uchar",
	"INT": `int16 s16 i16 sint16 short signed16 int16t int16s signedshort signedword sword 16bitsigned signed16bit 16bitint
		16bitinteger 16bitsignedinteger 16bitsignedint signed16bitinteger signedint16 integer16 short16 sunssf`,
	"UINT": `uint16 u16 ushort unsignedshort unsigned16 int16u uint16t enum16 ui16 unsignedword uword 16bitunsigned unsigned16bit
		16bituint 16bitunsignedinteger 16bitunsignedint unsigned16bitinteger unsignedint16 acc16 ushort16 e16`,
	"DINT": `int32 s32 i32 sint32 long signed32 int32t int32s signedlong 32bitsigned signed32bit 32bitint 32bitinteger
		32bitsignedinteger 32bitsignedint signed32bitinteger signedint32 integer32 long32 sdword`,
	"UDINT": `uint32 u32 ulong unsignedlong unsigned32 int32u uint32t enum32 ui32 32bitunsigned unsigned32bit 32bituint
		32bitunsignedinteger 32bitunsignedint unsigned32bitinteger unsignedint32 acc32 ulong32 udword`,
	"LINT":   "int64 s64 i64 sint64 signed64 int64t int64s 64bitsigned signed64bit long64 longlong sqword",
	"ULINT":  "uint64 u64 int64u unsigned64 uint64t 64bitunsigned unsigned64bit acc64 ulong64 uqword",
	"REAL":   "float float32 f32 real32 single ieee754 fp32 32bitfloat float32bit floatingpoint 32bitfloatingpoint ieeefloat floatieee754 ieee754float",
	"LREAL":  "double float64 f64 real64 64bitfloat fp64",
	"BYTE":   "bitfield8 bitmap8 8bitflags",
	"WORD":   "bitfield16 bitmap16 16bitflags bitmask16",
	"DWORD":  "bitfield32 bitmap32 32bitflags bitmask32",
	"STRING": "str ascii text char chars utf8 asciistring",
}

// anyWidth holds the words that leave the size to the row. Alone they are one register.
var anyWidth = vocabulary{
	"INT":  "integer signed signedint signedinteger",
	"UINT": "unsigned unsignedint unsignedinteger enum enumeration",
	"WORD": "bitfield bitmap bitmask bits flags hex",
}

// wider holds the kinds of 1, 2 and 4 registers for each of [anyWidth].
var wider = map[iec.Kind]map[int]iec.Kind{
	iec.INT:  {2: iec.DINT, 4: iec.LINT},
	iec.UINT: {2: iec.UDINT, 4: iec.ULINT},
	iec.WORD: {2: iec.DWORD, 4: iec.LWORD},
}

var (
	// packCodes are those of Python's struct module, in which several tools write their lists.
	packCodes = map[string]iec.Kind{
		"h": iec.INT, "H": iec.UINT, "i": iec.DINT, "I": iec.UDINT, "l": iec.DINT, "L": iec.UDINT,
		"q": iec.LINT, "Q": iec.ULINT, "f": iec.REAL, "d": iec.LREAL,
	}
	packOrders = map[string]string{">": "ABCD", "!": "ABCD", "<": "DCBA"}

	scaledType = pattern.Lazy(`^(.+?) ?\* ?([\d.]+)$`)
	bitType    = pattern.Lazy(`(?i)^(?:bool(?:ean)?)?[ (]*bit ?(\d\d?)\)?$`)
	fieldType  = pattern.Lazy(`^([1-9]|1[0-5])bits?$`)
	wireOnly   = pattern.Lazy(`^(?:bcd(16|32|64)?|(u|s|i|uint|int)48)$`)
	sizedText  = pattern.Lazy(`(?i)^(?:string|char|ascii) ?[(\[](\d{1,3})[)\]]$`)
	arrayType  = pattern.Lazy(`^(.+?) ?\[([1-9]\d{0,2})\]$`)
	textType   = pattern.Lazy(`^(?:string|str|ascii|char)\d+$`)
)

// parseWireType reads a type in the words of a vendor or a tool, with the byte order that it may carry.
func parseWireType(cell string) (t wireType, found bool) {
	cell = oneLine(cell)
	if m := scaledType().FindStringSubmatch(cell); m != nil {
		t, found = parseWireType(m[1])
		t.scale = m[2]
		return t, found && t.registers() > 0
	}
	if len(cell) == 2 && packOrders[cell[:1]] != "" {
		return wireType{kind: packCodes[cell[1:]], order: packOrders[cell[:1]]}, packCodes[cell[1:]] != 0
	}
	if m := bitType().FindStringSubmatch(cell); m != nil {
		bits, _ := parseBits(m[1])
		return wireType{kind: iec.BOOL, bits: bits}, true
	}
	if m := sizedText().FindStringSubmatch(cell); m != nil {
		return wireType{kind: iec.STRING, verbatim: "STRING(" + m[1] + ")"}, true
	}
	if m := arrayType().FindStringSubmatch(cell); m != nil {
		t, found = plainType(simplify(m[1]))
		t.elements, _ = strconv.Atoi(m[2]) // three digits fit
		// A byte may have a register to itself or half of one, and "int[32]" may give a width.
		if found && t.registers() > 0 && t.kind.Bits() >= 16 && t.width == 0 && strings.ContainsAny(m[1], "0123456789") {
			return t, true
		}
	}
	if strings.HasPrefix(strings.ToUpper(cell), "ARRAY[") || strings.HasPrefix(strings.ToUpper(cell), "ARRAY [") {
		return wireType{verbatim: cell}, true
	}
	word := simplify(cell)
	t, found = plainType(word)
	if found {
		return t, true
	}
	if own, err := iec.ParseType(cell); err == nil {
		return wireType{kind: own.Kind, verbatim: own.String()}, true
	}
	for end := min(len(word)-1, longestType); end > 0; end-- {
		order, _ := orders.find(word[end:])
		if word[end:] == "le" { // where a tool has this suffix, it has "sw" for CDAB
			order = "DCBA"
		}
		if word[end:] == "r" && among(word[:end], "udword sdword uqword sqword fp32") { // ESPHome's types with the low word first
			order = "CDAB"
		}
		if t, found := plainType(word[:end]); found && order != "" {
			t.order = order
			return t, true
		}
	}
	return wireType{}, false
}

// longestType is the length of the longest word in [types].
const longestType = 24

// plainType reads a type without a byte order, as [simplify] leaves it.
func plainType(word string) (t wireType, found bool) {
	if m := fieldType().FindStringSubmatch(word); m != nil {
		t.kind = iec.UINT
		t.width, _ = strconv.Atoi(m[1])
		if t.width == 1 {
			t.kind = iec.BOOL
		}
		return t, true
	}
	switch m := wireOnly().FindStringSubmatch(word); {
	case textType().MatchString(word): // its number may count bytes or registers
		return wireType{kind: iec.STRING}, true
	case m == nil:
	case m[2] == "":
		size := cmp.Or(m[1], "16")
		return wireType{kind: map[string]iec.Kind{"16": iec.UINT, "32": iec.UDINT, "64": iec.ULINT}[size], raw: "BCD" + size}, true
	case m[2][0] == 'u':
		return wireType{kind: iec.ULINT, raw: "UINT48"}, true
	default:
		return wireType{kind: iec.LINT, raw: "INT48"}, true
	}
	name, found := anyWidth.find(word)
	t.anyWidth = found && word != "word"
	if !found {
		name, found = types.find(word)
	}
	if found {
		own, _ := iec.ParseType(name) // the vocabularies hold only types
		t.kind = own.Kind
	}
	return t, found
}
