package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
)

// longestWait bounds one step, which at 1 ms a cycle already takes minutes.
const longestWait = 7 * 24 * time.Hour

// A step is one line.
type step struct {
	line   int
	source string
	verb   string

	name     string // of the tag, device or state, as it is shown
	index    int    // of the tag or device; plan.None for a state
	relation string
	value    iec.Value
	span     time.Duration
	holds    bool // for the whole span, and not just once within it
}

// usage gives the form of every step.
var usage = map[string]string{
	"scenario":   "scenario NAME",
	"set":        "set TAG VALUE",
	"force":      "force TAG VALUE",
	"unforce":    "unforce TAG",
	"disconnect": "disconnect DEVICE",
	"connect":    "connect DEVICE",
	"wait":       "wait TIME",
	"expect":     "expect TAG = VALUE or expect RUN, STOP or FAULT, then within TIME or for TIME if you like",
	"start":      "start",
	"stop":       "stop",
	"reset":      "reset",
}

// word matches a comment, a string, an operator or any other word. A # inside a
// word, as in 16#FF, starts no comment.
var word = regexp.MustCompile(`(?:#|//).*|'(?:\$.|[^'$])*'|"(?:\$.|[^"$])*"|:=|<>|[<>]=?|=|[^\s\p{Z}<>=;:]+(?::[^\s\p{Z}<>=;]+)*|:`)

func words(line string) []string {
	return slices.DeleteFunc(word.FindAllString(line, -1), func(w string) bool { return w[0] == '#' || strings.HasPrefix(w, "//") })
}

type parser struct {
	plan *plan.Plan
	tags *plan.Index
	// unseen is the line of a change that no cycle has seen yet, or 0.
	unseen int
}

// parse reads one file. Steps above the first "scenario" begin each of them; in
// a file without one, they are a scenario with the file's name.
func parse(file, text string, pl *plan.Plan) (all []*Scenario, problems diag.List) {
	p := parser{plan: pl, tags: pl.Index()}
	prelude := &Scenario{Name: strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), At: diag.Pos{File: file, Line: 1}, plan: pl}
	current, unseenInPrelude := prelude, 0
	for i, line := range strings.Split(text, "\n") {
		at, w := diag.Pos{File: file, Line: i + 1}, words(line)
		if len(w) == 0 {
			continue
		}
		if len(problems) == maxProblems {
			problems.Errorf(at, "more than %d mistakes; mend these, then test again", maxProblems)
			break
		}
		s := step{line: at.Line, source: strings.TrimSpace(line), verb: strings.ToLower(w[0]), index: plan.None}
		if s.verb == "scenario" && len(w) > 1 {
			if current == prelude {
				unseenInPrelude = p.unseen
			}
			_, name, _ := strings.Cut(s.source, w[0])
			current = &Scenario{Name: strings.Trim(name, ": \t"), At: at, plan: pl, prelude: prelude.steps}
			all, p.unseen = append(all, current), unseenInPrelude
			continue
		}
		if err := cmp.Or(checkQuotes(w), p.step(&s, w[1:])); err != nil {
			problems.Errorf(at, "%v", err)
			problems[len(problems)-1].Quote(line)
		}
		current.steps = append(current.steps, s)
	}
	if len(all) == 0 && len(prelude.steps) > 0 {
		all = append(all, prelude)
	}
	for _, s := range all {
		if !problems.Failed() && !slices.ContainsFunc(s.steps, func(s step) bool { return s.verb == "expect" }) {
			problems.Errorf(s.At, "the scenario %.60q expects nothing; add a line such as expect pump = TRUE", s.Name)
		}
	}
	return all, problems
}

// checkQuotes refuses what would otherwise become text with a quote in it.
func checkQuotes(words []string) error {
	for _, w := range words {
		if message, found := textfile.TypographicQuote(string([]rune(w)[0]), 1); found {
			return errors.New(message)
		} else if (w[0] == '\'' || w[0] == '"') && !strings.HasSuffix(w[1:], w[:1]) {
			return fmt.Errorf("this string does not end; close it with the quote %c", w[0])
		}
	}
	return nil
}

func (s *step) misshapen() error {
	return fmt.Errorf("this step is not in its form; write %s", usage[s.verb])
}

func (p *parser) step(s *step, args []string) error {
	if _, known := usage[s.verb]; !known {
		return fmt.Errorf("there is no step %.40q; %s", s.verb, diag.Suggest(s.verb, slices.Sorted(maps.Keys(usage)), "there are"))
	}
	if len(args) == 3 && s.verb != "expect" && (args[1] == ":=" || args[1] == "=") {
		args = slices.Delete(args, 1, 2)
	}
	switch {
	case s.verb == "expect":
		return p.expectation(s, args)
	case len(args) != strings.Count(usage[s.verb], " "):
		return s.misshapen()
	case s.verb == "wait":
		p.unseen = 0
		return s.readSpan(args[0])
	case s.verb == "stop" || s.verb == "reset":
		return nil
	}
	p.unseen = s.line
	switch s.verb {
	case "start":
		return nil
	case "connect", "disconnect":
		return p.device(s, args[0])
	}
	return p.tag(s, args[0], args[1:]...)
}

func (p *parser) expectation(s *step, args []string) error {
	if n := len(args) - 2; n > 0 && (strings.EqualFold(args[n], "for") || strings.EqualFold(args[n], "within")) {
		s.holds, p.unseen = strings.EqualFold(args[n], "for"), 0
		if err := s.readSpan(args[n+1]); err != nil {
			return err
		}
		args = args[:n]
	}
	if len(args) == 1 && slices.Contains([]string{"RUN", "STOP", "FAULT"}, strings.ToUpper(args[0])) {
		s.name = strings.ToUpper(args[0])
		return nil
	}
	if len(args) != 3 || relations[args[1]] == nil {
		return s.misshapen()
	}
	s.relation = args[1]
	if err := p.tag(s, args[0], args[2]); err != nil {
		return err
	}
	if s.value.Kind().IsString() && s.relation != "=" && s.relation != "<>" {
		return fmt.Errorf("%s is a string; compare it with = or <>", s.name)
	}
	if line := p.unseen; line != 0 { // an expectation before any cycle could pass whatever the logic does
		p.unseen = 0
		return fmt.Errorf("no cycle has run since line %d, so this would look at old values; wait before it, or add within TIME", line)
	}
	return nil
}

func (p *parser) tag(s *step, name string, value ...string) (err error) {
	s.index, err = p.tags.Find(name)
	if err == nil && len(value) > 0 {
		s.name = name
		s.value, err = p.plan.Tags[s.index].Parse(value[0])
	}
	return err
}

func (p *parser) device(s *step, name string) error {
	var known []string
	for i, d := range p.plan.Devices {
		known = append(known, d.Name)
		if iec.Fold(d.Name) == iec.Fold(name) {
			s.index = i
			return nil
		}
	}
	return fmt.Errorf("there is no device %.60q; %s", name, diag.Suggest(name, known, "there are"))
}

func (s *step) readSpan(text string) (err error) {
	s.span, err = iec.ParseDuration(text)
	if err == nil && (s.span <= 0 || s.span > longestWait) {
		return fmt.Errorf("a step cannot take %s; write a time of more than zero and at most 7 days", text)
	}
	return err
}
