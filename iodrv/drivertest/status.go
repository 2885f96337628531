package drivertest

import (
	"slices"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// Status returns the device's diagnosis and message, as takt status shows them.
func (r *Rig) Status() (iodrv.Diagnosis, string) {
	diagnosis, message, _ := r.plc.Status(nil)
	return diagnosis, message
}

// OK reports whether the device is exchanging data without an error.
func (r *Rig) OK() bool { return r.plc.Diagnosis().OK() }

// Reason returns what takt get would show beside a channel that is bad.
func (r *Rig) Reason(name string) string {
	reason, _ := r.plc.Reason(r.Channel(name))
	return reason
}

// Failed reports whether a worker of the driver has panicked.
func (r *Rig) Failed() bool { return r.plc.Failed() }

// A Record is a frame or a note that the driver has traced.
type Record struct {
	Kind iodrv.TraceKind
	Data []byte
}

// Trace turns tracing on, as takt trace does, and returns what the driver has
// traced since the last call.
func (r *Rig) Trace() (records []Record) {
	if !r.plc.Tracing() {
		r.plc.SetTracing(true)
	}
	r.plc.Traced(func(traced connector.Record) {
		records = append(records, Record{traced.Kind, slices.Clone(traced.Data)})
	})
	return records
}
