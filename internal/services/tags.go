package services

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	// maxWatched bounds the tags of all requests together. A client that has
	// stopped reading holds some 80 bytes for each of its own.
	maxWatched = 1_000_000

	// A stream rests this long for each tag that it has sent, up to a heartbeat.
	// So a client's cost has a bound however much changes.
	restPerTag = 50 * time.Microsecond
)

func (s *services) tags(w http.ResponseWriter, r *http.Request) error {
	readings, err := s.mirror.Read(r.Context(), r.URL.Query()["tag"]...)
	if err != nil {
		return err
	}
	release, err := s.watched.take(len(readings), maxWatched, "tags")
	if err != nil {
		return err
	}
	defer release()
	encode := appendTag
	if r.URL.Query().Get("detail") == "true" {
		p, err := s.mirror.Plan(r.Context())
		if err != nil {
			return err
		}
		encode = func(to []byte, r *mirror.Reading) []byte { return appendJSON(to, detailed(p, r)) }
	}
	out := bufio.NewWriterSize(begin(w, "application/json"), bufferSize)
	writeList(out, readings, encode)
	fmt.Fprintln(out)
	_ = out.Flush() // fails only if the client has gone
	return nil
}

func (s *services) changes(w http.ResponseWriter, r *http.Request) error {
	subscription, err := s.mirror.Subscribe(r.Context(), r.URL.Query()["tag"]...)
	if err != nil {
		return err
	}
	defer subscription.Close()
	if r.URL.Query().Get("reasons") == "true" {
		subscription.FollowReasons()
	}
	release, err := s.watched.take(subscription.Len(), maxWatched, "tags")
	if err != nil {
		return err
	}
	defer release()
	var rested time.Time
	return s.stream(w, r, func(out *events) error {
		ctx, cancel := context.WithTimeout(r.Context(), heartbeat)
		defer cancel()
		rt.Pause(ctx, time.Until(rested))
		u, err := subscription.Next(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
		if !u.Full {
			rested = time.Now().Add(min(heartbeat, restPerTag*time.Duration(len(u.Readings))))
		}
		fmt.Fprintf(out, `data: {"state":%q,"cause":%s,"full":%t,"tags":`, u.State, appendJSON(nil, u.Cause), u.Full)
		writeList(out.Writer, u.Readings, appendTag)
		fmt.Fprint(out, "}\n\n")
		return nil
	})
}

// writeList encodes one tag at a time, so that a slow client holds no whole answer.
func writeList(out *bufio.Writer, readings []mirror.Reading, encode func([]byte, *mirror.Reading) []byte) {
	item := []byte("[")
	for i := range readings {
		if i > 0 {
			item = append(item, ',')
		}
		item = encode(item, &readings[i])
		if _, err := out.Write(item); err != nil {
			return
		}
		item = item[:0]
	}
	_, _ = out.Write(append(item, ']'))
}

func (s *services) read(ctx context.Context, names ...string) ([]api.Tag, error) {
	readings, err := s.mirror.Read(ctx, names...)
	tags := make([]api.Tag, len(readings))
	for i := range readings {
		tags[i] = asTag(&readings[i])
	}
	return tags, err
}

func asTag(r *mirror.Reading) api.Tag {
	t := api.Tag{
		Tag: r.Name, Value: r.Value.JSON(), Quality: r.Quality.String(), Time: time.Unix(0, r.Time).UTC(), Forced: r.Forced,
		Text: r.Tag.Format(r.Value), Type: r.Tag.Type.String(), Direction: r.Tag.Direction.String(), Unit: r.Tag.Unit, Alias: r.Tag.Alias,
		Reason: r.Reason,
	}
	if r.Name == r.Tag.Alias {
		t.Alias = r.Tag.Name
	}
	return t
}

func detailed(p *plan.Plan, r *mirror.Reading) api.TagDetail {
	tag := r.Tag
	d := api.TagDetail{Tag: asTag(r), Address: tag.Address, Description: tag.Description, Owner: tag.Owner, Min: given(tag.Min), Max: given(tag.Max)}
	// If a reload came between, p is newer than the tag. The client then sees another plan in the status.
	if tag.Device != plan.None && tag.Device < len(p.Devices) {
		d.Device = p.Devices[tag.Device].Name
	}
	if tag.Rule != nil && tag.Rule.Source < len(p.Tags) {
		source := &p.Tags[tag.Rule.Source]
		d.Owner = "from: " + cmp.Or(source.Alias, source.Name)
	}
	for _, e := range tag.Enum {
		d.Enum = append(d.Enum, e.Name)
	}
	return d
}

func given(v iec.Value) string {
	if v == (iec.Value{}) {
		return ""
	}
	return v.String()
}

// appendTag gives what encoding/json makes of asTag, without its reflection:
// this is where the services spend their time under load.
func appendTag(b []byte, r *mirror.Reading) []byte {
	t := asTag(r)
	b = appendString(append(b, `{"tag":`...), t.Tag)
	b = append(b, `,"value":`...)
	switch v := t.Value.(type) {
	case bool:
		b = strconv.AppendBool(b, v)
	case json.Number:
		b = append(b, v...)
	default:
		b = appendJSON(b, v)
	}
	b = appendString(append(b, `,"quality":`...), t.Quality)
	b = t.Time.AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano)
	b = strconv.AppendBool(append(b, `","forced":`...), t.Forced)
	b = appendString(append(b, `,"text":`...), t.Text)
	b = appendString(append(b, `,"type":`...), t.Type)
	b = appendString(append(b, `,"direction":`...), t.Direction)
	if t.Unit != "" {
		b = appendString(append(b, `,"unit":`...), t.Unit)
	}
	if t.Alias != "" {
		b = appendString(append(b, `,"alias":`...), t.Alias)
	}
	if t.Reason != "" {
		b = appendString(append(b, `,"reason":`...), t.Reason)
	}
	return append(b, '}')
}

func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			return appendJSON(b, s)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

func appendJSON(b []byte, v any) []byte {
	encoded, _ := json.Marshal(v) // the API's types always can be
	return append(b, encoded...)
}
