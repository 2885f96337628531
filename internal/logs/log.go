package logs

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-systemd/v22/journal"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

const (
	queueLen = 256

	// A line may come this often in a window before it is folded, so that an
	// operator's stop, start, stop reads as it happened.
	burst = 3
	// A line that keeps coming is summed up ever more rarely, to spare an SD card.
	firstWindow, longestWindow = 30 * time.Second, time.Hour
	// maxLines bounds the distinct lines that are remembered.
	maxLines = 1024

	closeWait = 500 * time.Millisecond
)

// A Log writes takt's log: one line for each record, with repeated lines folded
// into a count.
//
// Any goroutine may log, and none ever waits. Records go through a bounded queue to
// one goroutine, which formats, folds and writes them. When the queue is full they
// are dropped and counted, since a blocked terminal must not hold up a pump. The
// event log has a queue of its own, so that a disk which hangs does not hide the lines.
type Log struct {
	queue   chan entry
	dropped atomic.Uint64
	file    atomic.Pointer[RollingFile[api.Event]]
	disk    diskQueue
	closing chan struct{}
	closed  chan struct{}

	// The writing goroutine owns the rest.
	out     io.Writer
	journal bool
	emit    func(Line)
	unkept  int // lines for which the event log's queue had no room
	recent  map[line]*repeats
}

// An entry is a record from a handler, a line that is relayed, or raw text.
type entry struct {
	record slog.Record
	from   *handler
	raw    []byte
}

// A Line is a record that has been formatted and has passed the folding.
type Line struct {
	Time  time.Time
	Level slog.Level
	Text  string
}

type line struct {
	level slog.Level
	text  string
}

type repeats struct {
	count  int // in this window, counting from burst after the first window
	since  time.Time
	window time.Duration
}

// New starts a log. Under systemd's journal, which has its own clock, a line
// starts with its syslog priority and not with the time.
func New(out io.Writer) *Log {
	l := &Log{out: out, journal: isJournal(out)}
	return l.start(l.print)
}

// NewRelayed starts a log that touches no file. It gives its lines to send, for
// [Log.Relay] in another process.
func NewRelayed(send func(Line)) *Log { return (&Log{out: io.Discard}).start(send) }

func (l *Log) start(emit func(Line)) *Log {
	l.queue, l.closing, l.closed = make(chan entry, queueLen), make(chan struct{}), make(chan struct{})
	l.emit, l.recent = emit, map[line]*repeats{}
	go l.run()
	return l
}

// Relay writes a line that a log from [NewRelayed] has made.
func (l *Log) Relay(this Line) {
	l.enqueue(entry{record: slog.NewRecord(this.Time, this.Level, this.Text, 0)})
}

// Write passes text on as it is, such as another process's crash report. It
// never waits.
func (l *Log) Write(text []byte) (int, error) {
	if len(text) > 0 {
		l.enqueue(entry{raw: slices.Clone(text)})
	}
	return len(text), nil
}

func (l *Log) enqueue(e entry) {
	select {
	case l.queue <- e:
	default:
		l.dropped.Add(1)
	}
}

// KeepIn copies each further line to the event log in a folder.
func (l *Log) KeepIn(dir string) { l.file.Store(new(Events(dir))) }

// Logger returns a logger that writes to l.
func (l *Log) Logger() *slog.Logger { return slog.New(&handler{log: l}) }

// Close writes what is queued or folded, unless the reader or the disk is stuck.
func (l *Log) Close() {
	close(l.closing)
	select {
	case <-l.closed:
	case <-time.After(closeWait):
	}
}

func (l *Log) run() {
	defer close(l.closed)
	sweep := time.NewTicker(firstWindow / 6)
	defer sweep.Stop()
	for {
		select {
		case e := <-l.queue:
			l.take(e)
		case <-sweep.C:
			l.endWindows(false)
		case <-l.closing:
			for range len(l.queue) {
				l.take(<-l.queue)
			}
			l.endWindows(true)
			l.disk.flush()
			return
		}
	}
}

func (l *Log) take(e entry) {
	switch r := e.record; {
	case e.raw != nil:
		_, _ = l.out.Write(e.raw) // A failure is dropped, since the log is the only place to report it.
	case e.from == nil:
		l.emit(Line{r.Time, r.Level, r.Message})
	default:
		l.fold(r.Time, line{r.Level, e.from.format(r)})
	}
	if len(l.queue) == 0 {
		if n := l.dropped.Swap(0); n > 0 {
			l.emit(Line{time.Now(), slog.LevelWarn, fmt.Sprintf("%d log lines were dropped: they came faster than they were read", n)})
		}
	}
}

func (l *Log) fold(at time.Time, this line) {
	r := l.recent[this]
	if r == nil {
		r = &repeats{since: time.Now(), window: firstWindow}
		if len(l.recent) < maxLines {
			l.recent[this] = r
		}
	}
	r.count++
	if r.count <= burst {
		l.emit(Line{at, this.level, this.text})
	}
}

// endWindows logs the count of each line whose window is over, or of all lines.
func (l *Log) endWindows(all bool) {
	now := time.Now()
	var over []line
	for this, r := range l.recent {
		if all || now.Sub(r.since) >= r.window {
			over = append(over, this)
		}
	}
	slices.SortFunc(over, func(a, b line) int { return l.recent[a].since.Compare(l.recent[b].since) })
	for _, this := range over {
		r := l.recent[this]
		if r.count <= burst {
			delete(l.recent, this)
			continue
		}
		l.emit(Line{now, this.level, fmt.Sprintf("%s (%d more in %v)", this.text, r.count-burst, now.Sub(r.since).Round(time.Second))})
		*r = repeats{count: burst, since: now, window: min(2*r.window, longestWindow)}
	}
}

func (l *Log) print(this Line) {
	priority, label := 6, "" // of syslog: RFC 5424, table 2
	switch {
	case this.Level >= slog.LevelError:
		priority, label = 3, "error: "
	case this.Level >= slog.LevelWarn:
		priority, label = 4, "warning: "
	}
	if file := l.file.Load(); file != nil {
		event := api.Event{Time: this.Time.UTC(), Level: cmp.Or(strings.TrimSuffix(label, ": "), "info"), Text: this.Text}
		if l.disk.add(func() { _ = file.Append(event, false) }) == nil { // The line still goes to out.
			l.unkept++
		} else if l.unkept > 0 {
			l.Logger().Warn(fmt.Sprintf("%d lines are missing from the event log, since the disk did not answer", l.unkept))
			l.unkept = 0
		}
	}
	if l.journal {
		fmt.Fprintf(l.out, "<%d>%s%s\n", priority, label, this.Text)
	} else {
		fmt.Fprintf(l.out, "%s %s%s\n", this.Time.Format("2006-01-02 15:04:05.000"), label, this.Text)
	}
}

// handler is the slog.Handler of a Log. It is immutable.
type handler struct {
	log   *Log
	attrs string // formatted
	group string // "" or "a.b."
}

func (h *handler) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }

func (h *handler) Handle(_ context.Context, r slog.Record) error {
	h.log.enqueue(entry{record: r.Clone(), from: h})
	return nil
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	with := *h
	for _, a := range attrs {
		with.attrs += h.formatAttr(a)
	}
	return &with
}

func (h *handler) WithGroup(name string) slog.Handler {
	with := *h
	with.group += name + "."
	return &with
}

func (h *handler) format(r slog.Record) string {
	var b strings.Builder
	b.WriteString(r.Message + h.attrs)
	for a := range r.Attrs {
		b.WriteString(h.formatAttr(a))
	}
	return diag.Printable(b.String())
}

func (h *handler) formatAttr(a slog.Attr) string {
	value := a.Value.Resolve().String()
	if value == "" || strings.ContainsAny(value, ` "=`) {
		value = strconv.Quote(value)
	}
	return " " + h.group + a.Key + "=" + value
}

// isJournal reports whether out is the standard error that systemd reads.
func isJournal(out io.Writer) bool {
	connected, _ := journal.StderrIsJournalStream()
	return connected && out == io.Writer(os.Stderr)
}
