package demo

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

// The picture fits a terminal of 80 by 24.
const (
	tankRows    = 10
	tankHalf    = 7 // columns on either side of the inlet
	trendLength = 66
	trendEvery  = 4 // frames
)

// Colours, as parameters of the terminal's SGR sequence.
const (
	bold   = "1"
	faint  = "2"
	red    = "1;31"
	green  = "1;32"
	yellow = "1;33"
	water  = "34"
)

var eighths = []rune(" ▁▂▃▄▅▆▇█")

// A picture draws the plant as rows of text.
type picture struct {
	snapshot
	hints []string
	plain bool // no colours

	frame int
	trend []rune
}

func (p *picture) update(s snapshot) {
	p.snapshot = s
	if p.frame%trendEvery == 0 {
		p.trend = append(p.trend, max(block(s.number("level")/capacity), eighths[1]))
		p.trend = p.trend[max(len(p.trend)-trendLength, 0):]
	}
	p.frame++
}

// block returns a character that is filled to that fraction.
func block(fraction float64) rune {
	return eighths[int(math.Round(min(max(fraction, 0), 1)*8))]
}

func (p *picture) draw(message string) []string {
	stateColour := map[string]string{api.Run: green, api.Stop: yellow, api.Fault: red}[p.State]
	rows := []string{
		" " + p.ink(bold, "takt demo") + "   " + p.ink(stateColour, p.State) + "  " + diag.Printable(p.Cause),
		" " + p.keys("s", "stop", "r", "run", "p", "force pump", "v", "force valve", "u", "unforce", "q", "quit"),
		"",
		"  " + p.pipe("inflow", 3) + p.lamp("pump", green, "(▶)") + p.pipe("inflow", 6) + "┐" + strings.Repeat(" ", 19) +
			fmt.Sprintf("pump     %-15s %4.1f l/s", p.word("pump", "on", "off"), p.number("Tank.inflow")),
	}
	facts := [tankRows]string{
		1: fmt.Sprintf("level    %.1f %%", p.number("level")),
		2: "step     " + p.step(),
		3: fmt.Sprintf("batches  %.0f", p.number("batches")),
		5: "panel    " + p.lamp("Panel.filling", green, p.word("Panel.filling", "●", "○")) + " filling   " +
			p.lamp("alarm", red, p.word("alarm", "●", "○")) + " alarm",
	}
	for i, fact := range facts {
		rows = append(rows, "      "+p.tankRow(tankRows-1-i)+" "+fact)
	}
	floor := strings.Repeat("─", tankHalf)
	rows = append(rows,
		"      └"+floor+"┬"+floor+"┘",
		"              └"+p.pipe("outflow", 2)+p.lamp("valve", green, "▶◀")+p.pipe("outflow", 6)+strings.Repeat(" ", 9)+
			fmt.Sprintf("valve    %-15s %4.1f l/s", p.word("valve", "open", "closed"), p.number("Tank.outflow")),
		"",
		" level    "+p.ink(water, string(p.trend)),
	)
	for _, t := range p.Tasks {
		rows = append(rows, fmt.Sprintf(" %-8s every %-6v %7d cycles, %d overruns, latency p99 %.0f µs",
			diag.Printable(t.Name), time.Duration(t.IntervalUs)*time.Microsecond, t.Cycles, t.Overruns, t.LatencyUs.P99))
	}
	rows = append(rows, " "+p.ink(faint, message))
	for _, hint := range p.hints {
		rows = append(rows, " "+hint)
	}
	return rows
}

// tankRow draws a slice of the tank, counted from the bottom, with the marks beside it.
func (p *picture) tankRow(row int) string {
	const height = capacity / tankRows
	fill := block(p.number("level")/height - float64(row))
	side, middle := strings.Repeat(string(fill), tankHalf), string(fill)
	if fill == ' ' && p.number("Tank.inflow") > 0.5 {
		middle = []string{"┃", "╏"}[(row+p.frame)%2]
	}
	at := func(level float64) bool { return int(math.Ceil(level/height))-1 == row }
	mark := strings.Repeat(" ", 10)
	switch {
	case at(floatSwitch):
		mark = p.lamp("overfull", red, "◀ overfull")
	case at(p.number("fillTo")):
		mark = p.ink(faint, "◀ fillTo  ")
	case at(p.number("drainTo")):
		mark = p.ink(faint, "◀ drainTo ")
	}
	return "│" + p.ink(water, side+middle+side) + "│" + mark
}

// pipe draws a pipe in which the water moves while that flow meter sees any.
func (p *picture) pipe(meter string, length int) string {
	cells := []rune(strings.Repeat("─", length))
	if p.number("Tank."+meter) <= 0.5 {
		return string(cells)
	}
	for i := p.frame % 3; i < length; i += 3 {
		cells[i] = '━'
	}
	return p.ink(water, string(cells))
}

func (p *picture) lamp(tag, colour, text string) string {
	switch {
	case p.tags[tag].Forced:
		colour = yellow
	case !p.on(tag):
		colour = faint
	}
	return p.ink(colour, text)
}

func (p *picture) keys(pairs ...string) string {
	var all []string
	for i := 0; i < len(pairs); i += 2 {
		all = append(all, p.ink(bold, "["+pairs[i]+"]")+" "+pairs[i+1])
	}
	return strings.Join(all, "  ")
}

func (p *picture) ink(colour, text string) string {
	if p.plain {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}
