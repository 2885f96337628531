package taskcfg

// A few lines can ask for a great deal, so a project is measured before anything
// is built: against takt's limits, and against the memory that is free.

import (
	"runtime/debug"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st"
	"github.com/taktplc/takt/internal/st/syntax"
	"github.com/taktplc/takt/internal/sys/ram"
	"github.com/taktplc/takt/internal/text/yamlfile"
)

// Limits of a project.
const (
	maxDevices         = 100_000 // it also ends modules that add ever more modules
	maxChannels        = 1_000_000
	maxParameterValues = 10_000_000
	maxNameBytes       = 256 << 20 // in the names of all channels' tags
	maxTokens          = 1_000_000 // words and symbols in all Structured Text
)

// With more channels than this, memory counts for more than the time of planning.
const manyChannels = 200_000

// A cost is memory in bytes: what planning takes, and what the three processes
// take beyond that to run the plan.
type cost struct{ planning, running int64 }

// Estimates for a 64-bit machine. Those of a YAML value, a token and a channel are
// rounded from the peak memory of projects that hold little else.
var (
	perYAMLValue      = cost{250, 0}
	perToken          = cost{200, 30}
	perDevice         = cost{2000, 8000}
	perChannel        = cost{800, 2400}
	perParameterValue = cost{64, 64}
	perLeaf           = cost{400, 0} // a value or channel of a description, once for all its devices
	perNameByte       = cost{2, 4}
	perStringByte     = cost{0, 5} // the core's images each have room for the whole string
)

func (c cost) plus(n int64, each cost) cost {
	return cost{c.planning + n*each.planning, c.running + n*each.running}
}

// affords reports whether there is memory for c. If not, it says so at the
// given place, where what is the thing that needs it.
func (p *planner) affords(c cost, at diag.Pos, what string) bool {
	if !p.ToRun {
		c.running = 0
	}
	if c.planning+c.running <= ram.Small {
		return true
	}
	need, free := shortage(c)
	if need > free {
		debug.FreeOSMemory() // an earlier plan may still count as used
		need, free = shortage(c)
	}
	if need > free {
		p.problems.Errorf(at, "%s would take about %d MB of memory, and this machine has %d MB free for takt; make the project smaller, or give takt more memory", what, need>>20, free>>20)
	}
	return need <= free
}

// The tests replace these.
var freeMemory, freeAddresses = ram.Free, ram.FreeAddresses

func shortage(c cost) (need, free int64) {
	if own := freeAddresses(); c.planning > own {
		return c.planning, own
	}
	return c.planning + c.running, freeMemory()
}

// mayParse refuses the text of a project file that is too large to be worth parsing.
func (p *planner) mayParse(file, text string) bool {
	const key = "device:"
	if strings.Count(text, key) > maxDevices {
		at, devices := diag.Pos{File: file}, 0
		for line := range strings.Lines(text) {
			at.Line++
			line, _, _ = strings.Cut(line, "#")
			devices += strings.Count(line, key)
			if devices > maxDevices {
				p.refuseDevices(at)
				return false
			}
		}
	}
	values, _ := yamlfile.Count(text, yamlfile.MaxValues)
	if values > yamlfile.MaxValues {
		return true // Parse refuses that at once, with its line
	}
	return p.affords(cost{}.plus(int64(values), perYAMLValue), diag.Pos{File: file, Line: 1}, "reading this file")
}

// mayCompile refuses programs that are too large to be worth parsing.
func (p *planner) mayCompile(sources []st.Source) bool {
	total := 0
	for _, s := range sources {
		tokens, line := syntax.Count(s.Text, maxTokens-total)
		total += tokens
		if total > maxTokens {
			p.problems.Errorf(diag.Pos{File: s.Name, Line: line}, "up to here the programs have more than a million words and symbols, the most that takt takes; put what repeats into loops and function blocks")
			return false
		}
	}
	return p.affords(cost{}.plus(int64(total), perToken), diag.Pos{File: sources[0].Name, Line: 1}, "compiling the programs")
}

func (p *planner) refuseDevices(at diag.Pos) {
	p.problems.Errorf(at, "the project has more than %d devices, the most that takt takes; split it", maxDevices)
}

// A size counts what devices declare.
type size struct{ devices, channels, values, leaves, nameBytes, stringBytes int64 }

func (s size) cost() cost {
	return cost{}.plus(s.devices, perDevice).plus(s.channels, perChannel).plus(s.values, perParameterValue).
		plus(s.leaves, perLeaf).plus(s.nameBytes, perNameByte).plus(s.stringBytes, perStringByte)
}

// measure counts the channels that descriptions and points declare, and reports
// whether the limits hold and the memory suffices.
func (p *planner) measure(devices []*device) (f *forecast, fit bool) {
	var total size
	f = newForecast()
	largest := p.root
	for _, d := range devices {
		p.measureDevice(d, &total, f.alike[d.description] == 0)
		f.expect(d, total.cost().plus(-1, f.ahead))
		if d.channels > largest.channels {
			largest = d
		}
		switch {
		case total.channels > maxChannels:
			p.problems.Errorf(d.pos, "with %.60s the project has more than a million channels, the most that takt takes; split it", d.name)
		case total.values > maxParameterValues:
			p.problems.Errorf(d.pos, "with %.60s the project's parameters have more than ten million values, the most that takt takes; split it", d.name)
		case total.nameBytes > maxNameBytes:
			p.problems.Errorf(d.pos, "with %.60s the names of the project's tags take more than %d MB, the most that takt takes; shorten them", d.name, maxNameBytes>>20)
		default:
			continue
		}
		return f, false
	}
	f.channels = int(total.channels)
	return f, p.affords(f.ahead, largest.pos, "the project's devices and channels")
}

func (p *planner) measureDevice(d *device, total *size, firstOfItsKind bool) {
	// Each element of an array repeats the names that its entry gives.
	repeated := func(e element) int { return len(e.get("tag").text()) + len(e.get("from").text()) }
	prefix := 0
	for e := range d.entry.get("channels").members() {
		prefix = max(prefix, repeated(e))
	}
	prefix += len(d.name)
	add := func(channels, nameLength int) {
		total.channels += int64(channels)
		total.nameBytes += int64(channels) * int64(prefix+nameLength)
	}

	total.devices++
	withBits := p.hasBitChannels(d)
	for _, param := range d.wiring().AllParameters() {
		if firstOfItsKind {
			total.leaves += int64(param.Len())
		}
		if !param.IsChannel() {
			total.values += int64(param.Len())
			continue
		}
		d.channels += param.Len()
		add(param.Len(), len(param.Identifier))
		if withBits {
			add(param.IntegerBits(), len(param.Identifier))
		}
	}
	for e := range d.entry.get("points").entries() {
		t, indices, _ := pointType(e.get("type").word()) // a mistake is reported with the point
		count := min(max(indices.count, 1), maxChannels+1)
		d.channels = min(d.channels+count, maxChannels+1)
		add(count, len(e.get("name").text())+repeated(e))
		total.stringBytes += int64(count) * int64(min(t.Len, iec.MaxLen))
	}
}
