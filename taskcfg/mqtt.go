package taskcfg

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

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/sparkplug"
)

const maxTopicLevel = 100 // bytes

// brokerPorts has the schemes that brokers' manuals use.
var brokerPorts = map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": tlsPort, "ssl": tlsPort, "tls": tlsPort}

const tlsPort = "8883"

func (p *planner) planMQTT(e element) {
	if !e.given() {
		return
	}
	m := &plan.MQTT{
		Broker: plan.Broker{
			KeepAlive:   p.duration(e.get("keepAlive"), 30*time.Second),
			Group:       cmp.Or(p.topicLevel(e.get("group")), "takt"),
			Node:        p.topicLevel(e.get("node")),
			Sparkplug:   e.get("format").choice() == "sparkplug",
			PrimaryHost: p.topicLevel(e.get("primaryHost")),
			Username:    e.get("username").text(), Password: e.get("password").text(),
			PasswordFile: p.localFile(e.get("passwordFile")), CA: p.localFile(e.get("ca")),
			Certificate: p.localFile(e.get("certificate")), Key: p.localFile(e.get("key")),
		},
		Interval: p.duration(e.get("interval"), 100*time.Millisecond),
		Buffer:   e.get("buffer").integer(10_000),
		Tags:     p.published(e.get("tags")),
	}
	if broker := e.get("broker"); broker.given() && p.planBroker(&m.Broker, broker) {
		p.checkMQTT(m, e)
	}
	p.plan.MQTT = m
}

func (p *planner) planBroker(b *plan.Broker, e element) bool {
	u, err := url.Parse(e.word())
	if err == nil && u.User != nil {
		p.problems.Errorf(e.pos(), "broker cannot hold a name or a password; give them as username and passwordFile")
		return false
	}
	if err == nil && brokerPorts[u.Scheme] != "" && u.Hostname() != "" && strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment == "" {
		port := cmp.Or(u.Port(), brokerPorts[u.Scheme])
		if n, err := strconv.ParseUint(port, 10, 16); err == nil && n > 0 {
			b.Address, b.TLS = net.JoinHostPort(u.Hostname(), port), brokerPorts[u.Scheme] == tlsPort
			return true
		}
	}
	p.problems.Errorf(e.pos(), "broker cannot be %.60q; write mqtts://HOST:8883, or without TLS mqtt://HOST:1883", e.word())
	return false
}

// checkMQTT finds the keys that do not go together.
func (p *planner) checkMQTT(m *plan.MQTT, e element) {
	refuse := func(key string, wrong bool, why string) {
		if wrong && e.get(key).given() {
			p.problems.Errorf(e.get(key).pos(), "%s %s", key, why)
		}
	}
	for _, key := range []string{"ca", "certificate"} {
		refuse(key, !m.TLS, "is for TLS; start broker with mqtts://")
	}
	refuse("certificate", !e.get("key").written(), "needs its private key; add key: FILE")
	refuse("key", !e.get("certificate").written(), "needs its certificate; add certificate: FILE")
	refuse("password", m.PasswordFile != "", "and passwordFile are both given; remove one")
	refuse("primaryHost", !m.Sparkplug, "is for Sparkplug; add format: sparkplug, or remove it")
	refuse("keepAlive", m.KeepAlive < time.Second || m.KeepAlive > time.Hour, "is out of range; write a time from 1s to 1h")
	if !m.TLS && m.Password+m.PasswordFile != "" {
		p.problems.Warnf(e.get("broker").pos(), "the password crosses the network as plain text; start broker with mqtts://")
	}
	taken := slices.Contains(m.Tags, sparkplug.BdSeq) || m.Tags == nil && slices.ContainsFunc(p.plan.Tags, func(t plan.Tag) bool { return t.Called() == sparkplug.BdSeq })
	refuse("format", m.Sparkplug && taken, "sparkplug keeps the name bdSeq for itself; rename the tag")
}

func (p *planner) topicLevel(e element) string {
	level := e.word()
	if len(level) > maxTopicLevel || strings.HasPrefix(level, "$") || strings.ContainsFunc(level, func(r rune) bool { return !unicode.IsGraphic(r) || strings.ContainsRune("/+#", r) }) {
		p.problems.Errorf(e.pos(), "%s cannot be %.60q; it is one level of a topic, so write up to %d bytes without /, + and #, and with no $ in front", e.key, level, maxTopicLevel)
	}
	return level
}

// localFile keeps whoever may edit the project from sending any file of the
// gateway to a broker as its password.
func (p *planner) localFile(e element) string {
	name := e.word()
	if name != "" && !filepath.IsLocal(name) {
		p.problems.Errorf(e.pos(), "%s cannot be %.60q; put the file into the project or into mqtt/ in the state folder, and give its path from there, such as certs/ca.pem", e.key, name)
	}
	return name
}

// published returns the names of the listed tags, in the Plan's order. A device,
// a program, an array or a structure stands for its members.
func (p *planner) published(list element) (names []string) {
	if list.written() && !list.rejected() && (!list.given() || len(list.node.Content) == 0 && list.text() == "") {
		p.problems.Errorf(list.pos(), "tags lists nothing; list what to publish, or remove it to publish every tag")
	}
	var tags []int
	for e := range list.entries() {
		key := iec.Fold(e.word())
		if p.members == nil {
			p.members = p.allMembers()
		}
		if _, exact := p.tags[key]; !exact && p.members[key] != nil {
			tags = append(tags, p.members[key]...)
		} else if e.given() {
			tags = append(tags, p.findTags(e.word(), e.pos())...)
		}
	}
	slices.Sort(tags)
	for _, tag := range slices.Compact(tags) {
		names = append(names, p.plan.Tags[tag].Called())
	}
	return names
}
