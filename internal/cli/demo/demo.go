// Package demo is "takt demo": a tank plant, run as any other project is and
// shown on a terminal. Its parts meet only in tags: the physics (tank.go, behind
// driver.go), the logic (project/programs), and the display, a client of the API.
//
// The driver and the logic run in the core. [Run] is called by the command line;
// its goroutine owns the display, while others supervise the PLC and read keys.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"encoding/json"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/access/listener"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/supervisor"
	"github.com/taktplc/takt/internal/sys/statedir"
)

//go:embed project
var embedded embed.FS

// Options says where the demo is found and shown.
type Options struct {
	// State is the folder in which other commands look for the PLC. If that
	// is in use or not writable, the demo uses a temporary one.
	State string
	Named bool          // other commands need --state to find State
	For   time.Duration // 0 means until the user ends it

	Keys, Screen, Log *os.File
}

// Run runs the plant and shows it, until ctx ends or the user quits.
func Run(ctx context.Context, o Options) error {
	scratch, err := os.MkdirTemp("", "takt-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	project := filepath.Join(scratch, "project")
	if err := unpack(project); err != nil {
		return err
	}
	if !available(ctx, o.State) {
		o.State, o.Named = filepath.Join(scratch, "state"), true
	}

	var d display = lines{o.Screen}
	var log io.Writer = o.Log
	if isTerminal(o.Screen) {
		s := &screen{in: o.Keys, out: o.Screen}
		d, log = s, &s.log
	}

	// The PLC is ended after the display, so that the display never shows a lost connection.
	plcCtx, endPLC := context.WithCancel(context.WithoutCancel(ctx))
	defer endPLC()
	ctx, endDisplay := context.WithCancel(ctx)
	defer endDisplay()
	ready, ended := make(chan struct{}), make(chan error, 1)
	var link string
	token := rand.Text()
	go func() {
		ended <- supervisor.Run(plcCtx, supervisor.Options{
			Project: project, State: o.State, Ephemeral: true, Log: log, Ready: func() { close(ready) },
			Records: scratch, Network: listener.Options{Listen: "127.0.0.1:0"}, GuestToken: token,
			Listening: func(a net.Addr) { link = "http://" + a.String() + "/#token=" + token },
		})
		endDisplay()
	}()

	select {
	case <-ready:
		if o.For > 0 {
			defer time.AfterFunc(o.For, endDisplay).Stop()
		}
		err = d.show(ctx, api.Local(o.State), hints(o, link))
	case <-ctx.Done():
	}
	endPLC()
	return cmp.Or(<-ended, err)
}

// A display shows the running plant, and some lines of advice, until ctx ends.
type display interface {
	show(ctx context.Context, plc *api.Client, hints []string) error
}

func hints(o Options, link string) []string {
	page := "In a browser: " + link
	if o.Named {
		return []string{page, "In another terminal: takt get --state " + o.State}
	}
	return []string{page, "In another terminal: takt get, takt watch level, takt set fillTo 60"}
}

func unpack(dir string) error {
	project, err := fs.Sub(embedded, "project")
	if err != nil {
		return err
	}
	return os.CopyFS(dir, project)
}

// available reports whether the state folder is free, and ours to write.
func available(ctx context.Context, state string) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	dir, err := statedir.Lock(ctx, state)
	if err == nil {
		dir.Close()
	}
	return err == nil
}

// A snapshot is the plant at one moment.
type snapshot struct {
	api.Status
	tags map[string]api.Tag // by either name
}

// look reads the plant's state. It does so even after ctx has ended, so that the shortest
// demo still shows something.
func look(ctx context.Context, plc *api.Client) (snapshot, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	status, statusErr := plc.Status(ctx)
	tags, tagsErr := plc.Tags(ctx)
	s := snapshot{status, make(map[string]api.Tag)}
	for _, t := range tags {
		s.tags[t.Tag], s.tags[t.Alias] = t, t
	}
	return s, cmp.Or(statusErr, tagsErr)
}

func (s snapshot) on(tag string) bool {
	on, _ := s.tags[tag].Value.(bool)
	return on
}

func (s snapshot) number(tag string) float64 {
	n, _ := s.tags[tag].Value.(json.Number)
	f, _ := n.Float64() // what is no number shows as 0
	return f
}

// step returns what the logic is doing.
func (s snapshot) step() string {
	if s.State != api.Run {
		return "-"
	}
	return diag.Printable(s.tags["step"].Text)
}

// word returns one of two words for a BOOL, and says if it is forced.
func (s snapshot) word(tag, on, off string) string {
	if !s.on(tag) {
		on = off
	}
	if s.tags[tag].Forced {
		return on + " (forced)"
	}
	return on
}
