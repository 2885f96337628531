package section

import (
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

// A Selection is what a list such as [level, "Meter*", "!*.comm"] says of each tag.
//
// An entry is a tag, or a device, program, array or structure for its members, and
// * in it stands for any text. An entry that starts with ! excludes, wherever it
// stands in the list. A tag that is listed by its full name is never excluded by a
// wider entry.
type Selection struct {
	// All says that the list is absent or only excludes, and so starts from every tag.
	All bool

	tags []selected
}

type selected struct {
	name, alias             string // folded
	listed, named, excluded bool
}

// Has reports whether a tag is selected.
func (s *Selection) Has(tag int) bool { return (s.All || s.tags[tag].listed) && !s.Excludes(tag) }

// Excludes reports whether an entry with ! has taken a tag out.
func (s *Selection) Excludes(tag int) bool { return s.tags[tag].excluded && !s.tags[tag].named }

// Select reads a list of tags, and reports each entry that stands for no tag.
func (p *Project) Select(list Element) *Selection {
	s := &Selection{All: true, tags: make([]selected, len(p.Plan.Tags))}
	for i := range s.tags {
		s.tags[i].name, s.tags[i].alias = iec.Fold(p.Plan.Tags[i].Name), iec.Fold(p.Plan.Tags[i].Alias)
	}
	entries := 0
	for e := range list.Entries() {
		entries++
		if text, excludes := strings.CutPrefix(e.Word(), "!"); excludes {
			p.exclude(s, e, strings.TrimSpace(text))
		} else {
			p.include(s, e)
		}
	}
	if entries == 0 && list.Written() && !list.Rejected() {
		p.Problems.Errorf(list.Pos(), "%s lists nothing; list some, or remove it to take every tag", list.Key())
	}
	return s
}

func (p *Project) include(s *Selection, e Element) {
	s.All = false
	pattern := plan.NewPattern(e.Word())
	tags := p.Members(e.Word())
	switch {
	case tags != nil, !e.Given():
	case e.Word() == "": // YAML takes !name for the type of an empty value
		p.Problems.Errorf(e.Pos(), `an entry of %s is empty; put an exclusion in quotes: "!Meter.comm"`, e.Key())
	case pattern.HasWildcard():
		tags = s.covered(pattern)
		if tags == nil {
			p.Problems.Errorf(e.Pos(), "no tag matches %.60q; correct it, or remove it", e.Word())
		}
	default:
		tags = p.FindTags(e)
		for _, tag := range tags {
			s.tags[tag].named = true
		}
	}
	for _, tag := range tags {
		s.tags[tag].listed = true
	}
}

func (p *Project) exclude(s *Selection, e Element, text string) {
	tags := s.covered(plan.NewPattern(text))
	if tags == nil {
		p.Problems.Warnf(e.Pos(), "%.60q excludes nothing, since no tag matches it; correct it, or remove it", e.Word())
	}
	for _, tag := range tags {
		s.tags[tag].excluded = true
	}
}

func (s *Selection) covered(pattern plan.Pattern) (tags []int) {
	for i, t := range s.tags {
		if pattern.Covers(t.name) || pattern.Covers(t.alias) {
			tags = append(tags, i)
		}
	}
	return tags
}
