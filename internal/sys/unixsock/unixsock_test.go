package unixsock

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPathsAroundTheLimit(t *testing.T) {
	t.Chdir(t.TempDir())
	const name = "/api.sock"
	for _, dir := range []string{"@state", strings.Repeat("d", 107-len(name)), strings.Repeat("d", 108-len(name)), strings.Repeat("d", 250)} {
		if err := os.Mkdir(dir, 0o700); err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(dir, name)
		for range 2 { // the second finds a stale socket
			listener, err := Listen(path, 0o660)
			if err != nil {
				t.Fatal(err)
			}
			conn, err := Dial(t.Context(), path)
			if err != nil {
				t.Fatal(err)
			}
			conn.Close()
			listener.Close()
		}
		if info, err := os.Stat(path); err != nil || info.Mode() != os.ModeSocket|0o660 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
}
