package procedure

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv/general/line"
)

// The marks with which the lines of a transcript begin.
const (
	markSent     = ">"
	markReceived = "<"
	markSet      = "set "
	markValue    = "="
	markFailure  = "!"
)

// An entry is a line of a transcript.
type entry struct {
	mark, text string
	frame      []byte // of what is sent or received, with or without its terminator
	pos        diag.Pos
}

func (e entry) with(terminator []byte) []byte {
	return slices.Concat(bytes.TrimSuffix(e.frame, terminator), terminator)
}

func (e entry) is(frame, terminator []byte) bool { return bytes.Equal(e.with(terminator), frame) }

func readTranscript(file, text string, problems *diag.List) (entries []entry) {
	const maxProblems = 20
	marks := []string{markSent, markReceived, markSet, markValue, markFailure}
	for i, s := range strings.Split(text, "\n") {
		s = strings.TrimSpace(s)
		if s == "" || s[0] == '#' || len(*problems) >= maxProblems {
			continue
		}
		e := entry{pos: diag.Pos{File: file, Line: i + 1}}
		m := slices.IndexFunc(marks, func(mark string) bool { return strings.EqualFold(mark, s[:min(len(s), len(mark))]) })
		if m < 0 {
			problems.Errorf(e.pos, "%.40q is no line of a transcript; begin it with >, <, set, =, ! or #", s)
			continue
		}
		e.mark, e.text = marks[m], strings.TrimSpace(s[len(marks[m]):])
		if e.mark == markSent || e.mark == markReceived {
			var err error
			e.frame, err = unescape(strings.TrimPrefix(s[1:], " "))
			if err != nil {
				problems.Errorf(e.pos, "%v", err)
			}
		}
		entries = append(entries, e)
	}
	if len(entries) == 0 && len(*problems) == 0 {
		problems.Errorf(diag.Pos{File: file}, `the transcript is empty; write each request after "> " and each reply after "< "`)
	}
	return entries
}

// A transcript is a port that takes no time, and whose device does as is written.
type transcript struct {
	entries []entry
	last    diag.Pos // of the latest frame
	steps   []step   // of the procedure under way, after its latest Out
	implied []byte   // the terminator of a reply that is written without
	buffer  []byte
	config  line.Config
}

func (t *transcript) at(marks ...string) bool {
	return len(t.entries) > 0 && slices.Contains(marks, t.entries[0].mark)
}

func (t *transcript) next() (e entry) {
	e, t.entries = t.entries[0], t.entries[1:]
	return e
}

func (t *transcript) skip(marks ...string) {
	for t.at(marks...) {
		t.next()
	}
}

// A disagreement is a request that is not the transcript's.
type disagreement struct{ error }

func (t *transcript) Send(frame []byte, _ time.Duration) (int, error) {
	i := slices.IndexFunc(t.steps, func(s step) bool { return s.out != nil })
	terminator := t.steps[i].out.terminator
	t.steps = t.steps[i+1:]
	sent := appendEscaped(nil, bytes.TrimSuffix(frame, terminator))
	if !t.at(markSent) {
		return 0, disagreement{fmt.Errorf(`the description sends more; add the line "> %s" after this one`, sent)}
	}
	e := t.next()
	t.last = e.pos
	if !e.is(frame, terminator) {
		same, want := 0, e.with(terminator)
		for same < min(len(want), len(frame)) && want[same] == frame[same] {
			same++
		}
		return 0, disagreement{fmt.Errorf(`the description sends "%s", which differs at byte %d`, sent, same+1)}
	}
	return len(frame), nil
}

func (t *transcript) Fill(time.Time) error {
	if len(t.buffer) > 0 || !t.at(markReceived) { // silence follows each line
		return line.ErrTimeout
	}
	if len(t.steps) > 0 && t.steps[0].in != nil {
		t.implied, t.steps = t.steps[0].in.terminator, t.steps[1:]
	}
	e := t.next()
	t.buffer, t.last = append(t.buffer, e.with(t.implied)...), e.pos
	return nil
}

func (t *transcript) Config() *line.Config { return &t.config }
func (t *transcript) Poll() error          { return nil }
func (t *transcript) Buffered() []byte     { return t.buffer }
func (t *transcript) Consume(n int)        { t.buffer = t.buffer[n:] }
