package textfile

import (
	"slices"
	"strings"
)

var litter = []string{"__macosx", "system volume information", "$recycle.bin", "lost+found", "@eadir", "thumbs.db", "desktop.ini"}

// IsLitter reports whether a name, or any part of a relative path, is something
// that another system or an editor leaves behind: "._x.xml", "__MACOSX", a
// hidden file or folder, a lock file. Backslashes separate parts too.
func IsLitter(path string) bool {
	for part := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		hidden := part[0] == '.' && part != "." && part != ".."
		if hidden || strings.HasPrefix(part, "~$") || slices.Contains(litter, strings.ToLower(part)) {
			return true
		}
	}
	return false
}
