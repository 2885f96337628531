package iolist

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/diag"
)

func TestPatchKeepsCommentsAndLayout(t *testing.T) {
	for _, c := range []struct{ text, means, want string }{
		{"a: {ü: ö,  c: 'it''s'} # x\n", "a: {ü: ö, c: d, e: f}", "a: {ü: ö,  c: d, e: f} # x\n"},
		{"a: {b: 1, c: 2, d: 3}", "a: {c: 2}", "a: {c: 2}"},
		{"a: {b: 1, c: 2}", "a: {d: 3}", "a: {d: 3}"},
		{"a: {} # x", "a: {d: 3}", "a: {d: 3} # x"},
		{"a:\n  b: 1 # x\n  c: 2\n  d: 3\n", "a: {d: 3}", "a:\n   # x\n  d: 3\n"},
		{"a:\n  b: 1\nc: 2\n", "{a: {}, c: 2}", "a:\n  {}\nc: 2\n"},
		{"a:\n  b: 1\nc: 2\n", "{a: {d: 3}, c: 2}", "a:\n  d: 3\nc: 2\n"},
		{"points: # x\nb: 1\n", "{points: [{c: 2}], b: 1}", "points: # x\n  - {c: 2}\nb: 1\n"},
		{"points: []", "points: [a, b]", "points:\n  - a\n  - b"},
		{"a:\n- b: 1\n\n# x\nc: 2", "{a: [{b: 1, d: 3}, e], c: 2}", "a:\n- b: 1\n  d: 3\n- e\n\n# x\nc: 2"},
		{"a:\n  b: |\n    # text\n", "a: {b: \"# text\\n\", c: 1}", "a:\n  b: |\n    # text\n  c: 1\n"},
		{"a: &x {u: 1}\nb: {<<: *x, n: 2}", "{a: {u: 1}, b: {u: 3, n: 2}}", "a: &x {u: 1}\nb: {<<: *x, n: 2, u: 3}"},
		{"a: &x {u: 1}\nb: {n: 2, <<: *x}", "{a: {u: 1}, b: {u: 1, n: 2, v: 4}}", "a: &x {u: 1}\nb: {n: 2, v: 4, <<: *x}"},
		{"a: &x 1\nb: *x", "{a: 1, b: 2}", "a: &x 1\nb: 2"},
		// These cannot be done.
		{"a: &x 1\nb: *x", "{a: 2, b: 1}", ""},
		{"a: &x {u: 1}\nb: *x", "{a: {u: 1}, b: {u: 2}}", ""},
		{"a: {b: 1, # x\n  c: 2}", "a: {b: 1}", ""},
		{"a: >\n  text\n", "a: b", ""},
	} {
		got, ok := patch(c.text, parse(c.means))
		if ok != (c.want != "") || ok && got != c.want {
			t.Errorf("%q to %q: got %q, %v; want %q", c.text, c.means, got, ok, c.want)
		}
	}
}

func TestAnyTextStaysAValue(t *testing.T) {
	for _, text := range []string{"a: b", "a, b", "x #y", "16#FF", "null", "~", "*a", "- a", "a\nb", "“a”", `a\"`, "a\u00a0b", "a\u2028b", "}", "<<", "-5"} {
		if got := get(parse("{k: "+flow(scalar(text))+"}"), "k"); isNull(got) || got.Value != text {
			t.Errorf("%q is written as %s", text, flow(scalar(text)))
		}
	}
}

func TestGuard(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "'=1+1", "+K1": "'+K1", "-K1": "'-K1", "@a": "'@a", "\t=1": "'\t=1", "'=1": "''=1",
		"00001": "'00001", "1-2": "'1-2", "40001": "40001", "-5": "-5", "'text'": "'text'", "": "",
	} {
		if got := guard(cell); got != want || restore(got) != cell {
			t.Errorf("%q: got %q and back %q, want %q", cell, got, restore(got), want)
		}
	}
}

func TestSheetsThatCannotBeRead(t *testing.T) {
	for text, want := range map[string]string{
		"a;b\n1;2\n":                            "x.csv:1: no row names the columns",
		"PK\x03\x04":                            "x.csv: this is a workbook",
		"Name;Address\n\"a;40001\nb;40002\n":    "x.csv:2: a quote in this row",
		"sep=;\nName;Address\n2\" pipe;40001\n": "",
	} {
		var problems diag.List
		readSheet("x.csv", text, nil, &problems)
		if !strings.HasPrefix(problems.String(), want) || problems.Failed() != (want != "") {
			t.Errorf("%q: got %q, want %q", text, problems, want)
		}
	}
}
