package core

import (
	"context"
	"fmt"
	"slices"
	"strings"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/core/retain"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/plan"
)

// restore has the PLC come up with the retained values. If they are lost it comes up
// in FAULT: a plant must not start on set points that nobody chose.
func (p *plc) restore(order child.Message, o *buscycle.Options) {
	first := p.loaded.Load()
	p.retained, o.Retained = retain.NewTracker(order.Retained, first.Plan, p.log)
	o.Recall, o.OnDrop = p.retained.Recall, p.retained.Drop
	if order.Lost == "" || !slices.ContainsFunc(first.Tags, func(t plan.Tag) bool { return t.Retain }) {
		return
	}
	o.State = buscycle.Fault
	if !strings.Contains(o.Cause, order.Lost) {
		o.Cause = strings.TrimPrefix(o.Cause+"; "+order.Lost, "; ")
	}
}

func (p *plc) ResetCold(ctx context.Context) (api.Transition, error) {
	if err := p.run.ResetCold(ctx); err != nil {
		return p.settled(ctx, nil), err
	}
	p.coldResets.Add(1)
	p.log.Info("a cold reset gave every variable its initial value")
	_ = settleMemory() // The error is dropped: if memory cannot be locked, the start has logged that.
	p.retained.Clear()
	err := p.reporter.persist(ctx)
	if err != nil {
		err = fmt.Errorf("the variables are reset, but a restart may bring back the retained ones: %w; check the disk", err)
	}
	state, _ := p.run.State()
	return api.Transition{State: state.String()}, err
}
