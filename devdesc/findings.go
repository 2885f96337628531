package devdesc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// Findings of one kind are listed up to foldAbove. Of more, keptOfFolded are
// listed and one line counts the rest.
const foldAbove, keptOfFolded = 8, 3

// findings collects what is wrong with one file, and decides how grave that is.
//
// A user can mend their own file, so each mistake in it is an error. A vendor's
// file is read as far as it can be: a mistake is a warning, and if it leaves the
// meaning of a part in doubt, that part keeps it for the planner to report if
// the project uses the part.
type findings struct {
	own   bool       // the file has takt's additions, so it was written for takt
	part  *diag.List // the doubts of the part that is being read; nil outside any
	fatal diag.List

	kinds    map[string]*kind // of warnings, by their wording
	order    []*kind
	warnings int
}

// A kind holds the first few warnings that have the same wording, and counts all.
type kind struct {
	first           diag.List
	count, lastLine int
}

// refusef reports what makes the whole file unusable, whoever wrote it.
func (f *findings) refusef(at diag.Pos, format string, args ...any) {
	switch {
	case len(f.fatal) < maxProblems:
		f.fatal.Errorf(at, format, args...)
	case len(f.fatal) == maxProblems:
		f.fatal.Errorf(at, "the file has more than %d errors; mend these to see the rest", maxProblems)
	}
}

// errorf reports a mistake that leaves the current part in doubt.
func (f *findings) errorf(at diag.Pos, format string, args ...any) {
	if f.doubt(at, format, args...) {
		f.warnf(at, format, args...)
	}
}

// wrongDefault is errorf for a default, whose warning can say what happens instead.
func (f *findings) wrongDefault(at diag.Pos, err error) {
	if f.doubt(at, "Default: %v", err) {
		f.warnf(at, "this Default is ignored: %v", err)
	}
}

// doubt records a mistake, and reports whether the file stays usable.
func (f *findings) doubt(at diag.Pos, format string, args ...any) bool {
	if f.own || f.part == nil {
		f.refusef(at, format, args...)
		return false
	}
	if len(*f.part) < maxProblems+1 {
		f.part.Errorf(at, format, args...)
	}
	return true
}

// oddf reports a mistake that leaves nothing in doubt. The reader goes on as assumed says.
func (f *findings) oddf(at diag.Pos, assumed, format string, args ...any) {
	if f.own {
		f.refusef(at, format, args...)
	} else {
		f.warnf(at, format+", or leave it, since "+assumed, args...)
	}
}

func (f *findings) warnf(at diag.Pos, format string, args ...any) {
	wording := format
	if strings.HasPrefix(format, "%s") && len(f.kinds) < maxProblems { // the schema's findings come as whole texts
		wording = fmt.Sprint(args[0])
	}
	k := f.kinds[wording]
	if k == nil {
		if f.kinds == nil {
			f.kinds = map[string]*kind{}
		}
		k = &kind{}
		f.kinds[wording], f.order = k, append(f.order, k)
	}
	f.warnings++
	k.count++
	k.lastLine = max(k.lastLine, at.Line)
	if k.count <= foldAbove {
		k.first.Warnf(at, format, args...)
	}
}

// within makes doubts the current part, until the function that it returns is called.
func (f *findings) within(doubts *diag.List) (leave func()) {
	outer := f.part
	f.part = doubts
	return func() { f.part = outer }
}

// tooManyErrors reports whether further errors would go unreported, so that looking for them is a waste.
func (f *findings) tooManyErrors() bool { return len(f.fatal) > maxProblems }

// suggest is [diag.Suggest], which is too slow to ask for each of thousands of mistakes.
func (f *findings) suggest(word, lead string, known func() []string) string {
	if f.warnings > maxProblems {
		return "check its spelling"
	}
	return diag.Suggest(word, known(), lead)
}

// list returns the errors and the folded warnings, by line.
func (f *findings) list() diag.List {
	all := slices.Clone(f.fatal)
	for _, k := range f.order {
		isFatal := func(warning diag.Problem) bool {
			warning.Warning = false
			return slices.Contains(f.fatal, warning)
		}
		if !isFatal(k.first[0]) {
			all = append(all, k.folded()...)
		}
	}
	slices.SortStableFunc(all, func(a, b diag.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return slices.Compact(all)
}

func (k *kind) folded() diag.List {
	if k.count <= foldAbove {
		return k.first
	}
	kept := slices.Clone(k.first[:keptOfFolded])
	last := &kept[keptOfFolded-1]
	last.Message += fmt.Sprintf(" (and %d more like this, from line %d to %d)", k.count-keptOfFolded, k.first[keptOfFolded].Line, k.lastLine)
	return kept
}
