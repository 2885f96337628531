package supervisor

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/core/retain"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// A disk is the files in the state folder that hold the contents. After the start
// it belongs to the store's goroutine.
type disk struct {
	stored contents
	lost   string // why the retained values could not be read

	dir      *statedir.Dir // nil for an ephemeral run
	retained *retain.Files
	audit    *logs.Audit
	audited  statedir.Record
}

// openDisk reads what an earlier run has left. A simulation has a state and retained
// values of its own, and no ledger, so that it cannot change the real plant's.
func openDisk(dir *statedir.Dir, o Options, log *slog.Logger) *disk {
	d := &disk{audit: logs.OpenAudit(o.Records, log)}
	if o.Ephemeral {
		return d
	}
	d.dir, d.stored.state = dir, dir.Load()
	d.audited = d.stored.state
	var err error
	d.retained, d.stored.retained, err = retain.Open(dir.Path, dir.Simulated, log)
	if err != nil {
		d.lost = err.Error()
	}
	if !dir.Simulated {
		d.stored.ledger, err = dir.LoadLedger()
		if err != nil {
			log.Error("outputs that only an earlier project had may still be on; check them", "why", err)
		}
	}
	return d
}

// save writes what has changed. The state goes first: new retained values replace
// a damaged file, and the FAULT that tells of it must not be lost between the two.
func (d *disk) save(c contents) error {
	defer d.auditFault(c.state)
	if d.dir == nil {
		return nil
	}
	var failures []error
	saved := func(what string, err error) bool {
		if err != nil {
			failures = append(failures, fmt.Errorf("%s cannot be saved: %w", what, err))
		}
		return err == nil
	}
	if c.state != d.stored.state && saved("the state", d.dir.Save(c.state)) {
		d.stored.state = c.state
	}
	if !d.dir.Simulated && !bytes.Equal(c.ledger, d.stored.ledger) && saved("the ledger of stop values", d.dir.SaveLedger(c.ledger)) {
		d.stored.ledger = c.ledger
	}
	if c.retained != nil {
		saved("the retained values", d.retained.Write(c.retained))
	}
	return errors.Join(failures...)
}

// auditFault records the one change of state that nobody asks for.
func (d *disk) auditFault(r statedir.Record) {
	if r.State == statedir.Fault && r != d.audited {
		d.audit.Record(api.AuditEntry{Who: "takt", Via: api.ViaTakt, Action: "fault", Value: r.Cause}, nil)
	}
	d.audited = r
}

func (d *disk) close() {
	d.audit.Flush()
	if d.retained != nil {
		d.retained.Close()
	}
}
