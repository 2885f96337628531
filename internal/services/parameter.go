package services

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/iodrv"
)

func (s *services) readParameter(r *http.Request) (api.Parameter, error) {
	device, param, err := s.parameter(r.Context(), r.URL.Query().Get("device"), r.URL.Query().Get("name"))
	if err != nil {
		return api.Parameter{}, err
	}
	v, err := s.core.ReadParameter(r.Context(), device, param.ID)
	return api.Parameter{Device: device, Name: param.Name, Value: v.String()}, err
}

func (s *services) writeParameter(ctx context.Context, w api.Parameter) (api.Parameter, error) {
	text, ok := literal(w.Value)
	setAuditTarget(ctx, w.Device+" "+w.Name, text)
	if !ok {
		return w, badRequest(`give a value, as in {"device": "Air", "name": "Gain", "value": 4}`)
	}
	device, param, err := s.parameter(ctx, w.Device, w.Name)
	if err != nil {
		return w, err
	}
	v, err := iec.Parse(param.Value.Kind().Type(), text)
	if err != nil {
		return w, badRequest("%s: %v", param.Name, err)
	}
	setAuditTarget(ctx, device+" "+param.Name, v.String())
	return api.Parameter{Device: device, Name: param.Name, Value: v.String()}, s.core.WriteParameter(ctx, device, param.ID, v)
}

// parameter finds a parameter by its name or id, and how its device's name is spelled.
func (s *services) parameter(ctx context.Context, device, name string) (string, iodrv.Param, error) {
	d, err := s.device(ctx, device)
	if err != nil {
		return "", iodrv.Param{}, err
	}
	id, notID := iec.Parse(iec.UDINT.Type(), name)
	var known []string
	for _, p := range d.Params {
		known = append(known, p.Name)
		switch {
		case !strings.EqualFold(p.Name, name) && (notID != nil || id.Bits() != uint64(p.ID)):
		case p.Elements != nil:
			return "", p, badRequest("%s is an array or a structure; change it in takt.yaml, and reload", p.Name)
		default:
			return d.Name, p, nil
		}
	}
	message := fmt.Sprintf("%s has no parameter %.60q; %s", d.Name, name, diag.Suggest(name, known, "it has"))
	return "", iodrv.Param{}, &api.Error{Status: http.StatusNotFound, Message: message}
}
