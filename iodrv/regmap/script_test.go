package regmap

import (
	"encoding/hex"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chiptest"
)

// TestScripts replays each project in testdata on a model of the bus and a
// virtual clock. Addresses, registers and bytes are hexadecimal; a CHIP behind
// channel 2 of a multiplexer is 70.2/48.
//
//	vendor FILE               add a description from the corpus
//	chip CHIP KEY=VALUE...    plug in or change a chip: REGISTER=BYTES, pins, width, addressBytes, glitches, ignores, refuses (nothing if empty)
//	mux CHIP, unplug CHIP     plug in a multiplexer; take a chip away
//	fail CHIP                 make its next transfer fail
//	reply CS SENT=REPLY...    answer SPI transfers
//	run DURATION              let the PLC run
//	[!] set TAG VALUE...      write; "!" expects an error
//	replace DEVICE FILE       reload a chip from another file of the project
//	retire OUTPUT...          load its driver before that as Retired, which is owed these
//	retry                     ask for an attempt, as a stop does
//	holds CHIP REGISTER=BYTES..., pending TAG BOOL..., retrying DEVICE BOOL, vet TAG VALUE BOOL
//	query TAG, scan DEVICE FOUND | ...
//	wire TRANSFER | ...       expect these since the last look; writes leaves out the reads, and clear expects nothing
//	is TAG VALUE[,QUALITY]..., status DEVICE REGEXP, count DEVICE COUNTER N, delivered DEVICE BOOL, clock CS SPEED MODE
func TestScripts(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.txtar")
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txtar"), func(t *testing.T) {
			archive, err := txtar.ParseFile(file)
			if err != nil {
				t.Fatal(err)
			}
			synctest.Test(t, func(t *testing.T) {
				s := newScript(t)
				for _, f := range archive.Files {
					s.File(f.Name, string(f.Data))
				}
				s.play(file, string(archive.Comment))
			})
		})
	}
}

type script struct {
	*chiptest.Bench
	t       *testing.T
	at      string
	chips   map[string]*chiptest.Chip
	replies map[string][]byte
}

func newScript(t *testing.T) *script {
	return &script{Bench: chiptest.New(t, Libraries()...), t: t, chips: map[string]*chiptest.Chip{}, replies: map[string][]byte{}}
}

func (s *script) play(file, text string) {
	for i, line := range strings.Split(text, "\n") {
		if words := strings.Fields(line); len(words) > 0 && words[0] != "#" {
			s.at = fmt.Sprintf("%s:%d: %s", file, i+1, words[0])
			if !s.arrange(words[0], words[1:]) && !s.act(words[0], words[1:]) {
				s.assert(words[0], words[1:])
			}
		}
	}
	s.equal(fmt.Sprint(s.Collisions, " collisions"), "0 collisions")
}

func (s *script) equal(got any, want string) {
	if fmt.Sprint(got) != want {
		s.t.Errorf("%s\n got %v\nwant %s", s.at, got, want)
	}
}

func (s *script) hex(text string) []byte {
	data, err := hex.DecodeString(text)
	s.equal(err, "<nil>")
	return data
}

func (s *script) number(text string) int {
	n, err := strconv.ParseInt(text, 16, 32)
	s.equal(err, "<nil>")
	return int(n)
}

func (s *script) chip(name string) *chiptest.Chip {
	if s.chips[name] == nil {
		c := &chiptest.Chip{Address: uint16(s.number(name[len(name)-2:])), AddressBytes: 1, Width: 1}
		if n := len(name) - len(".2/48"); n > 0 {
			c.Behind, c.Channel = s.chip(name[:n]), s.number(name[n+1:n+2])
		}
		s.chips[name], s.Chips = c, append(s.Chips, c)
	}
	return s.chips[name]
}

func (s *script) arrange(command string, args []string) bool {
	s.Lock()
	defer s.Unlock()
	switch command {
	case "vendor":
		s.Vendor(args[0])
	case "chip":
		s.configure(s.chip(args[0]), args[1:])
	case "mux":
		c := s.chip(args[0])
		c.Multiplexer, c.Pins, c.Unplugged = true, []byte{0}, false
	case "unplug":
		s.chip(args[0]).Unplugged = true
	case "fail":
		s.chip(args[0]).Fail++
	case "reply":
		for _, pair := range args[1:] {
			sent, reply, _ := strings.Cut(pair, "=")
			s.replies[args[0]+sent] = s.hex(reply)
		}
		s.Exchange = func(chipSelect int, send, reply []byte) {
			copy(reply, s.replies[fmt.Sprintf("%d%X", chipSelect, send)])
		}
	default:
		return false
	}
	return true
}

func (s *script) configure(c *chiptest.Chip, pairs []string) {
	c.Unplugged = false
	for _, pair := range pairs {
		switch key, value, _ := strings.Cut(pair, "="); key {
		case "pins":
			c.Pins = s.hex(value)
		case "width":
			c.Width = s.number(value)
		case "addressBytes":
			c.AddressBytes = s.number(value)
		case "refuses":
			c.Refuses = nil
			for _, register := range s.hex(value) {
				c.Refuses = append(c.Refuses, int(register))
			}
		case "glitches":
			c.Glitches = s.number(value)
		case "ignores":
			c.Ignores = append(c.Ignores, s.number(value))
		default:
			copy(c.Memory[s.number(key)*c.Width:], s.hex(value))
		}
	}
}

func (s *script) act(command string, args []string) bool {
	switch command {
	case "run":
		d, err := time.ParseDuration(args[0])
		s.equal(err, "<nil>")
		s.Run(d)
	case "set":
		s.equal(s.Set(args...), "<nil>")
	case "!":
		s.equal(s.Set(args[1:]...) != nil, "true")
	case "replace":
		s.Replace(args[0], args[1])
	case "retire":
		s.Retire(args...)
	case "retry":
		s.RetryNow()
	case "query":
		s.equal(s.Query(args[0]), "<nil>")
	case "scan":
		found, err := s.Device(args[0]).Driver.(iodrv.Scanner).Scan(s.t.Context())
		s.equal(err, "<nil>")
		var lines []string
		for _, f := range found {
			if f.Device == "" {
				f.Device = f.Note
			}
			lines = append(lines, f.Address+" "+f.Device)
		}
		s.equal(strings.Join(lines, " | "), strings.Join(args[1:], " "))
	default:
		return false
	}
	return true
}

func (s *script) assert(command string, args []string) {
	switch command {
	case "clear":
		s.Take()
	case "wire":
		s.equal(strings.Join(s.Take(), " | "), strings.Join(args, " "))
	case "writes":
		writes := slices.DeleteFunc(s.Take(), func(line string) bool { return strings.Contains(line, ">") })
		s.equal(strings.Join(writes, " | "), strings.Join(args, " "))
	case "is":
		for pair := range slices.Chunk(args, 2) {
			s.equal(pair[0]+" "+s.Get(pair[0]), pair[0]+" "+pair[1])
		}
	case "holds":
		for _, pair := range args[1:] {
			register, value, _ := strings.Cut(pair, "=")
			c := s.chip(args[0])
			s.equal(fmt.Sprintf("%s=%X", register, c.Memory[s.number(register)*c.Width:][:len(value)/2]), pair)
		}
	case "pending":
		for pair := range slices.Chunk(args, 2) {
			s.equal(fmt.Sprint(pair[0], " ", s.Pending(pair[0])), pair[0]+" "+pair[1])
		}
	case "vet":
		s.equal(s.Vet(args[0], args[1]) == nil, args[2])
	case "retrying":
		s.equal(s.Device(args[0]).Driver.(iodrv.Retrier).Retrying(), args[1])
	case "status":
		if want, got := strings.Join(args[1:], " "), s.Device(args[0]).Message(); !regexp.MustCompile(want).MatchString(got) {
			s.equal(got, "a match of "+want)
		}
	case "count":
		s.equal(s.Device(args[0]).Counter(args[1]).Load(), args[2])
	case "delivered":
		s.equal(s.Device(args[0]).Driver.(iodrv.Confirmer).Delivered(), args[1])
	case "clock":
		s.equal(s.Clocks[s.number(args[0])], strings.Join(args[1:], " "))
	default:
		s.t.Fatalf("%s is no command", s.at)
	}
}
