package taskcfg

import (
	"cmp"
	"slices"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// addTag adds a tag, unless there is one of that name.
func (p *planner) addTag(tag plan.Tag) (index int, added bool) {
	if index, taken := p.lookup(tag.Name); taken {
		return index, false
	}
	if len(p.plan.Tags) == cap(p.plan.Tags) {
		// Tags are large, and append would copy a long list many times.
		p.plan.Tags = slices.Grow(p.plan.Tags, len(p.plan.Tags))
	}
	p.plan.Tags = append(p.plan.Tags, tag)
	p.index.Add(len(p.plan.Tags) - 1)
	return len(p.plan.Tags) - 1, true
}

// lookup returns the tag with that name or second name, in any letter case.
func (p *planner) lookup(name string) (tag int, found bool) {
	if len(p.aliases) > 0 {
		tag, found = p.aliases[iec.Fold(name)]
	}
	if !found {
		tag, found = p.index.Lookup(name)
	}
	return tag, found
}

// findTag returns the tag that a user named, or reports that there is none and
// returns plan.None. who opens the message, if the place does not say who asked.
func (p *planner) findTag(name string, at diag.Pos, who string) int {
	if tag, found := p.lookup(name); found {
		return tag
	}
	first, rest, _ := strings.Cut(name, ".")
	first = channelName(first)
	if tag, found := p.lookup(strings.TrimSuffix(first+"."+channelName(rest), "._")); found {
		return tag
	}
	switch c, claimed := p.names[iec.Fold(first)]; {
	case claimed && c.device != nil && rest != "":
		p.noChannel(c.device, rest, at, who)
	case claimed && c.what == aVariable && rest == "": // its own mistake has been reported
	default:
		p.problems.Errorf(at, "%sthere is no tag %.60q; %s", who, name, p.suggest(name, "there are", func() (names []string) {
			for i := range p.plan.Tags {
				names = append(names, p.plan.Tags[i].Name)
				if p.plan.Tags[i].Alias != "" {
					names = append(names, p.plan.Tags[i].Alias)
				}
			}
			return names
		}))
	}
	return plan.None
}

func (p *planner) noChannel(d *device, name string, at diag.Pos, who string) {
	if d.incomplete && p.problems.Failed() {
		return
	}
	p.problems.Errorf(at, "%s%s has no channel %.60q; %s", who, d.name, name, p.suggest(name, "it has", func() (names []string) {
		for _, tag := range p.plan.Devices[d.index].Tags {
			names = append(names, p.plan.Tags[tag].Name[len(d.name)+1:])
			for _, bit := range p.plan.Tags[tag].Bits {
				names = append(names, p.plan.Tags[bit.Tag].Name[len(d.name)+1:])
			}
		}
		return names
	}))
}

const (
	aVariable = "a variable"
	aProgram  = "a program"
)

// planTags makes the tags of d's channels, as its driver has left them.
func (p *planner) planTags(d *device, bits map[string][]devdesc.Bit, entries []channelEntry) {
	planned, first := &p.plan.Devices[d.index], len(p.plan.Tags)
	planned.Tags = slices.Grow(planned.Tags, len(planned.Channels))
	chosen := chosenBits(entries)
	for i := range planned.Channels {
		ch := &planned.Channels[i]
		if ch.Type.Kind == 0 {
			if !d.incomplete {
				p.problems.Errorf(ch.Pos, "%s.%s lacks a type; give it one such as BOOL, INT or REAL", d.name, ch.Name)
			}
			ch.Type = iec.INT.Type() // so that its keys are checked too
		}
		tag := plan.Tag{
			Name: d.name + "." + ch.Name, Type: ch.Type, Direction: ch.Direction, Device: d.index, Channel: i,
			Min: ch.Min, Max: ch.Max, Enum: ch.Enum, Unit: ch.Unit, Description: ch.Description,
		}
		if ch.Direction == iodrv.Output {
			tag.Stop = ch.Default
		}
		at := p.addresses.next(ch.Direction, ch.Type)
		tag.Address = at.text(ch.Type.Kind)
		index, added := p.addTag(tag)
		if !added {
			p.duplicate(d, ch, index)
			continue
		}
		planned.Tags = append(planned.Tags, index)
		if ch.Type.Kind.IsInteger() && (ch.Direction == iodrv.Input || ch.Direction == iodrv.Output) {
			p.planBits(index, at, withChosenBits(bits[ch.Name], chosen, ch))
		}
	}
	p.applyEntries(d, first, entries)
	p.warnOfDefaults(d, first)
	p.vetStopValues(d)
}

func (p *planner) duplicate(d *device, ch *iodrv.Channel, tag int) {
	at, other := ch.Pos, p.plan.Devices[d.index].Channels[p.plan.Tags[tag].Channel].Pos
	if at.File != d.pos.File || at == d.pos {
		at, other = other, at
	}
	if name, _, _ := strings.Cut(ch.Name, "["); other == d.pos && at != other {
		p.problems.Errorf(at, "%s has a channel %s of its own; choose another name", d.name, name)
	} else {
		p.problems.Errorf(at, "%s already has a channel %s (%s); choose another name", d.name, name, place(other, at))
	}
}

func (p *planner) planBits(whole int, at address, bits []devdesc.Bit) {
	for _, bit := range bits {
		w := &p.plan.Tags[whole]
		tag := plan.Tag{
			Name: w.Name + "." + bit.Name, Type: iec.BOOL.Type(), Direction: w.Direction, Device: w.Device, Channel: w.Channel,
			Address: address{at.area, at.bit + int64(bit.Index)}.text(iec.BOOL), Description: bit.Description,
		}
		if !w.Stop.IsZero() {
			tag.Stop = iec.Bool(w.Stop.Bits()>>bit.Index&1 == 1)
		}
		if index, added := p.addTag(tag); added {
			p.wholes[index] = whole
			p.plan.Tags[whole].Bits = append(p.plan.Tags[whole].Bits, plan.Bit{Tag: index, Index: bit.Index})
		}
	}
}

// applyEntries gives the tags from first on what the project says of them. What
// it says of a member counts for more than what it says of the whole.
func (p *planner) applyEntries(d *device, first int, entries []channelEntry) {
	depth := func(s channelEntry) int { return strings.Count(s.name, ".") + strings.Count(s.name, "[") }
	entries = slices.DeleteFunc(entries, func(s channelEntry) bool { return s.isPoint && !s.hasAny(channelKeys) })
	slices.SortStableFunc(entries, func(a, b channelEntry) int { return cmp.Compare(depth(a), depth(b)) })
	var members map[string][]int
	for _, s := range entries {
		key := iec.Fold(d.name + "." + s.name)
		if tag, found := p.lookup(key); found {
			if _, isBit := p.wholes[tag]; isBit {
				refuseKeys(s.forDriver("", channelKeys), channelKeys, &p.problems)
			}
			p.applyEntry(s, tag, p.alias(s), "")
			continue
		}
		if members == nil {
			members = p.membersByWhole(d, first)
		}
		if members[key] == nil {
			p.unknownEntry(d, s)
			continue
		}
		alias, mistakes := p.alias(s), len(p.problems)
		for _, tag := range members[key] {
			p.applyEntry(s, tag, alias, suffix(p.plan.Tags[tag].Name, 1+depth(s)))
			if len(p.problems) > mistakes {
				break
			}
		}
	}
}

func (p *planner) unknownEntry(d *device, s channelEntry) {
	if p.offline(d) && d.binding.missing != "" && len(d.draft.Channels) == 0 {
		p.problems.Warnf(s.pos(), "the channel %.60q is left out: only the missing driver of %s knows its channels; to simulate it, list it under points", s.name, d.name)
		return
	}
	p.noChannel(d, s.name, s.pos(), "")
}

// membersByWhole lists the channels' tags under the folded name of each array and structure that holds them.
func (p *planner) membersByWhole(d *device, first int) map[string][]int {
	members, start := map[string][]int{}, len(iec.Fold(d.name))+1
	for tag := first; tag < len(p.plan.Tags); tag++ {
		if _, isBit := p.wholes[tag]; isBit {
			continue
		}
		name := iec.Fold(p.plan.Tags[tag].Name)
		for i := start; i < len(name); i++ {
			if name[i] == '.' || name[i] == '[' {
				members[name[:i]] = append(members[name[:i]], tag)
			}
		}
	}
	return members
}

// suffix returns the rest of a tag's name after that many steps from its device.
func suffix(name string, steps int) string {
	for i := range len(name) {
		if name[i] == '.' || name[i] == '[' {
			steps--
			if steps < 0 {
				return name[i:]
			}
		}
	}
	return ""
}

// alias claims the second name that an entry gives, and returns it or "".
func (p *planner) alias(s channelEntry) string {
	e := s.get("tag")
	if name := p.name(e); name != "" && p.claim(name, claim{what: "a tag", pos: e.pos()}) {
		return name
	}
	return ""
}

// applyEntry sets up one tag. For a member of what the entry names, member
// is the rest of its name, which its second name and its source get too.
func (p *planner) applyEntry(s channelEntry, index int, alias, member string) {
	tag := &p.plan.Tags[index]
	if alias != "" {
		tag.Alias, p.aliases[iec.Fold(alias+member)] = alias+member, index
	}
	tag.Unit = cmp.Or(s.get("unit").word(), tag.Unit)
	tag.Description = cmp.Or(s.get("description").word(), tag.Description)
	if e := s.get("direction"); e.given() && !s.isPoint && e.choice() != tag.Direction.String() {
		p.problems.Errorf(e.pos(), "%s is %s, and only its description can change that; remove direction", tag.Name, a(tag.Direction))
	}
	p.mark(index, s.get("writable"))
	if e := s.get("stopValue"); e.given() {
		p.setStop(index, e, s.isPoint)
	}
	switch from, onBad := s.get("from"), s.get("onBad"); {
	case from.given() && tag.Direction == iodrv.Input:
		p.problems.Errorf(from.pos(), "%s is an input, and nothing can be copied to it; %s", tag.Name, remedyForInput("from", s.isPoint))
	case from.given():
		if onBad.choice() == "stop" && tag.Direction != iodrv.Output {
			p.problems.Strictf(onBad.pos(), "onBad: stop has no effect on %s, which is %s and is not sent while its source is bad; remove onBad, or write direction: output", tag.Name, a(tag.Direction))
		}
		p.rules = append(p.rules, pendingRule{index, from.word() + member, onBad.choice() == "hold", from.pos()})
	case onBad.given() && !from.rejected():
		p.problems.Errorf(onBad.pos(), "onBad is about the tag in from, and %s has none; add from, or remove onBad", tag.Name)
	}
}

// a returns a direction with its article.
func a(direction iodrv.Direction) string {
	if direction == iodrv.Input || direction == iodrv.Output {
		return "an " + direction.String()
	}
	return "a " + direction.String()
}

func remedyForInput(key string, isPoint bool) string {
	if isPoint {
		return "write direction: output, or remove " + key
	}
	return "remove " + key
}
