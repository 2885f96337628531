// Package plan holds the Plan, a project with everything resolved. Package
// taskcfg makes plans and package buscycle executes them. A Plan is never
// changed once it is made, so any goroutine may read it.
package plan

import (
	"time"

	"github.com/taktplc/takt/iodrv"
)

// None stands where an index refers to nothing.
const None = -1

// A Plan is plain data. Its parts refer to each other by index.
type Plan struct {
	Target   string // the name of the PLC's description
	Simulate bool
	PLC      Settings
	// Libraries are those that the PLC's own description requires.
	Libraries []Library
	Tasks     []Task
	Devices   []Device // the tree, each device before its children
	Tags      []Tag
	POUs      []POU
	Services  []Service
}

// Settings are those of the PLC as a whole.
type Settings struct {
	UpdateIOInStop bool
	OutputsInStop  StopMode
	StopProgram    string // a POU's name, with StopProgram
	Start          StartMode
	CPUs           []int // for tasks that name none
	// RetainInterval is the least time between two saves of retained values; 0 is the default.
	RetainInterval time.Duration
}

// StopMode says what outputs without a stop value of their own do in STOP.
type StopMode string

// The stop modes.
const (
	StopKeep    StopMode = "keep"
	StopDefault StopMode = "default"
	StopProgram StopMode = "program"
)

// StartMode says in which state the PLC comes up, unless a fault is stored.
type StartMode string

// The start modes.
const (
	StartRun      StartMode = "run"
	StartStop     StartMode = "stop"
	StartPrevious StartMode = "previous"
)

// TaskType says what starts a task.
type TaskType string

// The task types.
const (
	Cyclic       TaskType = "cyclic"
	Event        TaskType = "event"  // a rising edge of Trigger
	Status       TaskType = "status" // while Trigger is TRUE
	Freewheeling TaskType = "freewheeling"
	External     TaskType = "external" // a driver's event
)

// LastRealTimePriority is the lowest priority of a task that is real-time.
const LastRealTimePriority = 15

// A Task runs programs and, if cyclic, the bus cycles of devices.
type Task struct {
	Name     string
	Type     TaskType
	Interval time.Duration // of a cyclic task
	Spin     bool          // it wakes early, and spins until it is due
	Priority int           // 0 is highest; 16 to 31 are not real-time
	// Trigger is the tag of an event, status or external task. It is None for
	// an external task that takes every event of Device and those below it.
	Trigger  int
	Device   int
	Watchdog Watchdog
	CPUs     []int
	POUs     []int // in the order in which they run
}

// A Watchdog trips after Sensitivity cycles in a row that are longer than Time,
// or one that is longer than Sensitivity times Time. With no Time it is off.
type Watchdog struct {
	Time        time.Duration
	Sensitivity int
}

// A Device is a node of the device tree.
type Device struct {
	iodrv.Config
	Parent int // or None
	// Driver is the library that runs the device. It is zero for one that
	// needs none and has no channels.
	Driver DriverName
	// Served says that the bus above gives the device its driver; see [iodrv.Bus].
	Served bool
	// Simulated says that Driver is the simulator, so inputs can be set.
	Simulated bool
	// Disabled says that the project has switched the device off. Driver is then
	// one that reads and writes nothing.
	Disabled   bool
	ModuleType int
	Instance   int // counts the devices of its ModuleType from 0

	Task          int // its bus cycle task
	NeedsBusCycle bool
	BusCycleFirst bool // needsBusCycleBeforeReadInputs
	Calls         []Call

	Instances []string // names of its function block instances
	Libraries []Library
	Tags      []int // the tag of each of Channels
}

// Bus returns the device that serves device i, which is i itself unless it is Served.
func (p *Plan) Bus(i int) int {
	for p.Devices[i].Served {
		i = p.Devices[i].Parent
	}
	return i
}

// MappedBits returns how many bits a channel takes in process data.
func MappedBits(ch *iodrv.Channel) int {
	if ch.Type.Kind.IsBool() {
		return 1
	}
	return ch.Type.Kind.Bits()
}

// A DriverName finds a library in an [iodrv.Registry].
type DriverName struct{ Name, Vendor, FB string }

// A Library is a required library, with its placeholder resolved.
type Library struct {
	Name, Vendor, Version string
	Identifier            string
	System                bool // loadAsSystemLibrary
}

// A Call is a CyclicCall of a driver's method, made by its bus cycle task.
type Call struct {
	Method string
	When   Phase
}

// A Phase is a point in the cycle.
type Phase string

// The phases, as descriptions name them.
const (
	BeforeReadInputs   Phase = "beforeReadInputs"
	AfterReadInputs    Phase = "afterReadInputs"
	BeforeWriteOutputs Phase = "beforeWriteOutputs"
	AfterWriteOutputs  Phase = "afterWriteOutputs"
)
