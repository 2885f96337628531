package substation

import (
	"os"
	"path/filepath"
	"testing"
)

func FuzzFile(f *testing.F) {
	seed, err := os.ReadFile("../../../examples/substation/substation.yaml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	path := filepath.Join(f.TempDir(), "substation.yaml")
	f.Fuzz(func(t *testing.T, text []byte) {
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		if s, problems := Load(path, nil); (s == nil) != problems.Failed() {
			t.Errorf("it gave %v with %v", s, problems)
		}
	})
}
