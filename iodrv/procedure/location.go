package procedure

// What a reload compares, to tell whether an instrument and its outputs are the same.

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iodrv"
)

// locate gives a device and its written channels their Location. A parameter that is
// in every request is the device's address.
func locate(d *iodrv.Draft, p *protocol) {
	var requests []string
	for _, proc := range p.procedures {
		for _, s := range proc.steps {
			if s.out != nil {
				requests = append(requests, strings.ToLower(s.out.source))
			}
		}
		for _, ch := range proc.watched {
			if proc.put {
				d.Channels[ch].Location = proc.requests(ch)
			}
		}
	}
	d.Location = d.Description
	for _, param := range d.Params {
		lacks := func(request string) bool { return !strings.Contains(request, "("+strings.ToLower(param.Name)+")") }
		if len(requests) > 0 && !slices.ContainsFunc(requests, lacks) {
			d.Location += fmt.Sprintf(" %s %v", param.Name, param.Value)
		}
	}
}

// requests words what a procedure sends, with the converter of one channel in its
// place, and %* for the others.
func (p *procedure) requests(channel int) string {
	var b strings.Builder
	for _, s := range p.steps {
		if s.out == nil {
			continue
		}
		for _, f := range s.out.fields {
			switch {
			case f.verb == 0:
				b.Write(appendEscaped(nil, f.literal))
			case f.channel == channel:
				b.WriteString(strings.Replace(f.source, "("+f.name+")", "", 1))
			default:
				b.WriteString("%*")
			}
		}
		b.WriteString("; ")
	}
	if len(p.watched) > 1 {
		b.WriteString("value " + strconv.Itoa(slices.Index(p.watched, channel)+1))
	}
	return strings.TrimSuffix(b.String(), "; ")
}
