package logs

import (
	"errors"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
)

func TestNoFloodPushesOutAForce(t *testing.T) {
	dir := t.TempDir()
	l := OpenAudit(dir, slog.Default())
	l.Record(api.AuditEntry{Who: "anna", Via: api.ViaSession, Action: "force", Target: "pump"}, nil)
	long := strings.Repeat("ä", 5000)
	const flood = 1500
	for range flood {
		l.Record(api.AuditEntry{Who: long, Target: long, Value: long, Via: api.ViaSession, Action: "login"}, errors.New("wrong"))
		l.Record(api.AuditEntry{Who: long, Target: long, Value: long, Via: "modbus", Action: "set"}, nil)
	}
	entries, err := l.Last(10 * flood)
	if err != nil || len(entries) >= 2*flood {
		t.Fatalf("%d entries, %v", len(entries), err)
	}
	if oldest := entries[len(entries)-1]; oldest.Action != "force" || oldest.Time.IsZero() {
		t.Errorf("the oldest is %+v", oldest)
	}
	if !slices.IsSortedFunc(entries, func(a, b api.AuditEntry) int { return b.Time.Compare(a.Time) }) {
		t.Error("they are out of order")
	}
	files, _ := os.ReadDir(dir + "/log")
	for _, f := range files {
		if info, _ := f.Info(); info.Size() > auditFileSize+2000 {
			t.Errorf("%s has %d bytes", f.Name(), info.Size())
		}
	}
}

func TestWhatCannotBeStoredIsLogged(t *testing.T) {
	var log strings.Builder
	OpenAudit(os.DevNull, slog.New(slog.NewTextHandler(&log, nil))).Record(api.AuditEntry{Who: "anna", Action: "stop"}, nil)
	if !strings.Contains(log.String(), "action=stop who=anna") {
		t.Errorf("the log has %q", &log)
	}
}
