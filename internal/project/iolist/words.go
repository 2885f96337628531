package iolist

import (
	"strings"

	"github.com/taktplc/takt/internal/text/pattern"
)

// A vocabulary maps takt's words to what manuals write for each, as [simplify] leaves it.
type vocabulary map[string]string

func (v vocabulary) find(cell string) (word string, found bool) {
	simple := simplify(cell)
	for word, others := range v {
		if simple == strings.ToLower(word) || among(simple, others) {
			return word, true
		}
	}
	return "", false
}

var (
	tables = vocabulary{
		"coil":     "coils coilstatus c co 0x 1 01 0x01 01h 5 05 0x05 15 0x0f spule spulen 线圈",
		"discrete": "discreteinput discreteinputs discretes inputstatus digitalinput di d 1x 2 02 0x02 02h 离散输入",
		"holding":  "holdingregister holdingregisters holdingreg hold hreg hr h 4x 4xxxx 3 03 0x03 03h 6 06 0x06 06h 16 0x10 10h halteregister 保持寄存器",
		"input":    "inputregister inputregisters inputreg ireg ir i 3x 3xxxx 4 04 0x04 04h eingangsregister 输入寄存器",
	}
	// What can be written becomes a setting, since an output would write its zero to the device at once.
	directions = vocabulary{
		"input": `r ro rd read readonly l lesen nurlesen lecture lectureseule lectura sololectura lettura solalettura leitura lezen
			odczyt чтение толькочтение 只读 读`,
		"setting": `rw wr rdwr rwc readwrite writeread readandwrite rorw rww ls lesenschreiben lesenundschreiben le lectureécriture lecturaescritura
			letturascrittura leituraescrita lezenschrijven odczytzapis чтениезапись чтениеизапись 读写 可读写 可读可写`,
		"command": "w wo write writeonly schreiben nurschreiben écriture escritura scrittura escrita schrijven zapis запись толькозапись 只写 写",
		"output":  "out",
	}
	// answers are the cells of a column such as "Writable".
	answers = vocabulary{
		"yes": "y true 1 x ja j wahr oui vrai si sí sim tak да 是 w rw wr write readwrite",
		"no":  "n false 0 nein falsch non faux não nee nie нет 否 r ro read readonly",
	}
	// "Little-endian" is missing on purpose: manuals use it for CDAB as often as for DCBA.
	orders = vocabulary{
		"ABCD": "ab be big bige bigendian msb msbfirst msblsb 1234 msw mswfirst mswlsw highlow hilo highfirst highwordfirst motorola abcdefgh",
		"CDAB": "sw ws wordswap wordswapped swapword swapwords lsw lswfirst lswmsw lowwordfirst 3412 bigendianwordswap ghefcdab",
		"BADC": "sb bs byteswap byteswapped swapbyte swapbytes bigendianbyteswap badcfehg 2143",
		"DCBA": "ba hgfedcba 4321",
	}
)

const (
	// unusedNames are those of the registers that a list keeps free.
	unusedNames = "reserved reserve reserviert spare unused notused réservé reservado riservato резерв 保留 预留"
	// totalNames start the row that a spreadsheet adds below a table.
	totalNames = "total totals subtotal grandtotal sum summe gesamt totale totaal suma razem итого 合计"
)

// isBlank reports whether a cell is empty, or says that it is.
func isBlank(cell string) bool {
	return cell == "" || among(strings.ToLower(cell), "- -- --- – — / n/a n.a. null none")
}

// oneLine undoes the line breaks of a narrow column.
func oneLine(cell string) string { return strings.Join(strings.Fields(cell), " ") }

var (
	tableNoise  = pattern.Lazy(`^(modbus|read|functioncode|function|fc)+`)
	firstOfMany = pattern.Lazy(`^[^/,;(&+]+`)
)

// tableOf reads "Holding register", "MODBUS_INPUT_REGISTER" or "03/06/16". It returns "" for anything else.
func tableOf(cell string) string {
	first := firstOfMany().FindString(cell)
	word, _, _ := strings.Cut(first, " ")
	for _, text := range []string{first, word} {
		if table, found := tables.find(tableNoise().ReplaceAllString(simplify(text), "")); found {
			return table
		}
	}
	return ""
}

var tableHeading = pattern.Lazy(`^(?:(?:\d+|0x\w+|[0134]x|fc\d*|modbus|read|write|only|table|list|of) )*` +
	`(coils?|discrete inputs?|(?:holding|input) ?registers?|halteregister|eingangsregister)(?: |$)(.*)`)

// tableOfHeading returns the one table that a heading such as "3.2 Input registers (FC 04)" names, or "".
func tableOfHeading(text string) string {
	m := tableHeading().FindStringSubmatch(strings.Join(wordsOf(text), " "))
	if m == nil || strings.Contains(m[2], "holding") || strings.Contains(m[2], "input") || strings.Contains(m[2], "coil") {
		return ""
	}
	if m[1] == "coil" && m[2] != "" && !among(strings.Fields(m[2])[0], "status address addresses") { // "Coil temperatures"
		return ""
	}
	return tableOf(m[1])
}
