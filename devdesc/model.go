// Package devdesc reads device descriptions (*.devdesc.xml, alone or in
// archives) into a checked model, and keeps the catalogue of a project. The
// planner and the command line call it; the running core never does.
//
// format.go has the table of formats. files.go, archive.go and source.go find and
// index files for catalogue.go. The reader of CODESYS files starts in parse.go.
//
// Nothing that it returns changes afterwards, and callers must not change it,
// so any goroutine may read it.
package devdesc

import (
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// A Device is one Device element of a description, or one Module.
type Device struct {
	Pos diag.Pos // in an archive, File is "x.package/entry.xml"
	Identity

	Name, Description, Vendor, OrderNumber string

	Format     string      // of its file: "codesys"
	BuiltIn    bool        // it came with takt, not from the project
	DriverInfo *DriverInfo // the one directly under the device, or nil
	Connectors []*Connector
	Parameters []*Parameter // of the DeviceParameterSet; see AllParameters
	Settings   []Setting    // a PLC's target settings, in the file's order
	Custom     *iodrv.Node  // takt's additions are its children; nil if there are none
	Modules    []*Device    // the modules of the same file; a module has its device's

	shared bool       // a module that every device of its file has
	doubts *diag.List // the copies of a shared module have one list
}

// Identity is what a description's DeviceIdentification says. Unrelated devices
// often share one, so it names no driver. A module has its device's, and a ModuleID.
type Identity struct {
	Type     int
	ID       string
	Version  string
	ModuleID string
}

// A Role says which end of an interface a connector is.
type Role string

// The roles of a connector.
const (
	Child  Role = "child"  // plugs into a parent
	Parent Role = "parent" // takes children
)

// A Connector joins a device to its parent or to its children.
type Connector struct {
	Pos         diag.Pos
	ID          int // connectorId; 0 if there is none
	HostPath    int // the ID of the connector that leads towards the PLC, or -1
	ModuleType  int
	Role        Role
	Interfaces  []string     // its own first, then each AdditionalInterface
	Places      []Place      // of a parent; one that declares none has an unlimited Var
	Constraints []Constraint // of a parent
	DriverInfo  *DriverInfo
	Parameters  []*Parameter // of the HostParameterSet, sections flattened
	Custom      *iodrv.Node
}

// A PlaceKind says how a parent connector takes children.
type PlaceKind string

// The kinds of places.
const (
	Fixed PlaceKind = "Fixed" // its Modules, which add themselves
	Slot  PlaceKind = "Slot"  // up to Count; Modules holds the defaults of the first slots
	Var   PlaceKind = "Var"   // up to Count; Modules holds the children that it starts with
)

// Unlimited is the Count of a Var place that gives no maximum.
const Unlimited = 1 << 24

// A Place is room for children on a parent connector.
type Place struct {
	Pos        diag.Pos
	Kind       PlaceKind
	Count      int
	AllowEmpty bool // whether a Slot may stay empty
	Modules    []ModuleRef
	BaseNames  map[int]string // what to call a module, by its index in Modules, where the description says
}

// A Constraint limits how often a module or device may stand below a connector.
type Constraint struct {
	Module    ModuleRef
	Max       int
	Recursive bool // children of children count too
}

// A ModuleRef names a module or device; [Catalogue.Module] finds it. With only
// a ModuleID, it names a module of the same file.
type ModuleRef struct {
	Pos diag.Pos
	Identity
}

// A StopBehaviour says what outputs do when the PLC stops.
type StopBehaviour string

// The values of StopResetBehaviour.
const (
	KeepCurrentValues StopBehaviour = "KeepCurrentValues"
	SetToDefault      StopBehaviour = "SetToDefault"
	ExecuteProgram    StopBehaviour = "ExecuteProgram"
)

// DriverInfo says which libraries, instances and tasks a device needs.
type DriverInfo struct {
	Pos                           diag.Pos
	NeedsBusCycle                 bool
	NeedsBusCycleBeforeReadInputs bool
	UpdateIOsInStop               bool
	StopResetBehaviour            StopBehaviour // "" if not given, which means KeepCurrentValues
	DefaultBusCycleTask           string
	UseSlowestTask                bool
	Libraries                     []Library // RequiredLib and RequiredLibEx, in the file's order
	Tasks                         []Task
}

// A Library is a required library.
type Library struct {
	Pos                 diag.Pos
	Name, Vendor        string
	Version             string // "*" is any, and stands for a missing one too
	Identifier          string
	Placeholder         string // placeholderlib; see [Device.Placeholder]
	LoadAsSystemLibrary bool   // true unless the description says otherwise
	Instances           []Instance
}

// An Instance is an FBInstance: a function block made for each device.
type Instance struct {
	Pos        diag.Pos
	BaseName   string // may hold $(DeviceName), which is also the default
	FB         string
	Initialize string // the method's name, or "" if there is no Initialize
	Calls      []Call
}

// A Phase is the point in a cycle at which a [Call] is made.
type Phase string

// The values of whentocall.
const (
	BeforeReadInputs   Phase = "beforeReadInputs"
	AfterReadInputs    Phase = "afterReadInputs"
	BeforeWriteOutputs Phase = "beforeWriteOutputs"
	AfterWriteOutputs  Phase = "afterWriteOutputs"
)

// The tasks that a [Call] can name, besides a task of the project.
const (
	BusCycleTask = "#buscycletask"
	EachTask     = "#eachtask"
)

// A Call is a CyclicCall of an instance's method.
type Call struct {
	Pos    diag.Pos
	Method string
	Task   string // BusCycleTask, EachTask or a task's name
	When   Phase
}

// A Task is a RequiredCyclicTask or a RequiredExternalEventTask.
type Task struct {
	Pos      diag.Pos
	Name     string
	External bool
	Priority int           // -1 if not given
	Interval time.Duration // of a cyclic task; 0 if not given
	Event    string        // of an external one; may be ""
	Programs []Program
}

// A Program is a taskpou: the name of a program that the project provides.
type Program struct {
	Pos  diag.Pos
	Name string
}

// A Setting is one of a PLC's target settings.
type Setting struct {
	Pos     diag.Pos
	Section string // nested ones are joined: "library-management/placeholder-libraries"
	Name    string
	Value   string
}

// A Channel says whether and how a parameter is exchanged with the device.
type Channel string

// The values of a parameter's channel attribute.
const (
	None    Channel = "none"
	Input   Channel = "input"
	Output  Channel = "output"
	Diag    Channel = "diag"
	DiagAck Channel = "diagAck"
)

func (c Channel) isExchanged() bool { return c == Input || c == Output }

// A Parameter is a setting or a channel of a device. [Parameter.Leaves] gives
// its elementary values.
type Parameter struct {
	Pos               diag.Pos
	ID                uint32
	Name              string // as written: it may repeat and hold spaces
	Identifier        string // Name as an IEC name, unique among the device's channels, or among its other parameters
	Unit, Description string
	Channel           Channel
	Type              string // as written, without a prefix
	Default           string // as written, several as a list; "" if there is none
	Custom            *iodrv.Node

	numbered bool      // its ID could be read
	doubts   diag.List // about its default
	typ      *dataType
	initial  *assignment
}

// IsChannel reports whether p is an input or an output.
func (p *Parameter) IsChannel() bool { return p.Channel.isExchanged() }
