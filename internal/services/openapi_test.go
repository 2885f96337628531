package services

import (
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

type schema struct {
	Ref        string `yaml:"$ref"`
	Type       any
	Items      *schema
	Properties map[string]schema
}

type document struct {
	Paths map[string]map[string]struct {
		Role api.Role `yaml:"x-role"`
	}
	Components struct{ Schemas map[string]schema }
}

func described(t *testing.T) (d document) {
	if err := yaml.Unmarshal(api.OpenAPI, &d); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestOpenAPIHasTheRoutesAndTheirRoles(t *testing.T) {
	roles := map[string]api.Role{}
	for path, operations := range described(t).Paths {
		for method, operation := range operations {
			roles[strings.ToUpper(method)+" "+path] = operation.Role
		}
	}
	for _, r := range new(services).routes() {
		name := r.method + " " + r.path
		if roles[name] != r.role {
			t.Errorf("%s needs %s, and is described with %q", name, r.role, roles[name])
		}
		delete(roles, name)
	}
	for name := range roles {
		t.Errorf("%s is described but not served", name)
	}
}

func TestOpenAPIHasTheFieldsOfTheTypes(t *testing.T) {
	schemas := described(t).Components.Schemas
	for _, ref := range regexp.MustCompile(`#/components/schemas/(\w+)`).FindAllSubmatch(api.OpenAPI, -1) {
		if _, ok := schemas[string(ref[1])]; !ok {
			t.Errorf("%s leads nowhere", ref[0])
		}
	}
	for _, value := range []any{
		api.Error{}, diag.Problem{}, api.Login{}, api.Identity{}, api.PasswordChange{}, api.Account{}, api.NewAccount{}, api.AccountChange{},
		api.Status{}, api.Debt{}, api.WriteOff{}, api.BadTags{}, api.MQTT{}, api.ModbusServer{}, api.Usage{}, api.Quantiles{}, api.Task{}, api.TaskDetail{}, api.Device{}, api.DeviceDetail{}, api.Param{},
		api.Tag{}, api.TagDetail{}, api.Changes{}, api.Samples{}, api.Frame{}, api.Event{}, api.AuditEntry{},
		api.Write{}, api.Unforce{}, api.Released{}, api.Transition{}, api.Query{}, api.Scan{}, api.Found{}, api.Parameter{},
		api.Catalogue{}, api.Description{}, api.Project{}, api.File{}, api.Edits{}, api.Preview{}, api.Change{}, api.Reloaded{},
	} {
		typ := reflect.TypeOf(value)
		properties := schemas[typ.Name()].Properties
		delete(schemas, typ.Name())
		for _, field := range fields(typ) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if property, ok := properties[name]; name != "-" && !(ok && fits(property, field.Type)) {
				t.Errorf("%s.%s is a %v, and is described as %+v", typ.Name(), name, field.Type, property)
			}
			delete(properties, name)
		}
		for name := range properties {
			t.Errorf("%s has no %s", typ.Name(), name)
		}
	}
	if len(schemas) > 0 {
		t.Errorf("no type is compared with %v", slices.Collect(maps.Keys(schemas)))
	}
}

func fields(t reflect.Type) (all []reflect.StructField) {
	for field := range t.Fields() {
		if field.Anonymous {
			all = append(all, fields(field.Type)...)
			continue
		}
		// As in JSON, a field replaces an embedded one of its name.
		all = slices.DeleteFunc(all, func(embedded reflect.StructField) bool { return embedded.Tag == field.Tag })
		all = append(all, field)
	}
	return all
}

func fits(s schema, t reflect.Type) bool {
	switch kind := t.Kind(); {
	case kind == reflect.Interface:
		return true
	case kind == reflect.Slice, kind == reflect.Array:
		return s.Items != nil && fits(*s.Items, t.Elem())
	case kind == reflect.String, t.Name() == "Time":
		return s.Type == "string" || s.Type == nil && s.Ref == "" // an enumeration
	case kind == reflect.Struct:
		return strings.HasSuffix(s.Ref, "/"+t.Name())
	}
	return s.Type == map[reflect.Kind]string{
		reflect.Bool: "boolean", reflect.Map: "object", reflect.Float64: "number",
		reflect.Int: "integer", reflect.Int64: "integer", reflect.Uint64: "integer",
	}[t.Kind()]
}
