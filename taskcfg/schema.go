package taskcfg

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/yamlfile"
	"github.com/taktplc/takt/schemas"
)

// A subschema holds what the reader needs of a part of the schema, to turn YAML as people write
// it (Interval, "yes", 16#1F) into the JSON that the schema speaks of.
type subschema struct {
	Ref         string `json:"$ref"`
	Type        any
	Enum        []any
	Const       any
	Properties  map[string]*subschema
	Additional  any `json:"additionalProperties"`
	Items       *subschema
	Definitions map[string]*subschema

	types      []string
	spelling   map[string]string // the properties, by their names in lower case
	additional *subschema
}

var projectSchema = sync.OnceValue(func() *subschema {
	var root *subschema
	if err := json.Unmarshal(schemas.Project.JSON(), &root); err != nil {
		panic("taskcfg: the embedded schema is no JSON: " + err.Error())
	}
	for _, r := range root.Definitions {
		r.link(root)
	}
	return root.link(root)
})

// link returns the subschema that r stands for, with its references resolved.
func (r *subschema) link(root *subschema) *subschema {
	if r == nil {
		return nil
	}
	if name, ok := strings.CutPrefix(r.Ref, "#/definitions/"); ok {
		return root.Definitions[name]
	}
	types, several := r.Type.([]any)
	if !several {
		types = []any{r.Type}
	}
	for _, t := range types {
		name, _ := t.(string)
		r.types = append(r.types, name)
	}
	r.spelling = map[string]string{}
	for key, property := range r.Properties {
		r.Properties[key], r.spelling[strings.ToLower(key)] = property.link(root), key
	}
	if schema, ok := r.Additional.(map[string]any); ok {
		ref, _ := schema["$ref"].(string)
		r.additional = (&subschema{Ref: ref}).link(root)
	}
	r.Items = r.Items.link(root)
	return r
}

func (r *subschema) takes(typ string) bool { return slices.Contains(r.types, typ) }

// isClosed reports whether a key that the schema does not name is a mistake.
func (r *subschema) isClosed() bool {
	open, isBool := r.Additional.(bool)
	return isBool && !open
}

func (r *subschema) wantsMapping() bool { return r != nil && len(r.types) == 1 && r.takes("object") }

// member returns the schema's spelling of a key, and the subschema for its value:
// nil if the schema does not look at that.
func (r *subschema) member(key string) (string, *subschema) {
	if property := r.Properties[key]; property != nil {
		return key, property
	}
	if known, ok := r.spelling[strings.ToLower(key)]; ok {
		return known, r.Properties[known]
	}
	return key, r.additional
}

// scalar returns the JSON value of n. Text that the schema takes whatever it
// says becomes "", so that entries which differ in nothing else have one shape.
func (r *subschema) scalar(n *yaml.Node) any {
	switch {
	case yamlfile.IsNull(n):
		return nil
	case r.Enum != nil:
		for _, choice := range r.Enum {
			if text, ok := choice.(string); ok && strings.EqualFold(text, strings.TrimSpace(n.Value)) {
				return text
			}
		}
	case r.takes("string"):
		return ""
	case r.takes("boolean"):
		if on, ok := parseBool(n.Value); ok {
			return on
		}
	case r.takes("integer"):
		if v, err := iec.Parse(iec.LINT.Type(), n.Value); err == nil {
			return v.Int()
		}
	}
	return n.Value
}

func parseBool(text string) (value, ok bool) {
	v, err := iec.Parse(iec.BOOL.Type(), text)
	return err == nil && v.Bool(), err == nil
}

// A schemaCheck validates a tree. The validator is slow, and a long list holds
// few shapes of entry, so it gets to see each shape once.
type schemaCheck struct {
	file    string
	errors  *errorCount
	misfits int                           // keys and entries so far that are sure to be mistakes
	alike   map[*yaml.Node][][]*yaml.Node // the entries of a list, by shape
	shape   []byte
}

// checkSchema reports what does not fit the schema, and returns those values.
func checkSchema(file string, root *yaml.Node, errors *errorCount) (rejected map[*yaml.Node]bool) {
	c := schemaCheck{file: file, errors: errors, alike: map[*yaml.Node][][]*yaml.Node{}}
	c.appendShape(root, projectSchema())
	rejected = map[*yaml.Node]bool{}
	for _, finding := range schemas.Project.Validate(c.value(root, projectSchema())) {
		c.report(root, root.Line, finding.Path, finding.Message, rejected)
	}
	return rejected
}

// appendShape writes down all that the schema can tell about n, and groups the entries of its lists.
func (c *schemaCheck) appendShape(n *yaml.Node, r *subschema) {
	switch {
	case r == nil:
	case n.Kind == yaml.MappingNode:
		c.shape = append(c.shape, '{')
		for i := 0; i < len(n.Content); i += 2 {
			key, inner := r.member(n.Content[i].Value)
			c.appendText(key)
			c.appendShape(n.Content[i+1], inner)
		}
		c.shape = append(c.shape, '}')
	case n.Kind == yaml.SequenceNode:
		c.shape = append(c.shape, '[')
		var groups [][]*yaml.Node
		seen := map[string]int{}
		for _, entry := range n.Content {
			start := len(c.shape)
			c.appendShape(entry, r.Items)
			if i, ok := seen[string(c.shape[start:])]; ok {
				groups[i], c.shape = append(groups[i], entry), c.shape[:start]
			} else {
				seen[string(c.shape[start:])], groups = len(groups), append(groups, []*yaml.Node{entry})
			}
		}
		c.alike[n], c.shape = groups, append(c.shape, ']')
	case yamlfile.IsNull(n):
		c.shape = append(c.shape, '~')
	case r.Enum == nil && r.takes("string"):
		c.appendText("")
	default:
		c.appendText(n.Value)
	}
}

func (c *schemaCheck) appendText(s string) {
	c.shape = append(append(strconv.AppendInt(c.shape, int64(len(s)), 10), ':'), s...)
}

// value returns n as JSON, with one entry for each shape in a list.
func (c *schemaCheck) value(n *yaml.Node, r *subschema) any {
	switch {
	case r == nil:
		return nil
	case n.Kind == yaml.MappingNode:
		object := make(map[string]any, len(n.Content)/2)
		for i := 0; i < len(n.Content); i += 2 {
			key, inner := r.member(n.Content[i].Value)
			if inner == nil && r.isClosed() && !c.admitsMisfit() {
				continue
			}
			object[key] = c.value(n.Content[i+1], inner)
		}
		return object
	case n.Kind == yaml.SequenceNode:
		list := []any{}
		for _, group := range c.alike[n] {
			if r.Items.wantsMapping() && group[0].Kind != yaml.MappingNode && !c.admitsMisfit() {
				break
			}
			list = append(list, c.value(group[0], r.Items))
		}
		return list
	}
	return r.scalar(n)
}

// admitsMisfit keeps from the validator the mistakes that would not be reported anyway.
func (c *schemaCheck) admitsMisfit() bool {
	c.misfits++
	return c.misfits <= yamlfile.MaxErrors+1
}

// report follows a finding's path from n, to every entry that has the shape at fault.
func (c *schemaCheck) report(n *yaml.Node, line int, path []string, message string, rejected map[*yaml.Node]bool) {
	if len(path) > 0 && n.Kind == yaml.SequenceNode {
		if i, err := strconv.Atoi(path[0]); err == nil && i < len(c.alike[n]) {
			for _, entry := range c.alike[n][i] {
				c.report(entry, entry.Line, path[1:], message, rejected)
			}
			return
		}
	}
	if len(path) > 0 && n.Kind == yaml.MappingNode {
		for i := 0; i < len(n.Content); i += 2 {
			if key := n.Content[i]; strings.EqualFold(key.Value, path[0]) {
				c.report(n.Content[i+1], key.Line, path[1:], message, rejected)
				return
			}
		}
	}
	if !c.errors.tooMany() {
		c.errors.problems.Errorf(diag.Pos{File: c.file, Line: line}, "%s", message)
		rejected[n] = true
	}
}
