package logs

import (
	"errors"
	"log/slog"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/internal/api"
)

const (
	auditFileSize = 512 << 10 // some 3,000 entries

	// MaxField is the length in bytes at which an entry's texts are cut, since a
	// stranger chooses the name in a login.
	MaxField = 300

	// recordWait is the longest that an answer waits for its entry to be stored.
	recordWait = 500 * time.Millisecond
)

// An Audit records who changed what, and when. Whatever lets the outside act on the
// PLC calls it, from any goroutine: the API, and each service. The supervisor adds
// the faults.
//
// It has a file for each kind of entry that can come in great numbers, so that
// neither a busy SCADA system nor someone who guesses passwords can push out the
// record of a force.
type Audit struct {
	changes, writes, protocols, refusals RollingFile[api.AuditEntry]

	log  *slog.Logger
	disk diskQueue
}

// OpenAudit returns the audit log of a state folder. It tells log what it cannot store.
func OpenAudit(dir string, log *slog.Logger) *Audit {
	file := func(name string) RollingFile[api.AuditEntry] {
		return NewRollingFile[api.AuditEntry](dir, "audit-"+name, auditFileSize)
	}
	return &Audit{changes: file("changes"), writes: file("writes"), protocols: file("protocols"), refusals: file("refusals"), log: log}
}

// Record notes an action that has just been done, or has failed with outcome.
// It sets the entry's time. A disk that is full or hangs must not keep anyone
// from stopping a pump, so Record cannot fail, and leaves the entry queued if
// the disk takes longer than recordWait.
func (l *Audit) Record(e api.AuditEntry, outcome error) {
	e.Time = time.Now().UTC()
	if outcome != nil {
		e.Error = outcome.Error()
	}
	for _, field := range []*string{&e.Who, &e.Target, &e.Value, &e.Error} {
		if len(*field) > MaxField {
			*field = strings.ToValidUTF8((*field)[:MaxField], "") + "…"
		}
	}
	file := l.fileFor(e)
	failed := func(err error) {
		l.log.Error("the audit log cannot be written", "action", e.Action, "who", e.Who, "error", err)
	}
	stored := l.disk.add(func() {
		// Only changes are synced: to sync every write would wear an SD card out.
		if err := file.Append(e, file == l.changes); err != nil {
			failed(err)
		}
	})
	if stored == nil {
		failed(errors.New("the disk does not answer"))
		return
	}
	select {
	case <-stored:
	case <-time.After(recordWait - l.disk.busyFor()):
	}
}

// Flush returns when every entry has been written.
func (l *Audit) Flush() { l.disk.flush() }

// RecordStored notes a change that was made in a state folder itself, and not
// through a PLC. The caller need not be the folder's owner.
func RecordStored(dir string, log *slog.Logger, e api.AuditEntry) {
	e.Via = api.ViaFolder
	audit := OpenAudit(dir, log)
	audit.Record(e, nil)
	audit.Flush()
	if err := HandOver(dir); err != nil {
		log.Error("the audit log cannot be given to the state folder's owner", "error", err)
	}
}

// UserName returns what the log calls a user of this machine.
func UserName(uid int) string {
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		return u.Username
	}
	return strconv.Itoa(uid)
}

func (l *Audit) fileFor(e api.AuditEntry) RollingFile[api.AuditEntry] {
	switch {
	case !slices.Contains([]string{api.ViaSocket, api.ViaSession, api.ViaToken, api.ViaFolder, api.ViaTakt}, e.Via):
		return l.protocols
	case e.Error != "":
		return l.refusals
	case e.Action == "set", e.Action == "login", e.Action == "logout":
		return l.writes
	}
	return l.changes
}

// Last returns up to n entries, newest first.
func (l *Audit) Last(n int) ([]api.AuditEntry, error) {
	all := []api.AuditEntry{}
	for _, file := range []RollingFile[api.AuditEntry]{l.changes, l.writes, l.protocols, l.refusals} {
		entries, err := file.Last(n)
		if err != nil {
			return nil, err
		}
		all = append(all, entries...)
	}
	slices.SortStableFunc(all, func(a, b api.AuditEntry) int { return b.Time.Compare(a.Time) })
	return all[:min(n, len(all))], nil
}
