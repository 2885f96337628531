package update

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// FuzzUpdate wants a trial only of what the manifest vouches for, and the running slot untouched.
func FuzzUpdate(f *testing.F) {
	f.Add(update(f, "rpi", "2nd system"))
	f.Add(update(f, "imx6ul", ""))
	c := newCard(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		u, err := ReadUpdate(strings.NewReader(string(file)))
		if err != nil {
			return
		}
		before := summary(t, c)
		err = c.Install(u)
		after := summary(t, c)
		spare, readErr := os.ReadFile(filepath.Join(c.Devices, "b"))
		check(t, readErr)
		switch tried := strings.Contains(after, "trial=b"); {
		case len(spare) != slotSize, !strings.HasPrefix(after, "slot=a "), !strings.Contains(after, " a:old "):
			t.Fatalf("the card has %q, and a spare slot of %d bytes", after, len(spare))
		case err != nil && tried && after != before:
			t.Fatalf("%v, yet the card has %q", err, after)
		case err == nil && (!tried || u.Board != "rpi" || u.SHA256 != fmt.Sprintf("%x", sha256.Sum256(spare[:u.size]))):
			t.Fatalf("%+v is installed as %q", u, after)
		}
	})
}
