package mqtt

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// tck-id-message-flow-edge-node-birth-publish-will-message-payload-bdSeq
func TestBdSeqCountsOnAcrossRestartsAndWraps(t *testing.T) {
	path := filepath.Join(t.TempDir(), stateFolder, bdSeqFile)
	var first os.FileInfo
	for n := range 258 {
		c := bdSeqCounter{path: path} // without a log, so a warning would panic
		if got := c.take(); int(got) != n%256 {
			t.Fatalf("connection %d has the number %d", n, got)
		}
		c.keep()
		info, err := os.Stat(path)
		if n == 0 {
			first = info
		}
		if err != nil || !os.SameFile(info, first) || info.Size() != first.Size() {
			t.Fatalf("connection %d did not overwrite the file in place: %v", n, err)
		}
	}
}

func TestBdSeqStartsAgainIfItsFileIsUnusable(t *testing.T) {
	for _, text := range []string{"", `{"version": 1, "ne`, `{"version": 2, "next": 7, "more": "of a newer takt"}`, `{"version": 1, "next": 256}`} {
		var log strings.Builder
		c := bdSeqCounter{path: filepath.Join(t.TempDir(), bdSeqFile), log: slog.New(slog.NewTextHandler(&log, nil))}
		if err := os.WriteFile(c.path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if n := c.take(); n != 0 || !strings.Contains(log.String(), "starts again") {
			t.Errorf("%q gives %d, and the log %q", text, n, &log)
		}
		c.keep()
		if n := (&bdSeqCounter{path: c.path, log: c.log}).take(); n != 1 {
			t.Errorf("after %q was replaced, the next number is %d", text, n)
		}
	}
}
