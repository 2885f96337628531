package devdesc

import (
	"path"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// A format is a kind of description file. All formats build the same model.
type format struct {
	name       string   // for Device.Format
	extensions []string // in lower case
	// index finds what a file may hold, at far less cost than read. It returns
	// nil if the text is not plainly a whole file of this format.
	index func(text string) *index
	read  func(file, text string, builtIn bool) contents
}

// formats is the table of readers. Of several with one extension, the first
// whose index knows a file reads it.
var formats = []*format{
	{name: "codesys", extensions: []string{".xml"}, index: indexCODESYS, read: readCODESYS},
}

// contents is what a reader makes of one file.
type contents struct {
	devices  []*Device // nil if there is an error among the problems
	names    []string  // of its devices, as far as they can be made out even if it is broken
	foreign  bool      // it is well-formed, but no description
	problems diag.List
}

// An index says what a file may hold, so that the catalogue reads only the files
// that can answer a question. It may list too much, but never too little.
type index struct {
	names   []string // of devices, as written
	modules []string // their names, as written
	ids     []string // of devices, in the form of key
	offers  []string // the interfaces of connectors that may be parents, in the form of key
	standIn bool
}

func hasExtension(name string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

func isDescription(name string) bool {
	return slices.ContainsFunc(formats, func(f *format) bool { return hasExtension(name, f.extensions...) })
}

// recognise returns the format of a file, and its index. Without an index, the
// format is the one that can best say what is wrong with the file.
func recognise(name, text string) (*format, *index) {
	candidates := slices.DeleteFunc(slices.Clone(formats), func(f *format) bool { return !hasExtension(name, f.extensions...) })
	if len(candidates) == 0 {
		candidates = formats
	}
	for _, f := range candidates {
		if x := f.index(text); x != nil {
			return f, x
		}
	}
	return candidates[0], nil
}
