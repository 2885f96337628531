package gpio

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unsafe"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/taskcfg"
)

// A model is a kernel whose chips have 32 lines each. A granted request is a
// pipe, for its edges. Only the test's goroutine calls it.
type model struct {
	labels  []string          // of gpiochip0 and so on
	names   map[string]string // of lines, by "label:offset"
	holders map[string]string
	denied  bool
	refusal error  // of requests for edges
	gone    string // the label of a chip that does not answer
	granted map[int]*grant
	log     []string // of requests
	moves   []string // of outputs, unless it is nil
	library iodrv.Library
}

type grant struct {
	uapi.LineRequest
	lines  []string
	levels uapi.LineBitmap
	edges  int // the pipe's other end
}

func newModel(labels ...string) *model {
	m := &model{labels: labels, names: map[string]string{}, holders: map[string]string{}, granted: map[int]*grant{}}
	m.library = library(m)
	return m
}

func (m *model) paths() (paths []string) {
	for i := range m.labels {
		paths = append(paths, fmt.Sprint("/model/gpiochip", i))
	}
	return paths
}

func (m *model) open(path string) (fd int, info uapi.ChipInfo, err error) {
	if m.denied {
		return -1, info, unix.EACCES
	}
	i := slices.Index(m.paths(), path)
	copy(info.Name[:], strings.TrimPrefix(path, "/model/"))
	copy(info.Label[:], m.labels[i])
	info.Lines = 32
	return ^i, info, nil
}

func (m *model) line(chip, offset int) (uapi.LineInfo, error) {
	key, info := fmt.Sprint(m.labels[^chip], ":", offset), uapi.LineInfo{Offset: uint32(offset)}
	copy(info.Name[:], m.names[key])
	for _, g := range m.granted {
		if slices.Contains(g.lines, key) {
			info.Consumer, info.Flags = g.Consumer, uapi.LineFlagUsed
		}
	}
	if copy(info.Consumer[:], m.holders[key]) > 0 {
		info.Flags = uapi.LineFlagUsed
	}
	return info, nil
}

func (m *model) request(chip int, r *uapi.LineRequest) error {
	if m.refusal != nil && r.Config.Flags&uapi.LineFlagEdgeMask != 0 {
		return m.refusal
	}
	var pipe [2]int
	err := unix.Pipe(pipe[:])
	g := &grant{LineRequest: *r, edges: pipe[1]}
	for _, offset := range r.Offsets[:r.Lines] {
		g.lines = append(g.lines, fmt.Sprint(m.labels[^chip], ":", offset))
	}
	entry := fmt.Sprintf("%v flags=%#x", g.lines, r.Config.Flags)
	for _, a := range r.Config.Attrs[:r.Config.NumAttrs] {
		entry += fmt.Sprintf(" %s=%d/%b", []string{2: "values", 3: "debounce"}[a.Attr.ID], a.Attr.Value64(), a.Mask)
		if a.Attr.ID == uapi.LineAttributeIDOutputValues {
			g.levels = uapi.LineBitmap(a.Attr.Value64())
		}
	}
	r.Fd, m.granted[pipe[0]], m.log = int32(pipe[0]), g, append(m.log, entry)
	return err
}

func (m *model) configure(fd int, c *uapi.LineConfig) error {
	m.granted[fd].Config = *c
	return m.set(fd, uapi.LineValues{Bits: uapi.LineBitmap(c.Attrs[0].Attr.Value64()), Mask: 1})
}

func (m *model) isGone(fd int) bool {
	label, _, _ := strings.Cut(m.granted[fd].lines[0], ":")
	return label == m.gone
}

func (m *model) get(fd int, v *uapi.LineValues) error {
	if m.isGone(fd) {
		return unix.ENODEV
	}
	v.Bits = m.granted[fd].levels & v.Mask
	return nil
}

func (m *model) set(fd int, v uapi.LineValues) error {
	if m.isGone(fd) {
		return unix.ENODEV
	}
	g := m.granted[fd]
	if m.moves != nil && g.levels != v.Bits&v.Mask {
		m.moves = append(m.moves, fmt.Sprint(g.lines[0], "=", v.Bits))
	}
	g.levels = v.Bits & v.Mask
	return nil
}

func (m *model) close(fd int) {
	if g := m.granted[fd]; g != nil {
		if m.moves != nil && g.Config.Flags.IsOutput() {
			m.moves = append(m.moves, g.lines[0]+" released")
		}
		_, _ = unix.Close(fd), unix.Close(g.edges)
		delete(m.granted, fd)
	}
}

func (m *model) of(line string) *grant {
	all := slices.Collect(maps.Values(m.granted))
	return all[slices.IndexFunc(all, func(g *grant) bool { return slices.Contains(g.lines, line) })]
}

// edge queues the line's edge with that number.
func (g *grant) edge(number uint32) {
	e := uapi.LineEvent{ID: uapi.LineEventRisingEdge, LineSeqno: number}
	_, _ = unix.Write(g.edges, unsafe.Slice((*byte)(unsafe.Pointer(&e)), unsafe.Sizeof(e)))
}

// check plans a takt/gpio with further keys, on a target.
func check(target, keys string) (*iodrv.Config, diag.List) {
	project := fmt.Sprintf("{version: 1, target: takt/%s, devices: [{name: Pins, device: takt/gpio, %s}]}", target, keys)
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(project)}}, ".", taskcfg.Options{Libraries: iodrv.Registry{Library()}})
	if p == nil {
		return nil, problems
	}
	return &p.Devices[0].Config, problems
}

func planned(t *testing.T, target, keys string) *iodrv.Config {
	t.Helper()
	cfg, problems := check(target, keys)
	if cfg == nil {
		t.Fatal(problems)
	}
	return cfg
}

func (m *model) load(t *testing.T, points string, before ...func(*drivertest.Rig)) *drivertest.Rig {
	t.Helper()
	return drivertest.Load(t, m.library.New(), planned(t, "linux", "params: {Chip: soc}, points: ["+points+"]"), nil, before...)
}
