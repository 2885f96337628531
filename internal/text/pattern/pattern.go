// Package pattern compiles a regular expression when it is first used. Each of
// takt's processes initialises every package, so one with many patterns would
// delay the first cycle. Any goroutine may use a pattern.
package pattern

import (
	"regexp"
	"sync"
)

// Lazy returns a function that gives [regexp.MustCompile] of expression.
func Lazy(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
