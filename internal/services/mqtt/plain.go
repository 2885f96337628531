package mqtt

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
)

// plain is the form with a topic for each tag, and JSON in it.
type plain struct {
	root string          // of all topics
	born map[string]bool // the tags of the last birth
}

// The payloads. Users rely on their names.
type (
	plainStatus struct {
		Online  bool      `json:"online"`
		State   string    `json:"state"`
		Cause   string    `json:"cause"`
		Dropped uint64    `json:"dropped"`
		Time    time.Time `json:"time"`
	}
	plainValue struct {
		Value   any       `json:"value"`
		Quality string    `json:"quality"`
		Time    time.Time `json:"time"`
		Forced  bool      `json:"forced"`
		Unit    string    `json:"unit,omitempty"`
	}
	plainResult struct {
		Tag   string `json:"tag"`
		OK    bool   `json:"ok"`
		Error string `json:"error,omitempty"`
	}
)

func (p *plain) message(topic string, retain bool, payload any) *paho.Publish {
	data, _ := json.Marshal(payload) // the payloads always can be
	return &paho.Publish{Topic: p.root + topic, QoS: 1, Retain: retain, Payload: data}
}

func (p *plain) begin(s *session) (*paho.Publish, []string) {
	p.root = s.Group + "/" + s.node() + "/"
	return p.message("status", true, map[string]bool{"online": false}), []string{p.root + "set/+"}
}

func (p *plain) await(context.Context) error { return nil }

// birth ends with the status, so whoever sees a gateway online has its values.
// It clears what the broker retains of tags that have gone.
func (p *plain) birth(c condition, values []change) []*paho.Publish {
	messages, born := p.data(values, false), make(map[string]bool, len(values))
	for _, v := range values {
		born[v.name] = true
	}
	for name := range p.born {
		if !born[name] {
			messages = append(messages, &paho.Publish{Topic: p.root + "tags/" + name, QoS: 1, Retain: true})
		}
	}
	p.born = born
	return append(messages, p.condition(c))
}

func (p *plain) data(changes []change, historical bool) []*paho.Publish {
	folder := "tags/"
	if historical {
		folder = "history/"
	}
	messages := make([]*paho.Publish, len(changes))
	for i, c := range changes {
		messages[i] = p.message(folder+c.name, !historical, plainValue{c.Value.JSON(), c.Quality.String(), time.Unix(0, c.Time).UTC(), c.Forced, c.unit})
	}
	return messages
}

func (p *plain) condition(c condition) *paho.Publish {
	return p.message("status", true, plainStatus{true, c.state, c.cause, c.dropped, time.Now().UTC()})
}

func (p *plain) hear(m *paho.Publish) []write {
	tag, ok := strings.CutPrefix(m.Topic, p.root+"set/")
	if !ok || m.Retain && len(m.Payload) == 0 { // which clears a retained message
		return nil
	}
	return []write{{tag: tag, value: func(t *plan.Tag) (iec.Value, error) { return parseValue(t, m.Payload) }}}
}

// parseValue takes a JSON value, an object with one as its "value", or what one
// would give to takt set.
func parseValue(tag *plan.Tag, payload []byte) (iec.Value, error) {
	text := strings.TrimSpace(textfile.Decode(payload))
	var value any = text
	isJSON := json.Valid([]byte(text))
	if isJSON {
		d := json.NewDecoder(strings.NewReader(text))
		d.UseNumber()
		_ = d.Decode(&value) // it is valid
	} else if text == "" || text[0] == '{' {
		value = nil
	}
	if object, ok := value.(map[string]any); ok {
		value = object["value"]
	}
	switch v := value.(type) {
	case bool:
		return tag.Parse(strconv.FormatBool(v))
	case json.Number:
		return tag.Parse(v.String())
	case string:
		if isJSON && tag.Type.Kind.IsString() && tag.Enum == nil {
			return tag.Fit(iec.Text(v)) // as it would be published: quotes in it are no literal's
		}
		return tag.Parse(v)
	}
	return iec.Value{}, errors.New(`the message holds no value; send one such as true, 12.5 or {"value": 12.5}`)
}

func (p *plain) answer(tag string, outcome error) *paho.Publish {
	result := plainResult{Tag: tag, OK: outcome == nil}
	if outcome != nil {
		result.Error = outcome.Error()
	}
	return p.message("result", false, result)
}
