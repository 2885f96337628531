package general

// A point with scaleFrom takes its power of ten from another point. Devices
// change the two together, so they count only if they came in one reply.

import (
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

const scaleFromKey = "scaleFrom"

// readScaleFrom notes that a point names another as its scale. Where inputs are
// spontaneous, no two can be asked for together, and the key is unknown.
func (r tableReader) readScaleFrom(p *Point, own *attr.Reader) {
	switch k := p.Type.Kind; {
	case r.Poll == "" || !own.Has(scaleFromKey):
	case p.Direction != iodrv.Input:
		own.Errorf(scaleFromKey, "scaleFrom is for inputs, since the scale could change before a write arrives; give a fixed scale")
	case k != 0 && !k.IsInteger() && !k.IsFloat():
		own.Errorf(scaleFromKey, "scaleFrom is for numbers; remove it, or make the point a REAL")
	default:
		p.scaled = true
	}
}

// linkScales finds the point that each scaleFrom names.
func (r tableReader) linkScales() {
	points := r.table.Points
	var byName map[string]int
	var names []string
	for i := range points {
		p := &points[i]
		if !p.scaled {
			continue
		}
		if byName == nil {
			byName = map[string]int{}
			for j := range points {
				byName[iec.Fold(points[j].Name)], names = j, append(names, points[j].Name)
			}
		}
		given, _ := p.Point.Attr(scaleFromKey)
		j, found := byName[iec.Fold(given.Value)]
		if !found {
			j, found = byName[iec.Fold(iec.Identifier(given.Value))]
		}
		switch source := &points[j]; {
		case !found:
			r.problems.Errorf(given.Pos, "scaleFrom: the device has no point %.60q; %s", given.Value, diag.Suggest(given.Value, names, "it has"))
		case p.Len == 0 || source.Len == 0: // a mistake that has been reported
		case source.scaled || !source.Type.Kind.IsInteger() || source.Direction != iodrv.Input:
			r.problems.Errorf(given.Pos, "scaleFrom: %s cannot be a power of ten; name an input of type INT that has no scaleFrom itself", source.Name)
		case source.Area != p.Area:
			r.problems.Errorf(given.Pos, "scaleFrom: %s and %s cannot be read by one request; give both addresses in one table", p.Name, source.Name)
		default:
			p.ScaleFrom, p.scaleChannel = source, j
		}
	}
}

// CheckScales reports the points that [Table.Gather] cannot put into one request with their scale.
func (t *Table) CheckScales(limits func(area uint64) Limits, problems *diag.List) {
	for _, c := range t.clusters() {
		source := &t.Points[c.source]
		if most := limits(source.Area).MaxRead; len(c.channels) > 1 && c.end-c.start > most {
			problems.Errorf(source.Pos, "%s and the points that take their scale from it span %d addresses, and one request reads at most %d; allow longer requests, or give a fixed scale",
				source.Name, c.end-c.start, most)
		}
	}
}

// A heldValue is the raw value of a point with scaleFrom, while the rest of its
// reply is being taken in. Its scale may come after it.
type heldValue struct {
	waiting bool
	bytes   []byte    // from Decode
	raw     iec.Value // or else from Set
}

func (in Inputs) hold(channel int, p *point, src []byte, raw iec.Value) {
	if !p.held.waiting {
		in.station.scaled = append(in.station.scaled, channel)
	}
	p.held = heldValue{true, append(p.held.bytes[:0], src...), raw}
}

// endReply converts the values that have waited for their scales.
func (in Inputs) endReply() {
	s := in.station
	for _, channel := range s.scaled {
		p := &s.points[channel]
		if !p.held.waiting {
			continue // it has been made bad since
		}
		var scale *pipeline.Pipeline
		if source := &s.points[p.scaleChannel]; source.reply == s.replies+1 {
			scale = source.Pipeline
		}
		p.Pipeline.ScaleFrom(scale)
		var v iec.Value
		var verdict pipeline.Verdict
		if p.held.raw.IsZero() {
			v, verdict = p.Pipeline.Decode(p.held.bytes, s.link.now)
		} else {
			v, verdict = p.Pipeline.In(p.held.raw, s.link.now)
		}
		in.take(channel, p, v, verdict)
	}
	s.scaled = s.scaled[:0]
	s.replies++
}
