package core

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
)

// limitIdle keeps the processors out of their deep idle states while the plan has a
// real-time task, which would otherwise wake about twice as late.
func (c *core) limitIdle(p *plan.Plan) {
	wanted := c.realTime && !c.DeepIdle && slices.ContainsFunc(p.Tasks, func(t plan.Task) bool { return t.Priority <= plan.LastRealTimePriority })
	switch {
	case wanted && c.awake == nil:
		var err error
		c.awake, err = rt.KeepProcessorsAwake()
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			c.log.Logger().Info("the processors keep their deep idle states, so tasks may wake later; see `takt doctor`", "why", err)
		}
	case !wanted && c.awake != nil:
		c.awake.Close()
		c.awake = nil
	}
}
