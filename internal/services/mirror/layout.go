package mirror

import (
	"crypto/sha256"
	"fmt"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

// A layout is a Plan with the indexes that find its tags by name. It is immutable.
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
	pattern := plan.NewPattern(name)
	stands := func(tag string) bool {
		if pattern.HasWildcard() {
			return pattern.Matches(iec.Fold(tag))
		}
		return pattern.Covers(iec.Fold(tag))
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
	if pattern.HasWildcard() {
		return nil, fmt.Errorf("%w that matches %q; `takt get` lists them all", plan.ErrNoTag, name)
	}
	_, err := l.index.Find(name)
	return nil, err
}
