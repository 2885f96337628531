package gateway

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/access/account"
	"github.com/taktplc/takt/internal/supervisor"
	"github.com/taktplc/takt/internal/text/pattern"
	"github.com/taktplc/takt/internal/text/textfile"
)

const (
	settingsFile  = "gateway.txt"
	settingsLimit = 64 << 10
)

// settings are what gateway.txt says. Each value is checked, so it is safe as an argument.
type settings struct {
	hostname    string
	port        string // the network interface; "" is the first
	address     string // "dhcp", "off", or one with its prefix length
	router      string
	dns         []string
	timeServer  string
	sshKeys     []string
	webPort     string
	webUser     string
	webPassword string
	coreTimeout time.Duration
	cpus        string
	deepIdle    string // "on", or else it is off
	watchdog    string // "off", or else it is on
	reset       string
	header      header
	kernelChips []kernelChip
}

var (
	settingLine  = pattern.Lazy(`^([\w-]+) ?[=:](.*?)( #.*)?$`)
	label        = pattern.Lazy(`^(?i)[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$`)
	hostName     = pattern.Lazy(`^(?i)[a-z0-9][a-z0-9.:-]{0,252}$`)
	passwordLine = pattern.Lazy(`(?im)^.*web-password.*$`)
	onOrOff      = pattern.Lazy(`^(?i)(on|off)$`)
	cpuList      = pattern.Lazy(`^\d{1,3}(, ?\d{1,3})*$`)
)

// keys maps each key to the function that takes its value.
func (s *settings) keys() map[string]func(string) error {
	return map[string]func(string) error{
		"version":      matching(new(string), regexp.MustCompile(`^1$`), "this takt reads version 1"),
		"hostname":     matching(&s.hostname, label(), "use letters, digits and hyphens, as in pump-house"),
		"interface":    matching(&s.port, label(), "name a network interface, as in eth0"),
		"address":      s.setAddress,
		"router":       func(v string) error { s.router = v; return checkIP(v) },
		"dns":          func(v string) error { s.dns = append(s.dns, v); return checkIP(v) },
		"time-server":  matching(&s.timeServer, hostName(), "give a host name or an IP address"),
		"ssh-key":      s.addKey,
		"web-port":     s.setWebPort,
		"web-user":     func(v string) error { s.webUser = v; return nil },
		"web-password": func(v string) error { s.webPassword = v; return nil },
		"core-timeout": s.setCoreTimeout,
		"cpus":         matching(&s.cpus, cpuList(), "list processors by number, as in 2,3"),
		"watchdog":     matching(&s.watchdog, onOrOff(), "write on or off"),
		"deep-idle":    matching(&s.deepIdle, onOrOff(), "write on or off"),
		"i2c":          oneOf(&s.header.i2c, "on", "off"),
		"spi":          oneOf(&s.header.spi, "on", "off"),
		"uart":         oneOf(&s.header.uart, "on", "off", "rts"),
		"one-wire":     s.header.setOneWire,
		"pwm":          s.header.setPWM,
		"i2c-chip":     s.addKernelChip,
		"reset":        matching(&s.reset, regexp.MustCompile(`^\d+$`), "give a number"),
	}
}

// parseSettings returns the defaults for an empty text.
func parseSettings(text string) (settings, diag.List) {
	s := settings{hostname: "takt", address: "dhcp", coreTimeout: supervisor.DefaultCoreTimeout, header: defaultHeader}
	keys := s.keys()
	lines := map[string]int{}
	var problems diag.List
	for i, asWritten := range strings.Split(text, "\n") {
		at := diag.Pos{File: settingsFile, Line: i + 1}
		// Fields also knows the no-break space of a line copied from a web page.
		line := strings.Join(strings.Fields(asWritten), " ")
		if line == "" || line[0] == '#' {
			continue
		}
		words := settingLine().FindStringSubmatch(line)
		if words == nil {
			problems.Errorf(at, "this is no setting; write key = value on one line, or put # before it")
			continue
		}
		key, value := strings.ToLower(words[1]), strings.Trim(words[2], ` "'“”`)
		if key == "web-password" { // in which # and quotes are characters like any other
			value = strings.TrimSpace(asWritten[strings.IndexAny(asWritten, "=:")+1:])
		}
		switch set := keys[key]; {
		case set == nil:
			problems.Errorf(at, "there is no setting %q; %s", key, diag.Suggest(key, slices.Sorted(maps.Keys(keys)), "there are"))
		case value == "":
		case lines[key] > 0 && key != "ssh-key" && key != "dns" && key != "i2c-chip":
			problems.Errorf(at, "%s is already set in line %d; remove one of the two", key, lines[key])
		default:
			lines[key] = at.Line
			if err := set(value); err != nil {
				if quote, found := textfile.TypographicQuote(value, 1); found {
					err = fmt.Errorf("%s, or leave them out", quote)
				}
				problems.Errorf(at, "%s cannot be used; %v", key, err)
			}
		}
	}
	s.checkRouter(diag.Pos{File: settingsFile, Line: lines["router"]}, &problems)
	s.header.checkPins(diag.Pos{File: settingsFile, Line: lines["one-wire"]}, &problems)
	if s.webPassword != "" {
		if err := account.Check(s.webUser, s.webPassword); err != nil {
			problems.Errorf(diag.Pos{File: settingsFile, Line: lines["web-password"]}, "web-user and web-password give no account; %v", err)
		}
	}
	return s, problems
}

func matching(into *string, pattern *regexp.Regexp, remedy string) func(string) error {
	return func(value string) error {
		if !pattern.MatchString(value) {
			return errors.New(remedy)
		}
		*into = value
		return nil
	}
}

func checkIP(value string) error {
	if ip, err := netip.ParseAddr(value); err != nil || ip.Zone() != "" {
		return errors.New("give one IP address, as in 192.168.1.1")
	}
	return nil
}

func (s *settings) setAddress(value string) error {
	s.address = strings.ToLower(value)
	if _, err := netip.ParsePrefix(value); err != nil && s.address != "dhcp" && s.address != "off" {
		return errors.New("write dhcp, off, or an address with its prefix length, as in 192.168.1.50/24 for the netmask 255.255.255.0")
	}
	return nil
}

func (s *settings) checkRouter(at diag.Pos, problems *diag.List) {
	network, err := netip.ParsePrefix(s.address)
	router, _ := netip.ParseAddr(s.router)
	if err == nil && router.IsValid() && !router.IsLinkLocalUnicast() && !network.Contains(router) {
		problems.Errorf(at, "the router is outside the network %s; correct it or the address", network.Masked())
	}
}

func (s *settings) setWebPort(value string) error {
	if port, err := strconv.ParseUint(value, 10, 16); err != nil || port == 0 || port == 22 {
		return errors.New("give a port, as in 443, other than the 22 of SSH")
	}
	s.webPort = value
	return nil
}

func (s *settings) setCoreTimeout(value string) (err error) {
	s.coreTimeout, err = iec.ParseDuration(value)
	if err == nil && s.coreTimeout < supervisor.MinCoreTimeout {
		return fmt.Errorf("give a time of at least %v", supervisor.MinCoreTimeout)
	}
	return err
}

// addKey takes a public key. Its middle word is a series of fields, each after
// its length, of which the first repeats the key's type (RFC 4253, section 6.6).
func (s *settings) addKey(value string) error {
	refusal := errors.New("paste the whole line of a public key, such as id_ed25519.pub, which starts with ssh-ed25519 or ssh-rsa")
	words := strings.Fields(value)
	if len(words) < 2 {
		return refusal
	}
	rest, err := base64.StdEncoding.DecodeString(words[1])
	var fields [][]byte
	for len(rest) >= 4 && int64(binary.BigEndian.Uint32(rest)) <= int64(len(rest)-4) {
		end := 4 + binary.BigEndian.Uint32(rest)
		fields, rest = append(fields, rest[4:end]), rest[end:]
	}
	if err != nil || len(rest) > 0 || len(fields) < 2 || !bytes.Equal(fields[0], []byte(words[0])) {
		return refusal
	}
	s.sshKeys = append(s.sshKeys, words[0]+" "+words[1])
	return nil
}
