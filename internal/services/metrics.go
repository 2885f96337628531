package services

import (
	"net/http"

	"github.com/taktplc/takt/internal/services/metrics"
)

// metricsPath is where Prometheus looks unless it is told otherwise.
const metricsPath = "/metrics"

func (s *services) metrics(w http.ResponseWriter, r *http.Request) error {
	status, err := s.status(r)
	if err != nil {
		return err
	}
	_, _ = begin(w, metrics.ContentType).Write(metrics.Of(status)) // fails only if the client has gone
	return nil
}
