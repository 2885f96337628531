package general

import (
	"errors"
	"slices"

	"github.com/taktplc/takt/iodrv"
)

// fail counts an error, and shows it in the tags.
func (s *Station) fail(point string, err error) {
	s.count(tagErrors, 1)
	s.status.showError(point, err)
	s.link.status.showError(s.config.Name, err)
}

// diagnosis is what a station has last reported.
type diagnosis struct {
	stale bool // a point's refusal has come or gone since
	point string
	cause error
	text  string

	overload overload
}

// diagnose reports on a station that is up. It is faulty if an output, a setup
// write or every read fails; a few points that cannot be read are only mentioned.
func (s *Station) diagnose() {
	s.diagnosis.stale = false
	s.explainOutputs()
	if i := slices.IndexFunc(s.points, func(p point) bool { return p.refused != nil }); i >= 0 {
		s.report(iodrv.Faulty|iodrv.Active, s.points[i].Name, s.points[i].refused)
		return
	}
	if i := slices.IndexFunc(s.messages, func(m *message) bool { return m.fixed != nil && m.refusal != nil }); i >= 0 {
		s.report(iodrv.Faulty|iodrv.Active, s.messages[i].fixed.Name, s.messages[i].refusal)
		return
	}
	i := slices.IndexFunc(s.points, func(p point) bool { return p.unread != nil })
	someRead := i < 0 || slices.ContainsFunc(s.points, func(p point) bool { return p.read != nil && p.Poll.AtStart && p.unread == nil })
	switch {
	case someRead && s.diagnosis.overload.lasts():
		s.connector.Report(iodrv.Healthy|iodrv.Overloaded|iodrv.DiagnosisAvailable, overloadMessage)
	case i < 0:
		s.connector.Report(iodrv.Healthy, "")
	case someRead:
		s.report(iodrv.Healthy|iodrv.DiagnosisAvailable, s.points[i].Name, s.points[i].unread)
	default:
		s.report(iodrv.Faulty|iodrv.Active, s.points[i].Name, s.points[i].unread)
	}
}

// explainOutputs makes the outputs that fail bad, and so leaves the others good.
func (s *Station) explainOutputs() {
	for i := range s.points {
		p := &s.points[i]
		if p.Direction != iodrv.Output || errors.Is(p.refused, p.toldRefused) {
			continue
		}
		p.toldRefused = p.refused
		reason := ""
		if p.refused != nil {
			reason = p.refused.Error()
		}
		s.connector.Explain(i, reason)
	}
}

func (s *Station) report(flags iodrv.Diagnosis, point string, cause error) {
	d := &s.diagnosis
	if point != d.point || !errors.Is(cause, d.cause) {
		d.point, d.cause, d.text = point, cause, cause.Error()
		if point != "" {
			d.text = point + ": " + d.text
		}
	}
	s.connector.Report(flags, d.text)
}

// setFault sets or clears the reason why a point or a message fails.
func (s *Station) setFault(refusal *error, err error) {
	if !errors.Is(err, *refusal) {
		*refusal, s.diagnosis.stale = err, true
	}
}
