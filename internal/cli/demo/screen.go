package demo

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

const (
	frameTime = 100 * time.Millisecond

	// These switch to the terminal's alternate screen, without cursor and line wrap, and back.
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"

	ctrlC = 3
	ctrlD = 4
)

// A screen is the display for a terminal.
type screen struct {
	in, out *os.File
	log     lastLine // of the PLC's log, or the answer to a key
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

// inForeground reports whether reading f would not get this process stopped.
func inForeground(f *os.File) bool {
	group, err := unix.IoctlGetUint32(int(f.Fd()), unix.TIOCGPGRP)
	return err == nil && int(group) == unix.Getpgrp()
}

func (sc *screen) show(ctx context.Context, plc *api.Client, hints []string) error {
	keys := make(chan byte)
	if inForeground(sc.in) {
		before, err := term.MakeRaw(int(sc.in.Fd()))
		if err != nil {
			return err
		}
		defer func() { _ = term.Restore(int(sc.in.Fd()), before) }()
		go sc.readKeys(keys)
	}
	fmt.Fprint(sc.out, enterScreen)
	defer fmt.Fprint(sc.out, leaveScreen)

	p := picture{hints: hints, plain: os.Getenv("NO_COLOR") != ""}
	tick := time.NewTicker(frameTime)
	defer tick.Stop()
	for {
		if s, err := look(ctx, plc); err == nil {
			p.update(s)
		}
		sc.paint(p.draw(sc.log.String()))
		select {
		case <-ctx.Done():
			return nil
		case <-tick.C:
		case key := <-keys:
			if key == 'q' || key == ctrlC || key == ctrlD {
				return nil
			}
			if err := press(ctx, plc, p.snapshot, key); err != nil {
				fmt.Fprintln(&sc.log, err)
			}
		}
	}
}

// readKeys ends with the process, since a read of a terminal cannot be cancelled.
func (sc *screen) readKeys(keys chan<- byte) {
	var key [1]byte
	for {
		if _, err := sc.in.Read(key[:]); err != nil {
			return
		}
		keys <- key[0]
	}
}

func press(ctx context.Context, plc *api.Client, s snapshot, key byte) (err error) {
	switch key {
	case 's':
		_, err = plc.Stop(ctx)
	case 'r':
		_, err = plc.Start(ctx)
	case 'p':
		_, err = plc.Force(ctx, "pump", strconv.FormatBool(!s.on("pump")))
	case 'v':
		_, err = plc.Force(ctx, "valve", strconv.FormatBool(!s.on("valve")))
	case 'u':
		_, err = plc.UnforceAll(ctx)
	}
	return err
}

// paint overwrites the screen in place, which does not flicker.
func (sc *screen) paint(rows []string) {
	if _, height, err := term.GetSize(int(sc.out.Fd())); err == nil && height > 0 {
		rows = rows[:min(len(rows), height)]
	}
	fmt.Fprint(sc.out, "\x1b[H"+strings.Join(rows, "\x1b[K\r\n")+"\x1b[J")
}

// A lastLine is a writer that keeps the last line. Any goroutine may use it.
type lastLine struct {
	mu   sync.Mutex
	line string
}

func (l *lastLine) Write(p []byte) (int, error) {
	text := strings.TrimSpace(string(p))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.line = diag.Printable(text[strings.LastIndexByte(text, '\n')+1:])
	return len(p), nil
}

func (l *lastLine) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.line
}
