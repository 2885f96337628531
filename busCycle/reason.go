package buscycle

import "github.com/taktplc/takt/internal/plan"

// Reason returns why a tag's device has made it bad, or "" if it has not said.
// ofDevice tells the message of the whole device from a reason for this tag. It
// takes no lock that a task takes, and does not allocate.
func (m *Mirror) Reason(tag int) (reason string, ofDevice bool) {
	t := &m.Plan.Tags[tag]
	if t.Device == plan.None {
		return "", false
	}
	return m.layout.devices[t.Device].connector.Reason(t.Channel)
}

// ReasonsChanged reports whether Reason may give other answers for the tags of
// a device than before the last call.
func (m *Mirror) ReasonsChanged(device int) bool {
	return m.layout.devices[device].connector.ReasonsChanged()
}
