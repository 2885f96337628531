package taskcfg

import (
	"slices"
	"strconv"
	"strings"
)

// serves reports whether a library or stand-in can stand for the version that
// a description asks for: from its oldest up to the next major one. "*" and ""
// ask for any, and one with no oldest serves any.
func serves(oldest, asked string) bool {
	if oldest == "" || asked == "" || asked == "*" {
		return true
	}
	from, wanted := versionNumbers(oldest), versionNumbers(asked)
	return wanted[0] == from[0] && slices.Compare(wanted[:], from[:]) >= 0
}

func versionNumbers(version string) (numbers [4]int) {
	for i, part := range strings.SplitN(version, ".", len(numbers)) {
		numbers[i], _ = strconv.Atoi(strings.TrimSpace(part)) // a part that is not a number counts as 0
	}
	return numbers
}
