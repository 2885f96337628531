package mqtt

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
)

// plain is the format with a topic for each tag, and JSON in it.
type plain struct {
	root     string // of all topics
	retained retainedTopics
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

func (p *plain) message(topic string, retain bool, payload any) *message {
	data, _ := json.Marshal(payload) // the payloads always can be
	return &message{Topic: p.root + topic, QoS: 1, Retain: retain, Payload: data}
}

func (p *plain) begin(s *session) (*message, []string) {
	p.root = s.Group + "/" + s.node() + "/"
	p.retained.open(s.Address, p.root)
	return p.message("status", true, map[string]bool{"online": false}), []string{p.root + "set/+"}
}

func (p *plain) accepted() {}

func (p *plain) await(context.Context) error { return nil }

// birth ends with the status, so whoever sees a gateway online has its values.
// It clears what the broker retains of tags that have gone.
func (p *plain) birth(c condition, values []change) []*message {
	born := make([]string, len(values))
	for i, v := range values {
		born[i] = v.topic(false)
	}
	// A record that has not been made yet follows as a change.
	messages := p.data(slices.DeleteFunc(values, func(v change) bool { return v.isRecord && v.number == 0 }), false)
	for _, topic := range p.retained.replace(born) {
		messages = append(messages, &message{Topic: p.root + topic, QoS: 1, Retain: true})
	}
	return append(messages, p.condition(c))
}

func (p *plain) birthArrived() { p.retained.confirm() }

func (p *plain) data(changes []change, historical bool) []*message {
	messages := make([]*message, len(changes))
	for i, c := range changes {
		var payload any = json.RawMessage(c.Value.Text())
		if !c.isRecord {
			payload = plainValue{c.Value.JSON(), c.Quality.String(), time.Unix(0, c.Time).UTC(), c.Forced, c.unit}
		}
		messages[i] = p.message(c.topic(historical), !historical, payload)
	}
	return messages
}

// topic returns a point's topic below the root.
func (d declaration) topic(historical bool) string {
	switch {
	case historical:
		return "history/" + d.name
	case d.isRecord:
		return d.name
	}
	return "tags/" + d.name
}

func (p *plain) condition(c condition) *message {
	return p.message("status", true, plainStatus{true, c.state, c.cause, c.dropped, time.Now().UTC()})
}

func (p *plain) hear(m *message) []write {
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

func (p *plain) answer(tag string, outcome error) *message {
	result := plainResult{Tag: tag, OK: outcome == nil}
	if outcome != nil {
		result.Error = outcome.Error()
	}
	return p.message("result", false, result)
}
