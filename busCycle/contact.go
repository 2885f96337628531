package buscycle

import "github.com/taktplc/takt/internal/driver/connector"

// contact says whether a device has ever answered, or was sent a value that it may
// have taken in silence. Otherwise it holds nothing from takt, and is owed nothing
// once it leaves the project. Correcting a mistyped address then leaves no debt.
type contact uint8

const (
	untried contact = iota
	absent
	answered
)

// reviewContact brings a device's contact up to date and returns it, under PLC.mu.
// An answer counts even if no cycle has seen it, as when the task is slow or the
// driver has failed.
func (d *device) reviewContact() contact {
	switch {
	case d.connector.TakeAnswer():
		d.contact = answered
	case d.contact == untried && connector.Troubled(d.connector.Diagnosis()):
		d.contact = absent
	}
	return d.contact
}
