package core

// A core whose supervisor has died writes its stop values and ends. It has no
// successor that it could hold up, so it writes its own log and files.

import (
	"errors"
	"os"

	"github.com/taktplc/takt/internal/core/retain"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/sys/statedir"
)

func (c *core) becomeOrphan() {
	c.AdoptLog()
	log := logs.New(os.Stderr)
	log.KeepIn(c.Records)
	c.ownLog.Store(log)
	c.log.Logger().Error("the supervisor has died; writing the stop values and ending")
}

// relay takes each line of the core's log.
func (c *core) relay(line logs.Line) {
	if own := c.ownLog.Load(); own != nil {
		own.Relay(line)
	} else {
		c.Send(child.Message{Kind: child.Logged, Line: line})
	}
}

func (c *core) closeLog() {
	c.closingLog.Do(func() {
		c.log.Close()
		if own := c.ownLog.Load(); own != nil {
			own.Close()
		}
	})
}

// storeAsOrphan comes after the stop values. The core's lock still keeps the next
// supervisor out of the folder.
func (c *core) storeAsOrphan(retained []byte) {
	if c.Settings.State == "" {
		return
	}
	dir := statedir.Dir{Path: c.Settings.State, Simulated: c.Simulate}
	var err error
	if state, counts := c.state(); counts && state != dir.Load() {
		err = dir.Save(state)
	}
	if ledger := c.reporter.ledger.Load(); ledger != nil && !dir.Simulated {
		err = errors.Join(err, dir.SaveLedger(*ledger))
	}
	if retained != nil {
		files, _, _ := retain.Open(dir.Path, dir.Simulated, c.log.Logger()) // What they held is replaced.
		err = errors.Join(err, files.Write(retained))
		files.Close()
	}
	if err != nil {
		c.log.Logger().Error("a restart will bring back what was stored before; check the disk", "why", err)
	}
}
