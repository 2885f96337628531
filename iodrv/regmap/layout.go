package regmap

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"periph.io/x/conn/v3/spi"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

const (
	defaultBurst   = 32  // bytes in a transfer: the SMBus block, which every adapter can do
	maxBurst       = 256 // at 100 kHz this keeps the bus for 23 ms
	maxCommand     = 8
	defaultRefresh = 500 * time.Millisecond
)

// A layout says how a chip's registers are addressed: its Registers element.
// Places within it are offsets in bytes, so that register N starts at N*width.
type layout struct {
	problems    *diag.List
	order       *iodrv.Node // what points inherit
	onSPI       bool
	addressBits int
	width       int // of a register, in bytes

	readCommand, writeCommand iodrv.Attr
	replyAt                   int // on SPI; -1 is after the command
	maxRead, maxWrite         int
	poll, refresh             time.Duration
	readTwice                 bool
	clock                     chipbus.Clock
}

func readLayout(cfg *iodrv.Config, problems *diag.List) *layout {
	all := cfg.Custom.All("Registers")
	if len(all) > 1 {
		problems.Errorf(all[1].Pos, "there are two Registers elements; join them")
	}
	r := read(cfg.Custom.Child("Registers"), problems)
	defer r.Finish()
	r.Allow("chip")
	l := &layout{problems: problems, order: new(iodrv.Node), onSPI: chipbus.OnSPI(cfg), replyAt: -1}
	l.addressBits, _ = strconv.Atoi(r.Choice("addressBits", "8", "0", "8", "16"))
	registerBits, _ := strconv.Atoi(r.Choice("registerBits", "8", "8", "16", "24", "32"))
	l.width = registerBits / 8
	if a, given := r.Attr("order"); given {
		l.order.Attrs = []iodrv.Attr{a}
	}

	// Chips with wide registers seldom move on to the next one by themselves.
	burst := int64(defaultBurst)
	if l.width > 1 {
		burst = 1
	}
	l.maxRead, l.maxWrite = int(r.Int("maxRead", burst, 1, maxBurst)), int(r.Int("maxWrite", burst, 1, maxBurst))
	l.poll, l.refresh = r.Duration("poll", 0), r.Duration("refresh", defaultRefresh)
	l.readTwice = r.Bool("readTwice", false)

	readCommand, writeCommand := usualCommands(l.addressBits, l.onSPI)
	l.readCommand, l.writeCommand = command(r, "read", readCommand, cfg.Pos), command(r, "write", writeCommand, cfg.Pos)
	if l.onSPI {
		l.replyAt = int(r.Int("replyAt", -1, 0, maxCommand))
		l.clock = chipbus.Clock{Speed: r.Int("speed", 0, 100, 1e9), Mode: spi.Mode(r.Int("mode", 0, 0, 3)), HasMode: r.Has("mode")}
	}
	return l
}

// usualCommands returns what comes before the data. On SPI, most chips take the
// first bit for "read".
func usualCommands(addressBits int, onSPI bool) (read, write string) {
	first, rest := "register", ""
	switch addressBits {
	case 0:
		return "", ""
	case 16:
		first, rest = "SHR(register, 8)", " {register AND 255}"
	}
	if onSPI {
		return "{" + first + " OR 16#80}" + rest, "{" + first + " AND 16#7F}" + rest
	}
	return "{" + first + "}" + rest, "{" + first + "}" + rest
}

func command(r *attr.Reader, name, usual string, at diag.Pos) iodrv.Attr {
	if a, given := r.Attr(name); given {
		return a
	}
	return iodrv.Attr{Name: name, Value: usual, Pos: at}
}

// unit tells apart chips that share a chip select: by a read command of their own.
func unit(registers *iodrv.Node) string {
	a, _ := registers.Attr("read")
	text, _ := namespace{}.with("register", 0).expand(a.Value)
	return text
}

// bytesOf reads a list such as "16#24 0".
func bytesOf(a iodrv.Attr, problems *diag.List) (list []byte) {
	for word := range strings.FieldsSeq(strings.ReplaceAll(a.Value, ",", " ")) {
		v, err := iec.Parse(iec.USINT.Type(), word)
		if err != nil || len(list) == maxBurst {
			problems.Errorf(a.Pos, "%s cannot hold %q; give up to %d bytes from 0 to 16#FF, as in \"16#24 16#00\"", a.Name, word, maxBurst)
			return list
		}
		list = append(list, byte(v.Bits()))
	}
	return list
}

// header returns a command's bytes for the register at offset.
func (l *layout) header(command iodrv.Attr, offset int) []byte {
	var err error
	command.Value, err = (namespace{}).with("register", float64(offset/l.width)).expand(command.Value)
	if err != nil {
		l.problems.Errorf(command.Pos, "%s: %v", command.Name, err)
	}
	return bytesOf(command, l.problems)
}

// A span is a run of bytes among a chip's registers.
type span struct{ from, to int }

func (s span) size() int            { return s.to - s.from }
func (s span) overlaps(o span) bool { return s.from < o.to && o.from < s.to }
func (s span) contains(o span) bool { return s.from <= o.from && o.to <= s.to }

// A frame is a transfer, ready to be made.
type frame struct {
	span
	send, reply []byte
	data        []byte // the span's bytes, within reply or send
}

// reading returns the frame that reads s. A chip without register addresses
// always answers from its first byte.
func (l *layout) reading(s span) frame {
	if l.addressBits == 0 {
		s.from = 0
	}
	f, at := frame{span: s, send: l.header(l.readCommand, s.from)}, 0
	if l.onSPI {
		at = l.replyAt
		if at < 0 {
			at = len(f.send)
		}
		f.send = append(f.send, make([]byte, max(0, at+s.size()-len(f.send)))...)
	}
	f.reply = make([]byte, s.size())
	if l.onSPI {
		f.reply = make([]byte, len(f.send))
	}
	f.data = f.reply[at:][:s.size()]
	return f
}

// writing returns the frame that writes s, for the caller to fill in.
func (l *layout) writing(s span, at diag.Pos) frame {
	if l.addressBits == 0 && s.from > 0 {
		l.problems.Errorf(at, "a chip without register addresses is written from its first byte; use register:0, or an output")
	}
	header := l.header(l.writeCommand, s.from)
	send := slices.Concat(header, make([]byte, s.size()))
	return frame{span: s, send: send, data: send[len(header):]}
}

var addressForm = regexp.MustCompile(`(?i)^\s*register\s*:\s*([\w#]+)(?:\.(\d{1,2}))?\s*$`)

// address reads register:N or register:N.bit. Without a bit, that is -1.
func (l *layout) address(r *attr.Reader) (offset, bit int, ok bool) {
	text := r.String("address", "")
	m := addressForm.FindStringSubmatch(text)
	if m == nil {
		r.Errorf("address", "%q is no address; write register:N, or register:N.bit", text)
		return 0, -1, false
	}
	last := 1<<l.addressBits - 1
	if l.addressBits == 0 {
		last = maxBurst/l.width - 1
	}
	n, err := iec.Parse(iec.UINT.Type(), m[1])
	if err != nil || int(n.Int()) > last {
		r.Errorf("address", "there is no register %s; use one from 0 to %d, or set addressBits in Registers", m[1], last)
		return 0, -1, false
	}
	bit, _ = strconv.Atoi(cmp.Or(m[2], "-1"))
	return int(n.Int()) * l.width, bit, true
}

// name is how messages call the register at offset.
func (l *layout) name(offset int) string { return fmt.Sprintf("register 16#%02X", offset/l.width) }

// join merges spans that overlap, and then neighbours while the result is no
// longer than burst. It never splits one, and never bridges a gap: reading a
// register that nobody asked for may clear a flag in it.
func join(spans []span, burst int) (runs []span) {
	var whole []span
	for _, s := range slices.SortedFunc(slices.Values(spans), func(a, b span) int { return a.from - b.from }) {
		if last := len(whole) - 1; last >= 0 && whole[last].overlaps(s) {
			whole[last].to = max(whole[last].to, s.to)
		} else {
			whole = append(whole, s)
		}
	}
	for _, s := range whole {
		if last := len(runs) - 1; last >= 0 && runs[last].to == s.from && s.to-runs[last].from <= burst {
			runs[last].to = s.to
		} else {
			runs = append(runs, s)
		}
	}
	return runs
}
