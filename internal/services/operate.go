package services

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
)

// write serves set and force, which differ only in what the core does.
func (s *services) write(do func(context.Context, string, iec.Value) error) func(context.Context, api.Write) (api.Tag, error) {
	return func(ctx context.Context, w api.Write) (api.Tag, error) {
		text, ok := literal(w.Value)
		setAuditTarget(ctx, w.Tag, text)
		if !ok || w.Tag == "" {
			return api.Tag{}, badRequest(`give a tag and a value, as in {"tag": "pump", "value": true}`)
		}
		tag, err := s.mirror.KnownTag(ctx, w.Tag)
		if err != nil {
			return api.Tag{}, err
		}
		v, err := tag.Parse(text)
		if err != nil {
			return api.Tag{}, badRequest("%v", err)
		}
		setAuditTarget(ctx, tag.Name, v.String())
		if err := do(ctx, tag.Name, v); err != nil {
			return api.Tag{}, err
		}
		now, err := s.read(ctx, w.Tag)
		if err != nil {
			return api.Tag{}, &api.Error{Status: http.StatusServiceUnavailable, Message: "the value was written, but then " + err.Error()}
		}
		return now[0], nil
	}
}

func literal(value any) (string, bool) {
	switch v := value.(type) {
	case string:
		return v, true
	case json.Number:
		return v.String(), true
	case bool:
		return strconv.FormatBool(v), true
	}
	return "", false
}

func (s *services) unforce(ctx context.Context, u api.Unforce) (api.Released, error) {
	released := api.Released{Tags: []string{}}
	if u.All == (u.Tag != "") {
		return released, badRequest(`give either a tag or "all": true`)
	}
	var only *plan.Tag
	if u.All {
		s.mirror.SyncBriefly(ctx)
	} else {
		var err error
		only, err = s.mirror.KnownTag(ctx, u.Tag)
		if err != nil {
			return released, err
		}
	}
	for _, name := range s.mirror.Forced() {
		switch {
		case u.All:
		case name != only.Name:
			continue
		case iec.Fold(u.Tag) == iec.Fold(only.Alias):
			name = only.Alias
		}
		released.Tags = append(released.Tags, name)
	}
	setAuditTarget(ctx, cmp.Or(u.Tag, "all"), strings.Join(released.Tags, ", "))
	return released, s.core.Unforce(ctx, u.Tag)
}

func (s *services) query(ctx context.Context, q api.Query) ([]api.Tag, error) {
	if len(q.Tags) == 0 {
		return nil, badRequest(`name what to read, as in {"tags": ["Meter.power"]}`)
	}
	readings, err := s.mirror.Read(ctx, q.Tags...)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(readings))
	for i, r := range readings {
		names[i] = r.Name
	}
	if err := s.core.Query(ctx, names); err != nil {
		return nil, err
	}
	return s.read(ctx, names...)
}

func (s *services) scan(ctx context.Context, scan api.Scan) ([]api.Found, error) {
	device, err := s.device(ctx, scan.Device)
	if err != nil {
		return nil, err
	}
	found, err := s.core.Scan(ctx, device.Name)
	list := make([]api.Found, len(found))
	for i, f := range found {
		list[i] = api.Found{Address: f.Address, Detail: f.Note, Device: f.Device, Params: f.Params}
	}
	return list, err
}

func (s *services) device(ctx context.Context, name string) (*plan.Device, error) {
	p, err := s.mirror.Plan(ctx)
	if err != nil {
		return nil, err
	}
	known := make([]string, len(p.Devices))
	for i := range p.Devices {
		known[i] = p.Devices[i].Name
		if iec.Fold(known[i]) == iec.Fold(name) {
			return &p.Devices[i], nil
		}
	}
	return nil, &api.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("there is no device %q; %s", name, diag.Suggest(name, known, "there are"))}
}
