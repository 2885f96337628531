package taskcfg

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

var numberedBit = regexp.MustCompile(`^(.+)\.bit(\d|[1-9]\d)$`)

// chosenBits finds the entries such as State.Bit3. It returns their numbers by the folded name of the channel.
func chosenBits(entries []channelEntry) map[string][]int {
	numbers := map[string][]int{}
	for _, s := range entries {
		if m := numberedBit.FindStringSubmatch(iec.Fold(s.name)); m != nil {
			n, _ := strconv.Atoi(m[2]) // at most two digits, so this cannot fail
			numbers[m[1]] = append(numbers[m[1]], n)
		}
	}
	return numbers
}

// withChosenBits adds to the bits that a description names those that the project names by number.
func withChosenBits(described []devdesc.Bit, chosen map[string][]int, ch *iodrv.Channel) []devdesc.Bit {
	if len(chosen) == 0 || ch.Enum != nil || !ch.Min.IsZero() || !ch.Max.IsZero() { // writing a bit could leave the allowed values
		return described
	}
	bits := slices.Clone(described)
	for _, n := range chosen[iec.Fold(ch.Name)] {
		if n < ch.Type.Kind.Bits() && !slices.ContainsFunc(bits, func(b devdesc.Bit) bool { return b.Index == n }) {
			bits = append(bits, devdesc.Bit{Name: "Bit" + strconv.Itoa(n), Index: n})
		}
	}
	return bits
}
