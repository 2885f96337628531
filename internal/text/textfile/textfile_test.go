package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestDecode(t *testing.T) {
	const koi8 = `<?xml version="1.0" encoding="KOI8-R"?>`
	for data, want := range map[string]string{
		"\xef\xbb\xbfa°\r\nb\rc\x1a":       "a°\nb\nc",
		"\xff\xfea\x00\xb0\x00":            "a°",
		"\xfe\xff\x00a\x00\xb0":            "a°",
		"a\x00\xb0\x00":                    "a°",
		"\x00a\x00\xb0":                    "a°",
		"\xff\xfe\x00\x00\xb0\x00\x00\x00": "°",
		"\x00\x00\xfe\xff\x00\x00\x00\xb0": "°",
		"\xb0\x80":                         "°€",
		koi8 + "\xc4\xc1":                  koi8 + "да",
		"Müller \xb0C":                     "Müller °C",
		"\uFEFF\xb0C":                      "°C",
		"\xdf\xb0 \xe4 \xf6":               "ß° ä ö",
		koi8 + "да":                        koi8 + "да",
		"":                                 "",
	} {
		if got := Decode([]byte(data)); got != want {
			t.Errorf("Decode(%q) = %q, want %q", data, got, want)
		}
	}
}

func TestReadFile(t *testing.T) {
	dir := t.TempDir()
	file, pipe := filepath.Join(dir, "file"), filepath.Join(dir, "pipe")
	if err := os.WriteFile(file, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := unix.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := ReadFile(file, 5); text != "12345" || err != nil {
		t.Errorf("at the limit: %q, %v", text, err)
	}
	for path, want := range map[string]string{file: "larger than 4 bytes", pipe: "no ordinary file", dir: "no ordinary file", file + "x": "no such file"} {
		if _, err := ReadFile(path, 4); err == nil || !strings.Contains(Explain(err), want) {
			t.Errorf("%s: got %v, want %s", path, err, want)
		}
	}
	if _, err := Read(strings.NewReader("12345"), 4); err == nil {
		t.Error("Read goes past its limit")
	}
}

func TestIsLitter(t *testing.T) {
	for path, want := range map[string]bool{"a/._b.xml": true, `x\__MACOSX\b.xml`: true, "~$b.xml": true, "../a/./b.xml": false, "": false} {
		if IsLitter(path) != want {
			t.Errorf("IsLitter(%q) = %v", path, !want)
		}
	}
}

func TestTypographicQuote(t *testing.T) {
	for line, want := range []string{1: "", 2: `straight quote (")`, 3: "straight quote (')", 4: ""} {
		if got, found := TypographicQuote("a\n”b”\n‘c’", line); found != (want != "") || !strings.Contains(got, want) {
			t.Errorf("line %d: got %q, want %q", line, got, want)
		}
	}
}

func TestGuessedCodePage(t *testing.T) {
	for data, want := range map[string]int{"a\r\nT\xfcr": 2, "Tür": 0, "\xff\xfe\xfc\x00": 0} {
		if line, _, guessed := GuessedCodePage([]byte(data)); line != want || guessed != (want > 0) {
			t.Errorf("%q gives line %d, %v", data, line, guessed)
		}
	}
}
