package bridge

// A Reason is what a driver says about a tag that is not good.
type Reason struct {
	Tag      int
	Text     string // "" if it says nothing
	OfDevice bool   // it is the message of the whole device
}

// Reasons is the last part of the core's answer to a pull while it is being
// written. It begins with a tag number of 0, and the changes count from 1.
type Reasons struct {
	w    *writer
	last string
}

// Reasons ends the changes.
func (p Pull) Reasons() Reasons {
	p.w.uint(0)
	return Reasons{w: p.w}
}

// Add gives a tag's reason. A run of equal texts is sent once, since all tags of
// a lost device have the same.
func (r *Reasons) Add(tag int, text string, ofDevice bool) {
	r.w.len(tag)
	r.w.bool(ofDevice)
	r.w.bool(text != r.last)
	if text != r.last {
		r.w.text(text)
		r.last = text
	}
}

func (r *reader) reasons(list []Reason) []Reason {
	text := ""
	for len(r.rest) > 0 {
		tag, ofDevice := int(r.uint()), r.bool()
		if r.bool() {
			text = r.text()
		}
		list = append(list, Reason{tag, text, ofDevice})
	}
	return list
}
