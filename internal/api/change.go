package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/taktplc/takt/diag"
)

// Change is a difference between the running project and another. With an Effect
// it is something that the reload disturbs or loses, and Detail says why.
type Change struct {
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	Change string `json:"change"`
	Detail string `json:"detail,omitempty"`
	Effect string `json:"effect,omitempty"`
	Value  string `json:"value,omitempty"` // the present one, as a literal
}

// PreviewReload says what Reload would do, and changes nothing.
func (c *Client) PreviewReload(ctx context.Context) (Preview, error) {
	return call[Preview](ctx, c, http.MethodPost, "/project/check", struct{}{})
}

// A Section holds the changes of one effect, in words.
type Section struct {
	Effect, Title string
	Lines         []string
}

// Sections words changes for people. Those that differ only in their names share a
// line, and a section is cut after twenty lines.
func Sections(changes []Change) (sections []Section) {
	for _, s := range []Section{
		{Effect: "", Title: "Changes"},
		{Effect: "stopValue", Title: "Outputs and settings that get their stop values"},
		{Effect: "valueLost", Title: "Variables that lose their values"},
		{Effect: "forceReleased", Title: "Forces that are released"},
		{Effect: "initialIgnored", Title: "Variables that keep their values, and ignore a new initial value"},
		{Effect: "driverReplaced", Title: "Drivers that are replaced, which in itself moves no output"},
	} {
		s.Lines = fold(changes, s.Effect)
		if s.Lines != nil {
			sections = append(sections, s)
		}
	}
	return sections
}

func fold(changes []Change, effect string) (lines []string) {
	const most = 20
	var order []Change // without their names
	names, rest := map[Change][]string{}, 0
	for _, c := range changes {
		name := c.Name
		c.Name = ""
		switch {
		case c.Effect != effect:
		case names[c] != nil:
			names[c] = append(names[c], name)
		case len(order) < most:
			order, names[c] = append(order, c), []string{name}
		default:
			rest++
		}
	}
	for _, c := range order {
		line := diag.Names(names[c])
		if c.Effect == "" {
			line = c.Change + " " + c.Kind + " " + line
		}
		if c.Value != "" {
			line += " = " + c.Value
		}
		if c.Detail != "" {
			line += " (" + c.Detail + ")"
		}
		lines = append(lines, line)
	}
	if rest > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", rest))
	}
	return lines
}
