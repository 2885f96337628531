package mqtt

import (
	"cmp"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/proto/sparkplug"
	"github.com/taktplc/takt/internal/services/mirror"
)

// sectionKey is the link's section of the project file.
const sectionKey = "mqtt"

const (
	maxTopicLevel = 100 // bytes
	maxClientID   = 256 // bytes

	// minRecordInterval is five of the mirror's pulls.
	minRecordInterval = 100 * time.Millisecond
)

// brokerPorts has the schemes that brokers' manuals use.
var brokerPorts = map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": tlsPort, "ssl": tlsPort, "tls": tlsPort}

const tlsPort = "8883"

// settings are the section as the Plan holds it.
type settings struct {
	broker
	// Tags are reported when they change. With AllTags every tag is, and none is listed.
	Tags     []string      `json:",omitzero"`
	AllTags  bool          `json:",omitzero"`
	Records  []record      `json:",omitzero"`
	Interval time.Duration // the least time between two reports of a tag
	Buffer   int           // how many changes may wait for the broker
}

// A broker is what makes a connection. A reload that leaves it equal keeps the connection.
type broker struct {
	Address   string // host:port
	TLS       bool   `json:",omitzero"`
	KeepAlive time.Duration

	Protocol string `json:",omitzero"` // with none, the best that the broker speaks
	QoS      byte   // the highest to use
	Retain   bool
	ClientID string `json:",omitzero"`

	Group, Node string // with no Node, the host's name
	Sparkplug   bool   `json:",omitzero"`
	PrimaryHost string `json:",omitzero"`

	Username, Password string `json:",omitzero"`
	// These name files, which are read at each attempt to connect.
	PasswordFile, CA, Certificate, Key string `json:",omitzero"`
}

// A planner reads the section of one project.
type planner struct {
	*section.Project
	keys section.Element
	settings
}

// Plan reads the section mqtt.
func (*Link) Plan(project *section.Project) {
	p := planner{Project: project, keys: project.File.Get(sectionKey)}
	if !p.keys.Given() {
		return
	}
	p.readBroker()
	p.Interval = p.keys.Get("interval").Duration(100 * time.Millisecond)
	p.Buffer = p.keys.Get("buffer").Integer(10_000)
	p.readTags()
	if address := p.keys.Get("broker"); address.Given() && p.readAddress(address) {
		p.checkCombinations()
	}
	p.Add(sectionKey, p.keys.Pos(), p.settings)
}

func (p *planner) readBroker() {
	p.broker = broker{
		KeepAlive:   p.keys.Get("keepAlive").Duration(30 * time.Second),
		Protocol:    p.protocol(),
		QoS:         byte(p.keys.Get("qos").Integer(1)),
		Retain:      p.keys.Get("retain").Boolean(true),
		ClientID:    p.clientID(),
		Group:       cmp.Or(p.topicLevel("group"), "takt"),
		Node:        p.topicLevel("node"),
		Sparkplug:   p.keys.Get("format").Choice() == "sparkplug",
		PrimaryHost: p.topicLevel("primaryHost"),
		Username:    p.keys.Get("username").Text(), Password: p.keys.Get("password").Text(),
		PasswordFile: p.localFile("passwordFile"), CA: p.localFile("ca"),
		Certificate: p.localFile("certificate"), Key: p.localFile("key"),
	}
}

func (p *planner) readAddress(e section.Element) bool {
	u, err := url.Parse(e.Word())
	if err == nil && u.User != nil {
		p.Problems.Errorf(e.Pos(), "broker cannot hold a name or a password; give them as username and passwordFile")
		return false
	}
	if err == nil && brokerPorts[u.Scheme] != "" && u.Hostname() != "" && strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment == "" {
		port := cmp.Or(u.Port(), brokerPorts[u.Scheme])
		if n, err := strconv.ParseUint(port, 10, 16); err == nil && n > 0 {
			p.Address, p.TLS = net.JoinHostPort(u.Hostname(), port), brokerPorts[u.Scheme] == tlsPort
			return true
		}
	}
	p.Problems.Errorf(e.Pos(), "broker cannot be %.60q; write mqtts://HOST:8883, or without TLS mqtt://HOST:1883", e.Word())
	return false
}

// checkCombinations finds the keys that do not go together.
func (p *planner) checkCombinations() {
	refuse := func(key string, wrong bool, why string) {
		if e := p.keys.Get(key); wrong && e.Given() {
			p.Problems.Errorf(e.Pos(), "%s %s", key, why)
		}
	}
	for _, key := range []string{"ca", "certificate"} {
		refuse(key, !p.TLS, "is for TLS; start broker with mqtts://")
	}
	refuse("certificate", !p.keys.Get("key").Written(), "needs its private key; add key: FILE")
	refuse("key", !p.keys.Get("certificate").Written(), "needs its certificate; add certificate: FILE")
	refuse("password", p.PasswordFile != "", "and passwordFile are both given; remove one")
	refuse("primaryHost", !p.Sparkplug, "is for Sparkplug; add format: sparkplug, or remove it")
	refuse("retain", p.Sparkplug, "is for format: json, since Sparkplug retains nothing; remove it")
	refuse("records", p.Sparkplug, "is for format: json, since Sparkplug reports changes only; remove one of the two")
	refuse("protocol", p.Protocol == mqtt311 && p.Username == "" && p.Password+p.PasswordFile != "", "3.1.1 takes a password only with a name; add username")
	refuse("interval", p.Tags == nil && !p.AllTags && p.Records != nil, "has no effect, since every tag is in a record; remove it")
	refuse("keepAlive", p.KeepAlive < time.Second || p.KeepAlive > time.Hour, "is out of range; write a time from 1s to 1h")
	refuse("format", p.Sparkplug && p.reports(sparkplug.BdSeq), "sparkplug keeps the name bdSeq for itself; rename the tag")
	if e := p.keys.Get("keepAlive"); p.KeepAlive > time.Second && p.KeepAlive%time.Second != 0 {
		p.Problems.Warnf(e.Pos(), "keepAlive counts as %v, since MQTT has only whole seconds; write that", p.KeepAlive.Truncate(time.Second))
	}
	if e := p.keys.Get("interval"); p.Interval < mirror.PullInterval {
		p.Problems.Warnf(e.Pos(), "interval is shorter than the %v at which the link looks for changes; write that or more", mirror.PullInterval)
	}
	if !p.TLS && p.Password+p.PasswordFile != "" {
		p.Problems.Warnf(p.keys.Get("broker").Pos(), "the password crosses the network as plain text; start broker with mqtts://")
	}
}

func (p *planner) reports(name string) bool {
	return slices.Contains(p.Tags, name) || p.AllTags && slices.ContainsFunc(p.Plan.Tags, func(t plan.Tag) bool { return t.Called() == name })
}

func (p *planner) protocol() string {
	switch e := p.keys.Get("protocol"); e.Word() {
	case "":
	case "5", "5.0":
		return mqtt5
	case "3.1.1", "311":
		return mqtt311
	default:
		p.Problems.Errorf(e.Pos(), `protocol cannot be %.60q; write "5" or "3.1.1", or remove it to use the best that the broker speaks`, e.Word())
	}
	return ""
}

func (p *planner) clientID() string {
	e := p.keys.Get("clientId")
	id := e.Word()
	if e.Given() && (id == "" || len(id) > maxClientID || strings.ContainsFunc(id, func(r rune) bool { return !unicode.IsGraphic(r) })) {
		p.Problems.Errorf(e.Pos(), "clientId cannot be %.60q; write up to %d bytes of printable text, or remove it", id, maxClientID)
	}
	return id
}

func (p *planner) topicLevel(key string) string {
	e := p.keys.Get(key)
	level := e.Word()
	if len(level) > maxTopicLevel || strings.HasPrefix(level, "$") || strings.ContainsFunc(level, func(r rune) bool { return !unicode.IsGraphic(r) || strings.ContainsRune("/+#", r) }) {
		p.Problems.Errorf(e.Pos(), "%s cannot be %.60q; it is one level of a topic, so write up to %d bytes without /, + and #, and with no $ in front", e.Key(), level, maxTopicLevel)
	}
	return level
}

// localFile keeps whoever may edit the project from sending any file of the
// gateway to a broker as its password.
func (p *planner) localFile(key string) string {
	e := p.keys.Get(key)
	name := e.Word()
	if name != "" && !filepath.IsLocal(name) {
		p.Problems.Errorf(e.Pos(), "%s cannot be %.60q; put the file into the project or into mqtt/ in the state folder, and give its path from there, such as certs/ca.pem", e.Key(), name)
	}
	return name
}
