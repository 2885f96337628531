package devdesc

import (
	"cmp"
	"strings"
)

// texts resolves the name="local:X" of an element that holds a text for people.
type texts struct {
	english, other map[string]string // the string tables, by "namespace:identifier"
	shared         map[string]bool   // keys that elements with different texts of their own refer to
}

func readTexts(root element) *texts {
	t := &texts{english: map[string]string{}, other: map[string]string{}, shared: map[string]bool{}}
	own := map[string]string{}
	root.walk(func(e element) {
		if e.is("Strings") {
			t.addTable(e)
		}
		key := e.attr("name")
		if !strings.Contains(key, ":") {
			return
		}
		if text := e.text(); own[key] == "" {
			own[key] = text
		} else if text != "" && text != own[key] {
			t.shared[key] = true
		}
	})
	return t
}

func (t *texts) addTable(table element) {
	namespace := table.attr("namespace")
	for language := range table.children("Language") {
		into := t.other
		if lang := strings.ToLower(language.attr("lang")); lang == "en" || strings.HasPrefix(lang, "en-") {
			into = t.english
		}
		for s := range language.children("String") {
			if key := namespace + ":" + s.attr("identifier"); into[key] == "" {
				into[key] = oneLine(s)
			}
		}
	}
}

// of returns the text of e, on one line. Vendors copy elements without changing
// the key, so where elements share a key, their own texts count.
func (t *texts) of(e element) string {
	key, own := e.attr("name"), oneLine(e)
	if t.shared[key] && own != "" {
		return own
	}
	return cmp.Or(t.english[key], own, t.other[key])
}

func oneLine(e element) string { return strings.Join(strings.Fields(e.rawText()), " ") }
