package gateway

import (
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/taktplc/takt/internal/testenv"
)

// The public key of RFC 8032's first test vector.
const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAINdamAGCsQq31Uv+08lkBzoO4XLz2qYjJa8CGmj3B1Ea"

const everySetting = `# Pumpenhaus Süd
version = 1
hostname = pump-house
interface = eth1
address = 192.0.2.50/24
router = 192.0.2.1
dns = 192.0.2.2
dns = 2001:db8::2
time-server = time.example
ssh-key = ` + key + ` me@laptop
web-port = 8443
web-user = anna
core-timeout = 2s
cpus = 2, 3
reset = 4
`

func inUTF16(text string) string {
	data := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		data = append(data, byte(unit), byte(unit>>8))
	}
	return string(data)
}

func TestSettingsAsPeopleSaveThem(t *testing.T) {
	want := settings{
		hostname: "pump-house", port: "eth1", address: "192.0.2.50/24", router: "192.0.2.1", dns: []string{"192.0.2.2", "2001:db8::2"},
		timeServer: "time.example", sshKeys: []string{key}, webPort: "8443", webUser: "anna",
		coreTimeout: 2 * time.Second, cpus: "2, 3", reset: "4", header: defaultHeader,
	}
	lines := func(replacement string) string {
		return regexp.MustCompile(`(?m)^(\S+) = (.*)$`).ReplaceAllString(everySetting, replacement)
	}
	for name, text := range map[string]string{
		"clean":            everySetting,
		"Notepad":          "\ufeff" + strings.ReplaceAll(everySetting, "\n", "\r\n"),
		"UTF-16":           inUTF16(everySetting),
		"Windows-1252":     strings.ReplaceAll(everySetting, "ü", "\xfc"),
		"capitals":         strings.NewReplacer("hostname", "HostName", "dns", "DNS").Replace(everySetting),
		"colons":           lines("\t$1: $2  "),
		"comments":         lines("$1=$2 # as agreed"),
		"quotes":           lines(`$1 = "$2"`),
		"TextEdit's":       lines(`$1 = “$2”`),
		"from a web page":  strings.ReplaceAll(everySetting, " ", "\u00a0"),
		"values left open": everySetting + "router =\ndns = # none\n",
	} {
		b := newBench(t)
		b.put(settingsFile, text)
		b.boot("", "", "")
		if !reflect.DeepEqual(b.settings, want) {
			t.Errorf("%s: got %+v", name, b.settings)
		}
	}
}

func TestMistakesInSettings(t *testing.T) {
	for text, want := range map[string]string{
		"hostname pump":                    "write key = value",
		"hostnme = pump":                   `"hostname"`,
		"hostname = pump house":            "letters, digits and hyphens",
		"interface = eth0; reboot":         "network interface",
		"address = 192.0.2.50":             "prefix length",
		"router = 192.0.2.300":             "one IP address",
		"dns = 192.0.2.1, 192.0.2.2":       "one IP address",
		"time-server = -x":                 "host name",
		"ssh-key = " + key[:len(key)-4]:    "whole line",
		"ssh-key = ssh-rsa" + key[11:]:     "whole line",
		"ssh-key = -----BEGIN OPENSSH KEY": "public key",
		"core-timeout = 1ms":               "at least",
		"core-timeout = 0,5s":              "decimal point",
		"hostname = „pump“":                "typographic quote",
		"web-port = 65536":                 "give a port",
		"web-password = three plain words": "a name has",
		"watchdog = 5":                     "on or off",
		"cpus = all":                       "by number",
		"version = 2":                      "version 1",
		"address = off":                    "already set in line 1",
		"router = 198.51.100.1":            "outside the network 192.0.2.0/24",
	} {
		first := "address = 192.0.2.50/24\n"
		if strings.HasPrefix(text, "address = 1") {
			first = "\n"
		}
		_, problems := parseSettings(first + text)
		if got := problems.String(); len(problems) != 1 || !strings.HasPrefix(got, "gateway.txt:2: ") || !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want one mistake in line 2, with %q", text, got, want)
		}
	}
}

func TestThePasswordIsTakenAsWrittenAndNotKept(t *testing.T) {
	const password = `"pump  #1: a=b"`
	b := newBench(t)
	b.put(settingsFile, "web-port = 443\r\nweb-user = anna\r\nWeb-Password: "+password+" \r\n")
	b.boot("", "", "")
	if b.settings.webPassword != password {
		t.Errorf("the password is %q", b.settings.webPassword)
	}
	if kept, _ := os.ReadFile(b.path(memoryFile)); strings.Contains(string(kept), "pump") {
		t.Errorf("the state partition has %s", kept)
	}
	b.put(settingsFile, "web-user = anna\nweb-password = short")
	b.boot("", "", "a password needs 10")
	if args := b.plcCommand("project").Args; !slices.Contains(args, "--listen=:443") {
		t.Errorf("the last good settings give %q", args)
	}
}

func TestTheCardComesWithTheDefaults(t *testing.T) {
	text, err := os.ReadFile(testenv.Path(t, "targets/image/inbox", settingsFile))
	check(t, err)
	got, problems := parseSettings(string(text))
	want := settings{header: defaultHeader, hostname: "takt", address: "dhcp", coreTimeout: 500 * time.Millisecond, reset: "0"}
	if len(problems) > 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, with %v", got, problems)
	}
}
