package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check DIR",
		Short: "Validate a project and show its plan",
		Long: `Check finds every mistake that can be found without hardware, and touches none.
It shows the tasks, the devices, the tags, those that remote systems may set, and each output
that is not zero in STOP.`,
		Example:           "  takt check plant\n  takt check plant --simulate --json",
		Args:              argsFromUse,
		ValidArgsFunction: completeDir,
	}
	simulate := cmd.Flags().Bool("simulate", false, "check as for run --simulate: a missing driver, parent or program is only a warning")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, problems := taskcfg.Load(args[0], a.planning(*simulate))
		if problems.Failed() {
			return report(cmd, problems)
		}
		// Warnings come last, where a long plan does not scroll them away.
		defer cmd.PrintErr(problems.String())
		if *asJSON {
			return outlineOf(p, problems).printJSON(cmd.OutOrStdout())
		}
		outlineOf(p, problems).print(cmd.OutOrStdout())
		return nil
	}
	return cmd
}

// An outline is a Plan as users see it, with names in place of indexes.
type outline struct {
	PLC      plcOutline      `json:"plc"`
	Tasks    []taskOutline   `json:"tasks"`
	Devices  []deviceOutline `json:"devices"`
	Tags     []tagOutline    `json:"tags"` // stays empty; see check_tags.go
	Warnings []string        `json:"warnings"`
	plan     *plan.Plan
}

type plcOutline struct {
	Target         string         `json:"target"`
	UpdateIOInStop bool           `json:"updateIoInStop"`
	OutputsInStop  plan.StopMode  `json:"outputsInStop"`
	StopProgram    string         `json:"stopProgram,omitempty"`
	Start          plan.StartMode `json:"start"`
}

type taskOutline struct {
	Name       string        `json:"name"`
	Type       plan.TaskType `json:"type"`
	IntervalUs int64         `json:"intervalUs"`
	Priority   int           `json:"priority"`
	Programs   []string      `json:"programs"`
	Trigger    string        `json:"trigger,omitempty"`
	WatchdogUs int64         `json:"watchdogUs,omitempty"`
}

type deviceOutline struct {
	Name         string           `json:"name"`
	Device       string           `json:"device"`
	Parent       string           `json:"parent,omitempty"`
	Driver       string           `json:"driver,omitempty"`
	BusCycleTask string           `json:"busCycleTask"`
	Instances    []string         `json:"instances"`
	Libraries    []libraryOutline `json:"libraries"`
	Simulated    bool             `json:"simulated,omitempty"`
	Disabled     bool             `json:"disabled,omitempty"`
	depth        int
}

type libraryOutline struct {
	Name    string `json:"name"`
	Vendor  string `json:"vendor"`
	Version string `json:"version"`

	identifier string
}

type tagOutline struct {
	Name      string `json:"name"`
	Alias     string `json:"alias,omitempty"`
	Type      string `json:"type"`
	Direction string `json:"direction"`
	Address   string `json:"address"`
	Unit      string `json:"unit,omitempty"`
	Owner     string `json:"owner,omitempty"`
	StopValue any    `json:"stopValue,omitempty"`
	Writable  bool   `json:"writable,omitempty"`
	inStop    string
	notZero   bool
}

func outlineOf(p *plan.Plan, warnings diag.List) outline {
	o := outline{
		PLC:   plcOutline{p.Target, p.PLC.UpdateIOInStop, p.PLC.OutputsInStop, p.PLC.StopProgram, p.PLC.Start},
		Tasks: []taskOutline{}, Devices: []deviceOutline{}, Tags: []tagOutline{}, Warnings: []string{}, plan: p,
	}
	for i := range p.Tasks {
		o.Tasks = append(o.Tasks, outlineTask(p, &p.Tasks[i]))
	}
	for i := range p.Devices {
		o.Devices = append(o.Devices, outlineDevice(p, &p.Devices[i]))
	}
	for _, w := range warnings {
		o.Warnings = append(o.Warnings, w.String())
	}
	return o
}

func outlineTask(p *plan.Plan, t *plan.Task) taskOutline {
	o := taskOutline{
		Name: t.Name, Type: t.Type, IntervalUs: t.Interval.Microseconds(), Priority: t.Priority,
		Programs: []string{}, WatchdogUs: t.Watchdog.Time.Microseconds(),
	}
	for _, pou := range t.POUs {
		o.Programs = append(o.Programs, p.POUs[pou].Name)
	}
	if t.Trigger != plan.None {
		o.Trigger = p.Tags[t.Trigger].Name
	} else if t.Device != plan.None {
		o.Trigger = p.Devices[t.Device].Name
	}
	return o
}

func outlineDevice(p *plan.Plan, d *plan.Device) deviceOutline {
	o := deviceOutline{
		Name: d.Name, Device: d.Description, Driver: d.Driver.Name, BusCycleTask: p.Tasks[d.Task].Name,
		Instances: orEmpty(d.Instances), Libraries: []libraryOutline{}, Simulated: d.Simulated, Disabled: d.Disabled,
	}
	if d.Parent != plan.None {
		o.Parent = p.Devices[d.Parent].Name
	}
	for above := d.Parent; above != plan.None; above = p.Devices[above].Parent {
		o.depth++
	}
	for _, lib := range d.Libraries {
		o.Libraries = append(o.Libraries, libraryOutline{lib.Name, lib.Vendor, lib.Version, lib.Identifier})
	}
	return o
}

func outlineTag(p *plan.Plan, t *plan.Tag) tagOutline {
	o := tagOutline{
		Name: t.Name, Alias: t.Alias, Type: t.Type.String(), Direction: t.Direction.String(),
		Address: t.Address, Unit: t.Unit, Owner: t.Owner, Writable: t.Writable,
	}
	if t.Rule != nil {
		o.Owner = "from " + p.Tags[t.Rule.Source].Name
	}
	if t.Direction != iodrv.Output && !t.OwnStop {
		return o
	}
	o.Owner = cmp.Or(o.Owner, "operator")
	if !t.OwnStop && p.Devices[t.Device].Channels[t.Channel].Report {
		o.inStop = "invalid or not sent"
		return o
	}
	stop := cmp.Or(t.Stop, iec.Zero(t.Type.Kind))
	o.StopValue, o.inStop = stop.JSON(), stop.String()
	o.notZero = stop.Bits() != 0 || stop.Text() != ""
	if !t.OwnStop && p.PLC.OutputsInStop != plan.StopDefault {
		o.inStop = fmt.Sprintf("%s, else %s", p.PLC.OutputsInStop, stop)
	}
	return o
}

func (o outline) print(w io.Writer) {
	head := newTable()
	head.add("target", o.PLC.Target)
	head.add("start", o.PLC.Start)
	head.add("updateIoInStop", o.PLC.UpdateIOInStop)
	head.add("outputsInStop", o.PLC.OutputsInStop, o.PLC.StopProgram)
	head.print(w)

	tasks := newTable("TASK", "RUNS", "PRIORITY", "WATCHDOG", "PROGRAMS")
	for _, t := range o.Tasks {
		when := string(t.Type) + " " + t.Trigger
		if t.Type == plan.Cyclic {
			when = "every " + micros(t.IntervalUs)
		}
		tasks.add(t.Name, when, t.Priority, micros(t.WatchdogUs), strings.Join(t.Programs, ", "))
	}
	devices := newTable("DEVICE", "DESCRIPTION", "BUS CYCLE TASK", "DRIVER", "LIBRARIES")
	unused, noted := newTable("WITHOUT EFFECT"), map[libraryOutline]bool{}
	for _, d := range o.Devices {
		var libraries []string
		for _, lib := range d.Libraries {
			libraries = append(libraries, lib.Name+" "+lib.Version)
			if lib.identifier != "" && !noted[lib] {
				noted[lib] = true
				unused.add(identifierNote(lib.identifier, lib.Name))
			}
		}
		devices.add(strings.Repeat("  ", d.depth)+d.Name, d.Device, d.BusCycleTask, d.Driver, strings.Join(libraries, ", "))
	}
	live := newTable("NOT ZERO IN STOP", "ALSO", "VALUE")
	open := newTable("WRITABLE FROM OUTSIDE", "ALSO")
	for t := range o.tags {
		if t.Writable {
			open.add(t.Name, t.Alias)
		}
		if t.notZero {
			live.add(t.Name, t.Alias, t.inStop)
		}
	}
	printTables(w, tasks, devices, unused)
	o.printTags(w)
	printTables(w, open, live)
}
