package gateway

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/internal/sys/statedir"
	"github.com/taktplc/takt/internal/text/textfile"
)

// The causes of the FAULTs that a boot stores.
const (
	causeRefused  = "the project on the card has mistakes, so the last good one is loaded; see " + reportFile
	causeDamaged  = "the stored project can no longer be loaded, so an earlier one is; see " + reportFile
	causeWatchdog = "the hardware watchdog reset the gateway"
	causeNoState  = "the state partition cannot be used, so the last state is unknown and nothing is stored"
	causeDied     = "takt's supervisor died or hung"
)

// A Check returns the mistakes of a project.
type Check func(project fs.FS) diag.List

// An inboxReader is one boot's reading of the inbox, the card's FAT partition.
type inboxReader struct {
	inbox  fs.FS // nil if it cannot be mounted
	store  *store.Store
	check  Check
	memory memory

	problems diag.List
	refused  bool   // the card's project has mistakes
	fault    string // a cause that lasts until a reset
	reset    bool   // the settings ask for one
}

// settings falls back on the last good ones, so that a slip of the keyboard
// does not take a gateway off the network.
func (in *inboxReader) settings() settings {
	text := in.memory.Settings
	var problems diag.List
	if in.inbox != nil {
		var err error
		text, err = textfile.ReadFS(in.inbox, settingsFile, settingsLimit)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			problems.Errorf(diag.Pos{File: settingsFile}, "%s", textfile.Explain(err))
		}
	}
	s, mistakes := parseSettings(text)
	problems = append(problems, mistakes...)
	if problems.Failed() {
		in.problems = append(in.problems, problems...)
		in.problems.Errorf(diag.Pos{File: settingsFile}, "none of it is used until that is mended; the last good settings hold, or else the defaults")
		s, _ = parseSettings(in.memory.Settings)
		return s
	}
	in.reset = s.reset != "" && s.reset != in.memory.Reset
	in.memory.Settings, in.memory.Reset = passwordLine().ReplaceAllString(text, ""), s.reset
	return s
}

// project leaves a generation current that loads, if there is any.
func (in *inboxReader) project() error {
	if in.deployInbox() {
		return nil
	}
	current := in.store.Current()
	for n := current; n > 0; n = in.store.Before(n) {
		problems := in.check(in.store.Files(n))
		switch {
		case !problems.Failed() && n == current:
			return nil
		case !problems.Failed():
			return in.store.Switch(n, func() error { return nil })
		case n == current:
			in.fault = causeDamaged
			in.problems.Errorf(diag.Pos{}, "the stored project (generation %d) can no longer be loaded:", n)
			in.problems = append(in.problems, problems...)
		}
	}
	return in.store.Switch(0, func() error { return nil })
}

// deployInbox makes the card's project the current generation, if it has changed and is good.
func (in *inboxReader) deployInbox() bool {
	if in.inbox == nil {
		return false
	}
	var problems diag.List
	p, err := store.Read(in.inbox)
	if errors.Is(err, store.ErrNoProject) {
		in.memory.Inbox, in.memory.Refused = "", false
		in.hintAtName()
		return false
	} else if err != nil {
		p.Digest = err.Error()
		problems.Errorf(diag.Pos{}, "the project on the card cannot be read: %v", err)
	}
	current := in.store.Current()
	settled := current > 0 && (!in.memory.Refused || in.memory.Instead != current)
	if p.Digest == in.memory.Inbox && settled {
		in.memory.Refused = false
		return false
	}
	if err == nil {
		problems = in.check(p)
	}
	if !problems.Failed() {
		if err := in.store.Deploy(p, func() error { return nil }); err != nil {
			problems.Errorf(diag.Pos{}, "%v", err)
		}
	}
	in.refused = problems.Failed()
	if in.refused {
		in.problems = append(in.problems, problems...)
	}
	in.memory.Inbox, in.memory.Refused, in.memory.Instead = p.Digest, in.refused, current
	return !in.refused
}

// hintAtName catches takt.yml, and the takt.yaml.txt whose ending Windows hides.
func (in *inboxReader) hintAtName() {
	entries, _ := fs.ReadDir(in.inbox, ".") // Read has read it
	for _, e := range entries {
		if strings.HasPrefix(strings.ToLower(e.Name()), "takt.y") {
			in.problems.Errorf(diag.Pos{File: e.Name()}, "this file is not read; rename it to takt.yaml, and mind that Windows may hide the ending .txt")
		}
	}
}

// state returns the state to store for the PLC's start. The FAULT of a refused
// project ends with the refusal; every other one needs a reset, and keeps its cause.
func (in *inboxReader) state(stored statedir.Record) statedir.Record {
	if stored.State == statedir.Fault && (in.reset || stored.Cause == causeRefused) {
		stored = statedir.Record{State: statedir.Stop}
	}
	switch {
	case stored.State == statedir.Fault:
	case in.fault != "":
		return statedir.Record{State: statedir.Fault, Cause: in.fault}
	case in.refused && in.store.Current() > 0:
		return statedir.Record{State: statedir.Fault, Cause: causeRefused}
	}
	return stored
}
