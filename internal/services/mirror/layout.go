package mirror

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

// A layout is a Plan with what finds its tags. It is immutable.
type layout struct {
	encoded []byte
	id      string
	plan    *plan.Plan
	index   *plan.Index
	all     []pick // shared by all who name no tags
}

// A pick is a tag that was asked for, and by which of its names.
type pick struct {
	tag   int32
	alias bool
}

func newLayout(encoded []byte) (*layout, error) {
	p, err := plan.Decode(encoded)
	if err != nil {
		return nil, err
	}
	l := &layout{encoded, fmt.Sprintf("%.8x", sha256.Sum256(encoded)), p, p.Index(), make([]pick, len(p.Tags))}
	for i := range l.all {
		l.all[i].tag = int32(i)
	}
	return l, nil
}

// choose returns the tags that the names stand for, in their order, each once.
func (l *layout) choose(names []string) ([]pick, error) {
	if len(names) == 0 {
		return l.all, nil
	}
	var picks []pick
	taken := map[pick]bool{}
	for _, name := range names {
		found, err := l.expand(name)
		if err != nil {
			return nil, err
		}
		for _, p := range found {
			if !taken[p] {
				taken[p], picks = true, append(picks, p)
			}
		}
	}
	return picks, nil
}

func (l *layout) expand(name string) ([]pick, error) {
	folded := iec.Fold(name)
	if i, ok := l.index.Lookup(name); ok {
		return []pick{{int32(i), iec.Fold(l.plan.Tags[i].Name) != folded}}, nil
	}
	wild := strings.Contains(name, "*")
	parts := strings.Split(folded, "*")
	stands := func(tag string) bool {
		tag = iec.Fold(tag)
		if wild {
			return matches(parts, tag)
		}
		rest, ok := strings.CutPrefix(tag, folded)
		return ok && folded != "" && strings.IndexAny(rest, ".[") == 0
	}
	var found []pick
	for i := range l.plan.Tags {
		if t := &l.plan.Tags[i]; stands(t.Name) {
			found = append(found, pick{tag: int32(i)})
		} else if t.Alias != "" && stands(t.Alias) {
			found = append(found, pick{int32(i), true})
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	if wild {
		return nil, fmt.Errorf("%w that matches %q; `takt get` lists them all", plan.ErrNoTag, name)
	}
	_, err := l.index.Find(name)
	return nil, err
}

// matches reports whether s is the parts, two or more, with any text between
// them. path.Match would take the brackets of "level[3]" for a class.
func matches(parts []string, s string) bool {
	s, ok := strings.CutPrefix(s, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		if ok {
			_, s, ok = strings.Cut(s, part)
		}
	}
	return ok && strings.HasSuffix(s, parts[len(parts)-1])
}
