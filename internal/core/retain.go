package core

import (
	"context"
	"fmt"
	"slices"
	"strings"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/core/retain"
	"github.com/taktplc/takt/internal/plan"
)

// restore opens the store in dir, and has the PLC come up with its values. If
// they are lost it comes up in FAULT: a plant must not start on set points that
// nobody chose.
func (p *plc) restore(dir string, simulated bool, o *buscycle.Options) {
	var err error
	p.retained, o.Retained, err = retain.Open(dir, simulated, p.log)
	if err != nil && slices.ContainsFunc(p.loaded.Load().Tags, func(t plan.Tag) bool { return t.Retain }) {
		o.State, o.Cause = buscycle.Fault, strings.TrimPrefix(o.Cause+"; "+err.Error(), "; ")
	}
}

// keepRetained starts the saving. The first save replaces a damaged store, so the
// FAULT that tells of it goes to the disk before.
func (p *plc) keepRetained() {
	if p.retained == nil {
		return
	}
	if state, _ := p.run.State(); state == buscycle.Fault {
		p.reporter.persist()
	}
	p.retained.Keep(p.run)
}

// saveSoon follows a change of state or of the Plan, after which people switch off.
func (p *plc) saveSoon() {
	if p.retained != nil {
		p.retained.Soon()
	}
}

func (p *plc) ResetCold(ctx context.Context) (api.Transition, error) {
	if err := p.run.ResetCold(ctx); err != nil {
		return p.settled(nil), err
	}
	p.log.Info("a cold reset gave every variable its initial value")
	_ = settleMemory() // what is not allowed was said at the start
	if p.retained != nil {
		if err := p.retained.Clear(); err != nil {
			return p.settled(nil), fmt.Errorf("the variables are reset, but a restart would bring back the retained ones: %w; check the disk", err)
		}
	}
	return p.settled(nil), nil
}
