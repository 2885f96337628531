package mirror

import (
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// An explanation is a driver's reason for a tag that is not good.
type explanation struct {
	bridge.Reason
	version uint64 // that last changed it
}

// isNews reports whether a reason differs from the one that the mirror has.
func (m *Mirror) isNews(r bridge.Reason) bool {
	had := m.explanations[r.Tag]
	return had.Text != r.Text || had.OfDevice != r.OfDevice
}

// reason says why a tag is not good. Drivers know it only for what they read;
// the rest follows from the Plan and the state, which spares the core the work.
// general tells a reason that holds for a whole device or for the PLC.
func (m *Mirror) reason(index int) (reason string, general bool) {
	p, quality := m.layout.plan, m.samples[index].Quality
	tag, told := &p.Tags[index], m.explanations[index]
	read := tag.Direction == iodrv.Input || tag.Direction == iodrv.Setting
	switch {
	case quality == iodrv.Good, quality == iodrv.Initial && !read:
		return "", false
	case m.lost:
		return m.cause, true
	case tag.Direction == iodrv.Variable && tag.Limited():
		return "a program has given it a value that is not " + tag.Range(), false
	case tag.Direction == iodrv.Variable:
		return "a program has given it a bad value", false
	case read && m.state != api.Run && !p.PLC.UpdateIOInStop:
		return "IO is not updated in " + m.state + ", since updateIoInStop is off", true
	case told.OfDevice:
		return p.Devices[tag.Device].Name + ": " + told.Text, true
	case told.Text != "":
		return told.Text, false
	case !read:
		return "its device may not have this value", true
	case quality == iodrv.Initial:
		return "not read yet", false
	case tag.Direction == iodrv.Input && tag.Limited():
		return "its device has not given a value that is " + tag.Range(), false
	}
	return "its device has not given a value", true
}

// A BadTag is a tag whose quality is bad.
type BadTag struct {
	Name, Device, Reason string
	// General says that the reason holds for a whole device or for the PLC.
	General bool
}

// Bad lists the tags that were bad at the last pull, in the order of the Plan.
func (m *Mirror) Bad() (bad []BadTag) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for i := 0; len(bad) < m.bad; i++ {
		if m.samples[i].Quality != iodrv.Bad {
			continue
		}
		tag := &m.layout.plan.Tags[i]
		b := BadTag{Name: tag.Name}
		b.Reason, b.General = m.reason(i)
		if tag.Device != plan.None {
			b.Device = m.layout.plan.Devices[tag.Device].Name
		}
		bad = append(bad, b)
	}
	return bad
}

// BadVersion is another number whenever Bad may give another answer.
func (m *Mirror) BadVersion() uint64 {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.badVersion
}

// FollowReasons makes a tag count as changed when only its reason has.
func (s *Subscription) FollowReasons() { s.reasons = true }

// inUTF8 converts a device's STRING that the core holds in Latin-1, because it
// would be too long for its type in UTF-8.
func inUTF8(tag *plan.Tag, v iec.Value) iec.Value {
	if v.Kind() != iec.STRING || tag.Direction == iodrv.Variable || utf8.ValidString(v.Text()) {
		return v
	}
	var text []byte
	for _, c := range []byte(v.Text()) {
		text = utf8.AppendRune(text, rune(c))
	}
	return iec.Text(string(text))
}
