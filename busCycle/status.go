package buscycle

import (
	"slices"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// Status is how a PLC is doing. Tasks and Devices are in the plan's order.
type Status struct {
	State   State
	Cause   string
	Forces  int
	Tasks   []TaskStatus
	Devices []DeviceStatus
	Owed    []Debt
}

// TaskStatus holds a task's figures.
type TaskStatus struct {
	Name   string
	Cycles uint64
	// Overruns counts the passes that ended after the next was due, and the
	// events for which there was no room.
	Overruns      uint64
	Latency, Exec Timing
}

// DeviceStatus is a device's health.
type DeviceStatus struct {
	Name      string
	Diagnosis iodrv.Diagnosis
	Message   string
	Counters  []Count
}

// A Count is the Name and Value of a driver's counter.
type Count = connector.Count

// Status fills s. It uses the slices that s has, so that it need not allocate.
func (p *PLC) Status(s *Status) {
	p.mu.Lock()
	l := p.layout
	s.State, s.Cause, s.Forces = p.state, p.cause, len(l.forces)
	s.Owed = s.Owed[:0]
	for _, d := range l.all {
		if d.debt.count > 0 || d.connector.OwesStops() {
			s.Owed = slices.Grow(s.Owed, 1)[:len(s.Owed)+1]
			d.describe(&s.Owed[len(s.Owed)-1])
		}
	}
	p.mu.Unlock()

	s.Tasks = s.Tasks[:0]
	for _, t := range l.tasks[:len(l.plan.Tasks)] {
		r := t.runner
		s.Tasks = append(s.Tasks, TaskStatus{t.Name, r.cycles.Load(), r.overruns.Load(), r.latency.timing(), r.exec.timing()})
	}
	s.Devices = slices.Grow(s.Devices[:0], len(l.devices))[:len(l.devices)]
	for i, d := range l.devices {
		status := &s.Devices[i]
		status.Name = d.name
		status.Diagnosis, status.Message, status.Counters = d.connector.Status(status.Counters[:0])
	}
}
