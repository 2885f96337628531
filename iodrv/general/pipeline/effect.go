package pipeline

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// A keySet holds a bit for each of keys.
type keySet uint32

func keyBit(name string) keySet {
	if i := slices.IndexFunc(keys, func(key string) bool { return strings.EqualFold(key, name) }); i >= 0 {
		return 1 << i
	}
	return 0
}

// idle notes that keys which suit the point's type still do nothing for it, and
// reports those that the point itself has. The first release took them without
// a word, so they are read as before.
func (r reader) idle(why string, names ...string) {
	for _, name := range names {
		r.pipeline.idle |= keyBit(name)
		if a, own := r.Own.Attr(name); own && r.pipeline.suited&keyBit(name) != 0 {
			r.problems.Strictf(a.Pos, "%s has no effect, since %s; remove it", name, why)
		}
	}
}

// checkEffects runs after all keys have been read.
func (r reader) checkEffects() {
	p := r.pipeline
	if r.Decoded {
		r.idle("this point is not read or written as bytes", "order", "bits", "encoding")
	} else if p.wire.size == 1 {
		r.idle("the point takes no more than one byte on the wire", "order")
	}
	switch smoothing, own := r.Own.Attr("smoothing"); {
	case r.WriteOnly:
		r.idle("it is about values that are read, and this point is only written", "invalid", "zero", "tolerance", "within", "smoothing")
	case r.Decoded && r.Type.Kind.IsString():
		r.idle("this protocol does not smooth texts", "within", "smoothing")
	case p.always && own:
		r.idle("smoothing is "+smoothing.Value, "tolerance", "within")
	case p.always:
		r.idle("smoothing is off for the point's group or device", "tolerance", "within")
	}
	var polynomialIsWritten bool
	if p.convert != nil && r.Written {
		_, polynomialIsWritten = p.convert.shape.(polynomial)
	}
	p.suited |= keyBit("rawRange")
	if !polynomialIsWritten {
		r.idle("it only narrows a polynomial that is written", "rawRange")
	}
}

// CheckDefaults reports the keys of a group or a device that have an effect on
// none of the points below it.
func CheckDefaults(above *iodrv.Node, points []*Pipeline, problems *diag.List) {
	if above == nil || len(points) == 0 {
		return
	}
	var used keySet
	for _, p := range points {
		used |= p.suited &^ p.idle
	}
	for _, a := range above.Attrs {
		if keyBit(a.Name)&^used != 0 {
			problems.Strictf(a.Pos, "%s has no effect, since it suits none of the points that it stands above; remove it", a.Name)
		}
	}
}
