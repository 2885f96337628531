package iodrv

import (
	"errors"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// Parse gives a driver its typed configuration. parse is the pure function with
// which [Library.Plan] has checked the device, so both halves read it alike.
//
// The driver returns the error, which fails the device. Planning has accepted the
// configuration, but perhaps the planning of another release: a device that is owed
// stop values is loaded from its stored Config. Warnings have been shown by then,
// and are dropped.
func Parse[T any](cfg *Config, parse func(*Config, *diag.List) T) (T, error) {
	var problems diag.List
	typed := parse(cfg, &problems)
	problems = slices.DeleteFunc(problems, func(p diag.Problem) bool { return p.Warning })
	if len(problems) == 0 {
		return typed, nil
	}
	var none T
	return none, errors.New(strings.ReplaceAll(strings.TrimSpace(problems[:min(len(problems), maxParseErrors)].String()), "\n", "; "))
}

// maxParseErrors keeps the message of a device short enough for the status.
const maxParseErrors = 3
