package promises

import (
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

var (
	treeRow = regexp.MustCompile("(?m)^\\| (`[^|]+) \\|")
	quoted  = regexp.MustCompile("`([^`]+)`")
)

// A tree lists folders, each of which may import only those after it.
type tree []string

// documentedTree reads the table in the docs, so that it cannot go out of date.
func documentedTree(t *testing.T) (folders tree) {
	text, err := os.ReadFile(testenv.Path(t, "docs", "architecture.md"))
	check(t, err)
	_, section, _ := strings.Cut(string(text), "\n## The tree\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, row := range treeRow.FindAllStringSubmatch(section, -1) {
		for _, name := range quoted.FindAllStringSubmatch(row[1], -1) {
			folders = append(folders, name[1])
		}
	}
	return folders
}

// place returns the index of the entry that covers a package most closely, or -1.
// An entry covers a folder with all below it, and "iodrv/*" what is below iodrv.
func (folders tree) place(dir string) int {
	for {
		parent := path.Dir(dir)
		for _, entry := range []string{dir, parent + "/*"} {
			if i := slices.Index(folders, entry); i >= 0 {
				return i
			}
		}
		if parent == "." {
			return -1
		}
		dir = parent
	}
}

func TestImportsGoDownTheTree(t *testing.T) {
	folders := documentedTree(t)
	used := make([]bool, len(folders))
	for _, p := range product(t) {
		dir := folder(p.ImportPath)
		if dir == "" {
			continue
		}
		own := folders.place(dir)
		if own < 0 {
			t.Errorf("the tree in docs/architecture.md has no place for %s", dir)
			continue
		}
		used[own] = true
		for _, imported := range p.Imports {
			if other := folder(imported); other != "" && slices.Contains(folders[:own], folders.entryOf(other)) {
				t.Errorf("%s imports %s, but %s stands above %s in docs/architecture.md", dir, other, folders.entryOf(other), folders[own])
			}
		}
	}
	for i, entry := range folders {
		if !used[i] {
			t.Errorf("the tree in docs/architecture.md lists %s, which holds no package of takt", entry)
		}
	}
}

func (folders tree) entryOf(dir string) string {
	if i := folders.place(dir); i >= 0 {
		return folders[i]
	}
	return ""
}

func TestTheSSICodecStandsAlone(t *testing.T) {
	packages := product(t)
	codec := packages[slices.IndexFunc(packages, func(p listed) bool { return folder(p.ImportPath) == "ssi" })]
	for _, imported := range codec.Imports {
		if strings.Contains(imported, ".") {
			t.Errorf("ssi imports %s", imported)
		}
	}
}
