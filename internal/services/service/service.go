// Package service is what a service implements, and what it gets of the services
// process. A service shows the tags to other systems, as the link to an MQTT broker
// and the Modbus servers do.
//
// To add one, implement [Service] in a package beside this one, give its section
// a definition in the project's schema, and list it in package services.
package service

import (
	"context"
	"log/slog"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/services/mirror"
)

// A Service does nothing until its first Follow, and must be safe for concurrent
// use. Plan is also called where no PLC runs, as in `takt check`, on a Service
// that was made with the zero Host.
type Service interface {
	section.Planner
	// Follow makes the service that of the running Plan, which may not use it at
	// all. It is called at the start and after each reload, and should disturb only
	// what has changed. Its warnings are shown to whoever asked for the reload.
	Follow(running *plan.Plan) (warnings diag.List)
	// Status adds the service's health and counts.
	Status(*api.Status)
	// Close ends the service, without waiting long for its peers.
	Close()
}

// A Host is what the services process offers to a service.
type Host struct {
	Mirror *mirror.Mirror // the values of the tags
	// Set writes a tag, under the rules of the PLC's state. The service must see to
	// it that the tag is marked writable, and tell Audit.
	Set   func(ctx context.Context, tag string, v iec.Value) error
	Audit func(entry api.AuditEntry, outcome error)
	Log   *slog.Logger

	ProjectDir string
	StateDir   string // where a service keeps files, in a folder of its own
}
