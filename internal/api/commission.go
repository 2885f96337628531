package api

import (
	_ "embed" // for OpenAPI

	"github.com/taktplc/takt/diag"
)

// OpenAPI describes every route. Tests hold it to the routes and to these types.
//
//go:embed openapi.yaml
var OpenAPI []byte

// TaskDetail is a task with its settings and histograms.
type TaskDetail struct {
	Task
	Type             string    `json:"type"`
	Priority         int       `json:"priority"`
	WatchdogUs       int64     `json:"watchdogUs"` // 0 if it is off
	Programs         []string  `json:"programs"`
	LatencyHistogram Histogram `json:"latencyHistogram"`
	ExecHistogram    Histogram `json:"execHistogram"`
}

// A Histogram counts at i the times below 2^i µs that no earlier bin has. The
// last takes all the rest.
type Histogram [24]uint64

// DeviceDetail is a node of the device tree.
type DeviceDetail struct {
	Device
	Parent      string   `json:"parent"`
	Description string   `json:"description"`
	Driver      string   `json:"driver"`
	Simulated   bool     `json:"simulated"` // the same as in Device
	Task        string   `json:"task"`
	Line        int      `json:"line"`
	Tags        int      `json:"tags"`
	Health      string   `json:"health"`
	Diagnosis   []string `json:"diagnosis"`
	Params      []Param  `json:"params"`
}

// Param is a device's parameter as it was planned.
type Param struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Given bool   `json:"given"` // by the project; else it is the default
}

// TagDetail is a tag with what only a reload can change of it.
type TagDetail struct {
	Tag
	Device      string   `json:"device,omitempty"`
	Address     string   `json:"address,omitempty"`
	Description string   `json:"description,omitempty"`
	Owner       string   `json:"owner,omitempty"`
	Min         string   `json:"min,omitempty"`
	Max         string   `json:"max,omitempty"`
	Enum        []string `json:"enum,omitempty"`
}

// Samples is one event of the scope.
type Samples struct {
	Task       string   `json:"task"`
	IntervalUs int64    `json:"intervalUs"`
	Tags       []string `json:"tags"`
	// Each row is the start of a pass in µs since 1970, then for each tag a
	// number, or nil unless its value was good.
	Rows [][]any `json:"rows"`
	Lost uint64  `json:"lost"` // passes that were missed after these
}

// Project holds the files that an engineer writes.
type Project struct {
	Files []File `json:"files"`
	// Reloaded is in the answer to a save that was to reload too.
	Reloaded Reloaded `json:"reloaded,omitzero"`
}

// File is takt.yaml or a program, as it is stored or as it shall be.
type File struct {
	Path     string `json:"path"`
	Text     string `json:"text"`
	Revision string `json:"revision"` // of what is stored; "" for no file
	Remove   bool   `json:"remove,omitempty"`
}

// Edits is the body of check and save.
type Edits struct {
	Files  []File `json:"files"`
	Reload bool   `json:"reload,omitempty"`
}

// Preview answers check.
type Preview struct {
	OK       bool      `json:"ok"`
	Problems diag.List `json:"problems"`
	Changes  []Change  `json:"changes"`
}
