// Package api is takt's HTTP API as both sides see it: the JSON types, which
// the services produce, and a [Client], which the command line uses.
//
// Users' scripts rely on the JSON names: add fields, but never rename or drop
// one. openapi.yaml describes the routes.
package api

import (
	"path/filepath"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// Prefix starts the path of every route.
const Prefix = "/api/v1"

// Socket returns the path of the API's Unix socket in a state folder.
func Socket(stateDir string) string { return filepath.Join(stateDir, "api.sock") }

// The states of the PLC.
const (
	Run   = "RUN"
	Stop  = "STOP"
	Fault = "FAULT"
)

// The qualities of a value.
const (
	Initial = "initial"
	Good    = "good"
	Bad     = "bad"
)

// Status is the PLC's state, with that of each task and device.
type Status struct {
	State         string         `json:"state"`
	Cause         string         `json:"cause"` // of a FAULT
	CorePid       int            `json:"corePid"`
	ServicesPid   int            `json:"servicesPid"`
	Project       string         `json:"project"`
	Simulated     bool           `json:"simulated"`
	RealTime      bool           `json:"realTime"` // whether the tasks got real-time priority
	Forces        int            `json:"forces"`   // how many tags are forced
	Forced        []string       `json:"forced,omitempty"`
	Owed          []Debt         `json:"owed"`          // stop values that are not confirmed
	BadTags       int            `json:"badTags"`       // how many tags are bad
	Bad           []BadTags      `json:"bad,omitempty"` // why; the first hundred reasons
	Plan          string         `json:"plan"`          // changes with each reload that changes anything
	Tasks         []Task         `json:"tasks"`
	Devices       []Device       `json:"devices"`
	MQTT          MQTT           `json:"mqtt,omitzero"`
	ModbusServers []ModbusServer `json:"modbusServers,omitempty"`
	Core          Usage          `json:"core"`
	Services      Usage          `json:"services"`
}

// Usage is what the Go runtime of a process holds.
type Usage struct {
	HeapBytes   uint64 `json:"heapBytes"` // garbage included
	Collections uint64 `json:"collections"`
	Goroutines  uint64 `json:"goroutines"`
}

// Task holds a task's counters.
type Task struct {
	Name       string    `json:"name"`
	IntervalUs int64     `json:"intervalUs"` // 0 unless it is cyclic
	Cycles     uint64    `json:"cycles"`
	Overruns   uint64    `json:"overruns"`
	LatencyUs  Quantiles `json:"latencyUs"`
	ExecUs     Quantiles `json:"execUs"`
}

// Quantiles sums up a histogram.
type Quantiles struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
	Sum float64 `json:"sum,omitempty"` // of all the times

	Histogram Histogram `json:"-"` // for TaskDetail
}

// Device is a device's health.
type Device struct {
	Name     string            `json:"name"`
	OK       bool              `json:"ok"`
	Message  string            `json:"message"`
	Counters map[string]uint64 `json:"counters,omitempty"` // of its driver
	// The project keeps such a device off its hardware.
	Simulated bool `json:"simulated"`
	Disabled  bool `json:"disabled"`
	// Overloaded says that the device works but skips polls. It is then not OK.
	Overloaded bool `json:"overloaded,omitempty"`

	Flags iodrv.Diagnosis `json:"-"` // for DeviceDetail
}

// Tag is a tag with its present value.
type Tag struct {
	Tag string `json:"tag"` // the name that was asked for, in the project's spelling
	// Value is a boolean, a number or a string. The Client gives a number as a
	// json.Number, which keeps all 64 bits.
	Value     any       `json:"value"`
	Quality   string    `json:"quality"`
	Time      time.Time `json:"time"`
	Forced    bool      `json:"forced"`
	Text      string    `json:"text"` // the value as an IEC literal, or its name in an enumeration
	Type      string    `json:"type"`
	Direction string    `json:"direction"`
	Unit      string    `json:"unit,omitempty"`
	Alias     string    `json:"alias,omitempty"`  // the tag's other name
	Reason    string    `json:"reason,omitempty"` // why it is not good
}

// Changes is one event of the stream of changes. The first, and the first
// after a reload or a restart of the core, is Full.
type Changes struct {
	State string `json:"state"`
	Cause string `json:"cause"`
	Full  bool   `json:"full"` // Tags holds every tag that is watched, changed or not
	Tags  []Tag  `json:"tags"`
}

// Write is the body of set and force. Value is a JSON boolean or number, or a
// string that holds an IEC literal.
type Write struct {
	Tag   string `json:"tag"`
	Value any    `json:"value"`
}

// Unforce is the body of unforce: one tag, or all.
type Unforce struct {
	Tag string `json:"tag,omitempty"`
	All bool   `json:"all,omitempty"`
}

// Released answers unforce with the tags that were forced.
type Released struct {
	Tags []string `json:"tags"`
}

// Transition answers start, stop and reset.
type Transition struct {
	State string `json:"state"`
	// Unreached names the devices that did not get their stop values. They get
	// them first when they return.
	Unreached []string `json:"unreached,omitempty"`
}

// Reloaded answers a reload that was applied.
type Reloaded struct {
	Changed  bool      `json:"changed"` // false if the project gave the plan that already runs
	Warnings diag.List `json:"warnings,omitempty"`
	Changes  []Change  `json:"changes"`
	// Owed lists the outputs that this reload removed and could not give their stop values.
	Owed []Debt `json:"owed,omitempty"`
}

// Query is the body of query.
type Query struct {
	Tags []string `json:"tags"`
}

// Scan is the body of scan.
type Scan struct {
	Device string `json:"device"`
}

// Parameter is a parameter of a running device. In an answer, Value is a string
// with a literal.
type Parameter struct {
	Device string `json:"device"`
	Name   string `json:"name"` // or its id
	Value  any    `json:"value"`
}

// Found is something that answered a scan.
type Found struct {
	Address string            `json:"address"`
	Detail  string            `json:"detail,omitempty"`
	Device  string            `json:"device,omitempty"` // a description that may fit
	Params  map[string]string `json:"params,omitempty"` // its parameters in the project file
}

// Frame is one event of a device's trace.
type Frame struct {
	Time   time.Time `json:"time"`
	Device string    `json:"device"`
	Sent   bool      `json:"sent"`           // by takt; else received
	Hex    string    `json:"hex"`            // "" for a driver's note
	Text   string    `json:"text,omitempty"` // decoded, where the driver can
	Lost   uint64    `json:"lost,omitempty"` // frames missed before this one
}

// Catalogue lists the descriptions that the project can use.
type Catalogue struct {
	Devices  []Description `json:"devices"`
	Warnings diag.List     `json:"warnings,omitempty"`
}

// Description names a device description.
type Description struct {
	File     string   `json:"file"`
	Name     string   `json:"name"`
	Vendor   string   `json:"vendor"`
	Version  string   `json:"version"`
	NoDriver string   `json:"noDriver,omitempty"` // why it can only be simulated
	BuiltIn  bool     `json:"builtIn"`
	Needs    []string `json:"needs"` // interfaces, one of which its parent must offer
	Offers   []string `json:"offers"`
}

// Error is the body of every answer whose status is not 200.
type Error struct {
	Status   int       `json:"-"` // of HTTP
	Message  string    `json:"error"`
	Problems diag.List `json:"problems,omitempty"` // of a project that a reload refused
}

func (e *Error) Error() string { return e.Message }
