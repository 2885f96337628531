package yamlfile

import (
	"regexp"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
)

var yamlError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

const misaligned = "this line does not line up with those above, or has text after a closing quote; indent the keys of one entry alike, and the dashes of one list"

// syntaxAdvice rewords the parser's messages, by a phrase in each. With some
// it counts lines from 0.
var syntaxAdvice = []struct {
	phrase, message string
	fromZero        bool
}{
	{"expected ',' or '}'", "the { here is not closed, or a comma is missing after it; check it, and put quotes around values that hold , : [ or {", true},
	{"expected ',' or ']'", "the [ here is not closed, or a comma is missing after it; check it, and put quotes around values that hold , : [ or {", true},
	{"expected key", misaligned, true},
	{"expected '-' indicator", misaligned, true},
	{"expected node content", "a value is missing; check the commas and brackets", true},
	{"expected <document start>", "this is indented less than the file's first key; line them up", true},
	{"mapping values are not allowed", "a colon cannot stand here; check the indentation and the line above, and put quotes around a value that holds a colon", false},
	{"sequence entries are not allowed", "a list cannot start here; put each entry on a line of its own, below the key", false},
	{"expected ':'", "a key lacks its colon; write key: value, with a space after the colon", false},
	{"unexpected end of stream", "a quote is not closed; close it", false},
	{"unknown escape", "a backslash in double quotes starts an escape; use single quotes", false},
	{"cannot start any token", "a value cannot start with %, @ or `; put it in quotes, and remove any ``` that was copied from a page", false},
	{"control characters", "the file holds a control character; remove it, and check that this is a text file", false},
	{"max depth", "this is nested more than " + strconv.Itoa(MaxNesting) + " levels deep; make it flatter", false},
}

var (
	tabIndent     = regexp.MustCompile(`(?m)^[ -]*\t[ \t]*[^\s#]`)
	dashEntry     = regexp.MustCompile(`(?m)^ *[−–—] `) // a word processor's list
	control       = regexp.MustCompile(`[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f]`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
)

func (f *yamlFile) syntaxError(err error) {
	line, cause := 0, err.Error()
	if m := yamlError.FindStringSubmatch(cause); m != nil {
		line, _ = strconv.Atoi(m[1])
		cause = m[2]
	}
	message := "this is not valid YAML (" + cause + "); check the indentation, quotes and brackets"
	for _, advice := range syntaxAdvice {
		if strings.Contains(cause, advice.phrase) {
			message = advice.message
			if advice.fromZero {
				line++
			}
			break
		}
	}
	if message == misaligned {
		line = f.lineOf(err, line)
	}
	lineAt := func(offset int) int { return 1 + strings.Count(f.text[:max(offset, 0)], "\n") }
	if m := unknownAnchor.FindStringSubmatch(cause); m != nil {
		line = lineAt(strings.Index(f.text, "*"+m[1]))
		message = "no anchor &" + m[1] + " comes before this alias; add one, or put the value in quotes"
	} else if at := control.FindStringIndex(f.text); at != nil {
		line = lineAt(at[0])
	} else if at := tabIndent.FindStringIndex(f.text); at != nil {
		line, message = lineAt(at[0]), "this line is indented with a tab, which YAML forbids; use spaces"
	} else if at := dashEntry.FindStringIndex(f.text); at != nil && lineAt(at[0]) <= line {
		line = lineAt(at[0])
		message, _ = textfile.TypographicDash(f.text[at[0]:at[1]])
	} else if quote, found := textfile.TypographicQuote(f.text, max(line, 1)); found {
		message = quote
	}
	f.problems.Errorf(diag.Pos{File: f.name, Line: max(line, 1)}, "%s", message)
}

// maxSearched is the size of the largest file that is parsed again to place an error.
const maxSearched = 256 << 10

// lineOf finds the line at which the text starts to give that error. The parser
// names the start of the list or mapping, which may be pages above.
func (f *yamlFile) lineOf(err error, start int) int {
	if len(f.text) > maxSearched {
		return start
	}
	lines := strings.SplitAfter(f.text, "\n")
	return sort.Search(len(lines), func(n int) bool {
		again := yaml.Unmarshal([]byte(strings.Join(lines[:n], "")), new(yaml.Node))
		return again != nil && again.Error() == err.Error()
	})
}
