package substation

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSlipsOfTheKeyboardAreNamed(t *testing.T) {
	const head = "\uFEFFVersion: 1\r\nPARAMS: {listen: \"127.0.0.1:2073\"}\r\npoints:\r\n"
	for point, want := range map[string]string{
		"  - {Name: Выход, address: 4.255.3.4.1.0, VALUE: 1}":          "",
		"\t- {address: 4.255.3.4.1.0, value: 1}":                       ":4: this line is indented with a tab",
		"  - {address: 104.255.3.4.1.0, value: 49,9}":                  ":4: the comma in 49,9",
		"  - {address: 104.255.3.4.1.0, value: [50, 49,9], every: 1s}": ":4: warning: 49,9 is two values",
		"  - {name: “a”, address: 4.255.3.4.1.0, value: 1}":            ":4: “ is a typographic quote",
	} {
		path := filepath.Join(t.TempDir(), "s.yaml")
		if err := os.WriteFile(path, []byte(head+point), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, problems := Load(path, nil); !strings.Contains(problems.String(), want) || want == "" && problems != nil {
			t.Errorf("%q gives %q, want %q", point, problems, want)
		}
	}
}
