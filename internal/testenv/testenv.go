// Package testenv is what tests use to ask the machine for things: a tool, the
// corpus of vendors' descriptions, the takt binary, a wait for a condition, a count of
// allocations.
//
// A test that lacks something skips with a line that names it. With
// TAKT_NO_SKIP=1, as under CI, it fails instead, so that a green run means that
// everything ran. Call these functions from the test's own goroutine.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Missing ends a test that cannot run here for want of what the message names.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	what := fmt.Sprintf(format, args...)
	if os.Getenv("TAKT_NO_SKIP") == "1" {
		tb.Fatalf("needs %s, and TAKT_NO_SKIP=1 forbids skipping", what)
	}
	tb.Skipf("needs %s", what)
}

// Tool returns the path of a program. It also looks where Debian keeps
// administrators' tools, which is not on an ordinary user's PATH.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	for _, file := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(file); err == nil {
			return path
		}
	}
	Missing(tb, "%s on PATH", name)
	return ""
}

// Corpus returns the path of a file in the folder of vendors' descriptions
// that TAKT_CORPUS names, or with no elements that of the folder.
func Corpus(tb testing.TB, elem ...string) string {
	tb.Helper()
	dir := os.Getenv("TAKT_CORPUS")
	if dir == "" {
		Missing(tb, "TAKT_CORPUS, a folder of vendors' device descriptions")
	}
	path := filepath.Join(dir, filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("TAKT_CORPUS: %v", err)
	}
	return path
}

// Python returns an interpreter that can import all the modules. Debian's
// packages serve only Debian's interpreter, which may not be the first on PATH.
func Python(tb testing.TB, modules ...string) string {
	tb.Helper()
	imports := "import " + strings.Join(append([]string{"sys"}, modules...), ", ")
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(tb.Context(), python, "-c", imports).Run() == nil {
			return python
		}
	}
	Missing(tb, "python3 with the modules %v", modules)
	return ""
}

// CHeader returns a C compiler that finds the header, such as "modbus/modbus.h".
func CHeader(tb testing.TB, header string) string {
	tb.Helper()
	cc := Tool(tb, "cc")
	cmd := exec.CommandContext(tb.Context(), cc, "-E", "-x", "c", "-")
	cmd.Stdin = strings.NewReader("#include <" + header + ">\n")
	if cmd.Run() != nil {
		Missing(tb, "the C header <%s>", header)
	}
	return cc
}

// SkipUnderRace skips a test that counts allocations, since the race detector
// adds its own. Nothing goes untested: make test also runs without it.
func SkipUnderRace(tb testing.TB) {
	tb.Helper()
	if race {
		tb.Skip("runs only without the race detector")
	}
}
