package literal

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// IsList reports whether text stands in brackets of any kind.
func IsList(text string) bool {
	if len(text) < 2 {
		return false
	}
	i := strings.IndexByte("[{(", text[0])
	return i >= 0 && text[len(text)-1] == "]})"[i]
}

var (
	named    = regexp.MustCompile(`^([\pL_][\pL\pN_ ]*?)\s*(?::=|=|:\s)\s*`)
	repeated = regexp.MustCompile(`(?s)^(\d{1,9})\s*\((.*)\)$`)
)

// CutName takes an entry of a structure, such as "gain := 2", apart. The name is "" if there is none.
func CutName(entry string) (name, value string) {
	if m := named.FindStringSubmatch(entry); m != nil {
		return m[1], entry[len(m[0]):]
	}
	return "", entry
}

// CutCount takes an entry of an array, such as "8(0)", apart. The count is 1 if there is none.
func CutCount(entry string) (count int64, value string) {
	if m := repeated.FindStringSubmatch(entry); m != nil {
		count, _ = strconv.ParseInt(m[1], 10, 64) // nine digits fit
		return count, strings.TrimSpace(m[2])
	}
	return 1, entry
}

// Entries cuts a text that [IsList] at the commas outside inner brackets and
// quotes. It refuses more than limit entries.
func Entries(list string, limit int) (entries []string, err error) {
	text := list[1 : len(list)-1]
	var quote byte
	depth, start := 0, 0
	for i := 0; i < len(text) && depth >= 0; i++ {
		switch c := text[i]; {
		case quote != 0 && c == '$':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '[' || c == '(' || c == '{':
			depth++
		case c == ']' || c == ')' || c == '}':
			depth--
		case c == ',' && depth == 0:
			entries = append(entries, strings.TrimSpace(text[start:i]))
			start = i + 1
			if len(entries) > limit {
				return nil, fmt.Errorf("the list has more than %d values; shorten it", limit)
			}
		}
	}
	if depth != 0 || quote != 0 {
		return nil, errors.New("a bracket or quote in the list has no partner; add it")
	}
	if last := strings.TrimSpace(text[start:]); last != "" {
		entries = append(entries, last)
	}
	return entries, nil
}
