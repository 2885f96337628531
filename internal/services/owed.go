package services

import (
	"context"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/logs"
)

// writeOff does not look the device up, since the project may no longer have it.
func (s *services) writeOff(ctx context.Context, w api.WriteOff) (api.Debt, error) {
	setAuditTarget(ctx, w.Device, "")
	if w.Device == "" {
		return api.Debt{}, badRequest(`name a device, as in {"device": "Pumps"}`)
	}
	tags, err := s.core.WriteOff(ctx, w.Device)
	if err == nil {
		setAuditTarget(ctx, w.Device, auditList(tags, diag.Names(tags)))
	}
	return api.Debt{Device: w.Device, Tags: tags}, err
}

// auditList joins items if the audit log has room for all of them.
func auditList(items []string, otherwise string) string {
	if all := strings.Join(items, ", "); len(all) <= logs.MaxField {
		return all
	}
	return otherwise
}
