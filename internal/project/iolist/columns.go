package iolist

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// The keys of a row. Those that an entry of takt.yaml can have are spelled as there.
const (
	keyName        = "name"
	keyType        = "type"
	keyDirection   = "direction"
	keyAddress     = "address"
	keyTag         = "tag"
	keyStop        = "stopValue"
	keyFrom        = "from"
	keyUnit        = "unit"
	keyDescription = "description"
	keyRaw         = "raw"
	keyOrder       = "order"
	keyScale       = "scale"
	keyOffset      = "offset"
	keyPoll        = "poll"
	keyBits        = "bits"
	keyScaleFrom   = "scaleFrom"

	keyDevice   = "device"
	keyChannel  = "channel"
	keyLocation = "location" // the %I or %Q address
)

// The keys that only the rows of a register list have.
const (
	keyTable      = "table"
	keyBit        = "bit"
	keyCount      = "count" // of registers, bytes or bits
	keyEnd        = "end"   // the last register
	keyWritable   = "writable"
	keyReadOnly   = "readonly"
	keyMultiplier = "multiplier"
	keyDivisor    = "divisor"
	keyDecimals   = "decimals"
	keyRawLow     = "rawLow" // this key and the next three give a scale by two pairs of values
	keyRawHigh    = "rawHigh"
	keyScaledLow  = "scaledLow"
	keyScaledHigh = "scaledHigh"
	keyIgnored    = "ignored" // a column that is left out on purpose, and gets no warning

	// keySharesRegister marks a row that is one of several with a bit of the same register.
	keySharesRegister = "sharesRegister"

	// nameKeys are the columns that can name a point.
	nameKeys = keyName + " " + keyTag + " " + keyDescription
)

// cells holds a row by key.
type cells map[string]string

// A column is one of an IO list. Those of register lists are in [titles].
type column struct {
	key, title string
	also       string // other titles, as [simplify] leaves them
}

var columns = []column{
	{keyDevice, "Device", "devicename gerät"},
	{keyChannel, "Channel", "kanal"},
	{keyLocation, "IEC address", ""},
	{keyAddress, "Address", "addr register reg registeraddress registernumber registerno modbusaddress modbusregister startaddress adresse registeradresse modbusadresse"},
	{keyType, "Type", "datatype format dataformat typ datentyp"},
	{keyDirection, "Direction", "access rw readwrite accesstype zugriff"},
	{keyTag, "Tag", "tagname"},
	{keyStop, "Stop value", ""},
	{keyFrom, "From", ""},
	{keyUnit, "Unit", "units engineeringunit engineeringunits einheit"},
	{keyDescription, "Description", "comment comments remark remarks note notes beschreibung kommentar bemerkung"},
	{keyRaw, "Raw", ""},
	{keyOrder, "Order", "byteorder wordorder"},
	{keyScale, "Scale", "scaling factor scalefactor scalingfactor multiplier resolution faktor skalierung"},
	{keyOffset, "Offset", ""},
	{keyPoll, "Poll", ""},
}

// editable are the keys that an import writes, in the order in which a new entry gets them.
var editable = []string{keyAddress, keyType, keyRaw, keyOrder, keyBits, keyScaleFrom, keyScale, keyOffset, keyPoll, keyDirection, keyTag, keyStop, keyFrom, keyUnit, keyDescription}

func isNumeric(key string) bool { return key == keyStop || key == keyScale || key == keyOffset }

var remark = pattern.Lazy(`(?s)[(（].*[)）]|\[.*\]`)

// simplify leaves the letters and digits of a word, in lower case: "R/W" is "rw".
func simplify(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit) {
			return r
		}
		return -1
	}, iec.Fold(word))
}

// keysOf reads the header of an IO list. Of two columns with one meaning, the first counts.
func keysOf(titles []string) []string {
	keys, words := make([]string, len(titles)), make([]string, len(titles))
	for i, title := range titles {
		words[i] = simplify(remark().ReplaceAllString(title, ""))
	}
	for i, word := range words {
		if word == "type" && slices.Contains(words, "datatype") || word == "typ" && slices.Contains(words, "datentyp") {
			continue
		}
		for _, c := range columns {
			if word != "" && (word == simplify(c.title) || among(word, c.also)) && !slices.Contains(keys, c.key) {
				keys[i] = c.key
			}
		}
	}
	return keys
}

// among reports whether word is one of the words, which white space separates.
func among(word, words string) bool {
	if word == "" || !strings.Contains(words, word) {
		return false
	}
	for other := range strings.FieldsSeq(words) {
		if other == word {
			return true
		}
	}
	return false
}

// withoutEmpty drops the empty cells.
func withoutEmpty(c cells) cells {
	maps.DeleteFunc(c, func(_, cell string) bool { return cell == "" })
	return c
}
