package mqtt

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestATopicIsClearedUntilTheBrokerConfirmsIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), stateFolder, retainedFile)
	for i, start := range []struct {
		broker, born, gone string
		confirmed          bool
	}{
		{"one", "c a b", "", false},
		{"one", "b d", "a c", false},
		{"one", "b", "a c d", true},
		{"one", "b", "", true},
		{"other", "e", "", true},
	} {
		r := retainedTopics{path: path} // without a log, so a warning would panic
		r.open(start.broker, "plant/gw/")
		if gone := strings.Join(r.replace(strings.Fields(start.born)), " "); gone != start.gone {
			t.Errorf("start %d clears %q, want %q", i, gone, start.gone)
		}
		if start.confirmed {
			r.confirm()
		}
	}
}

func TestAnUnusableListOfTopicsClearsNothing(t *testing.T) {
	for _, text := range []string{"", `{"version": 1, "to`, `{"version": 2, "broker": "one", "root": "r/", "topics": ["a"]}`} {
		var log strings.Builder
		r := retainedTopics{path: filepath.Join(t.TempDir(), retainedFile), log: slog.New(slog.NewTextHandler(&log, nil))}
		if err := os.WriteFile(r.path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r.open("one", "r/")
		if gone := r.replace([]string{"b"}); gone != nil || !strings.Contains(log.String(), "damaged") {
			t.Errorf("%q clears %v, with the log %q", text, gone, &log)
		}
	}
}
