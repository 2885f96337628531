package mqtt

import (
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
)

// readTags reads the keys tags and records. Unless tags lists what to report, that
// is every tag which is neither excluded nor in a record.
func (p *planner) readTags() {
	list, before := p.keys.Get("tags"), len(*p.Problems)
	selection := p.Select(list)
	inRecord := p.readRecords(selection)
	for tag := range p.Plan.Tags {
		if selection.Has(tag) && (!selection.All || !inRecord[tag]) {
			p.Tags = append(p.Tags, p.Plan.Tags[tag].Called())
		}
	}
	switch {
	case len(p.Tags) == len(p.Plan.Tags):
		p.Tags, p.AllTags = nil, true
	case p.Tags == nil && p.Records == nil && len(*p.Problems) == before && !list.HasRejected():
		p.Problems.Errorf(list.Pos(), "tags excludes every tag; leave one to publish")
	}
}

// An owner is a device or a program, whose tags have its name in front of theirs.
type owner struct {
	name     string
	tags     []int
	recordAt diag.Pos // of the entry of records that has it
}

func (p *planner) owners() (owners []*owner) {
	byName := map[string]*owner{}
	for tag := range p.Plan.Tags {
		name, _, isMember := strings.Cut(p.Plan.Tags[tag].Name, ".")
		if !isMember {
			continue
		}
		if byName[name] == nil {
			byName[name] = &owner{name: name}
			owners = append(owners, byName[name])
		}
		byName[name].tags = append(byName[name].tags, tag)
	}
	return owners
}

// readRecords returns the tags that are in a record.
func (p *planner) readRecords(selection *section.Selection) map[int]bool {
	list, inRecord := p.keys.Get("records"), map[int]bool{}
	if !list.Given() {
		return nil
	}
	owners := p.owners()
	for e := range list.Entries() {
		interval := e.Get("interval").Duration(minRecordInterval)
		if interval < minRecordInterval {
			p.Problems.Errorf(e.Get("interval").Pos(), "a record cannot come every %v; write an interval of %v or more", interval, minRecordInterval)
		}
		for _, o := range p.findOwners(owners, e.Get("device")) {
			if o.recordAt != (diag.Pos{}) {
				p.Problems.Errorf(e.Pos(), "%s has a record already, on line %d; remove one", o.name, o.recordAt.Line)
				break
			}
			o.recordAt = e.Pos()
			r := record{Device: o.name, Interval: interval}
			for _, tag := range o.tags {
				if !selection.Excludes(tag) {
					r.Tags, inRecord[tag] = append(r.Tags, p.Plan.Tags[tag].Name), true
				}
			}
			if r.Tags != nil {
				p.Records = append(p.Records, r)
			} else if !strings.Contains(e.Get("device").Word(), "*") {
				p.Problems.Errorf(e.Pos(), "the record of %s is empty, since tags excludes all that it has; remove one of the two", o.name)
			}
		}
	}
	return inRecord
}

// findOwners returns those that e names, perhaps with a wildcard.
func (p *planner) findOwners(owners []*owner, e section.Element) (found []*owner) {
	pattern := plan.NewPattern(e.Word())
	var names []string
	for _, o := range owners {
		names = append(names, o.name)
		if pattern.Matches(iec.Fold(o.name)) {
			found = append(found, o)
		}
	}
	if found == nil && e.Given() {
		p.Problems.Errorf(e.Pos(), "there is no device or program %.60q with tags; %s", e.Word(), diag.Suggest(e.Word(), names, "there are"))
	}
	return found
}
