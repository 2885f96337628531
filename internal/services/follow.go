package services

import (
	"context"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/services/modbusserver"
	"github.com/taktplc/takt/internal/services/mqtt"
	"github.com/taktplc/takt/internal/services/service"
)

// newServices lists every service that takt has.
func newServices(host service.Host) []service.Service {
	return []service.Service{modbusserver.New(host), mqtt.New(host)}
}

// The planners are registered, not passed in taskcfg.Options, so that every plan
// that a takt binary makes has its services checked, whoever made the Options.
func init() { //nolint:gochecknoinits // released programs call taskcfg.Load with Options that name no service
	for _, s := range newServices(service.Host{}) {
		section.Register(s)
	}
}

// planWait is how long follow holds up a start or a reload for want of a core.
const planWait = time.Second

// follow gives each service the running Plan: now, or else when a core is back.
func (s *services) follow() (warnings diag.List) {
	s.following.Lock()
	defer s.following.Unlock()
	ctx, cancel := context.WithTimeout(s.ctx, planWait)
	defer cancel()
	running, err := s.mirror.Plan(ctx)
	if err != nil {
		if s.ctx.Err() == nil {
			time.AfterFunc(planWait/10, func() { s.follow() })
		}
		return nil
	}
	for _, each := range s.all {
		warnings = append(warnings, each.Follow(running)...)
	}
	return warnings
}

func (s *services) closeServices() {
	for _, each := range s.all {
		each.Close()
	}
}
