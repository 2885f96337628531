package devdesc

import (
	"cmp"
	"strings"

	"github.com/taktplc/takt/iec"
)

// driverInfo reads the DriverInfo of a device or connector, or returns nil.
func (r *reader) driverInfo(parent element) *DriverInfo {
	var info *DriverInfo
	for e := range parent.children("DriverInfo") {
		if info == nil {
			info = &DriverInfo{Pos: e.pos()}
		}
		info.NeedsBusCycle = r.flag(e, "needsBusCycle", info.NeedsBusCycle)
		info.NeedsBusCycleBeforeReadInputs = r.flag(e, "needsBusCycleBeforeReadInputs", info.NeedsBusCycleBeforeReadInputs)
		info.UpdateIOsInStop = r.flag(e, "UpdateIosInStop", info.UpdateIOsInStop)
		info.UseSlowestTask = r.flag(e, "useSlowestTask", info.UseSlowestTask)
		info.DefaultBusCycleTask = cmp.Or(r.name(e, "defaultBusCycleTask"), info.DefaultBusCycleTask)
		info.StopResetBehaviour = cmp.Or(choice(e.attr("StopResetBehaviour"), KeepCurrentValues, SetToDefault, ExecuteProgram), info.StopResetBehaviour)
		for c := range e.children() {
			switch {
			case c.is("RequiredLib"), c.is("RequiredLibEx"):
				info.Libraries = append(info.Libraries, r.library(c))
			case c.is("RequiredCyclicTask"), c.is("RequiredExternalEventTask"):
				info.Tasks = append(info.Tasks, r.task(c))
			case strings.HasPrefix(strings.ToLower(c.name()), "required"):
				r.warnf(c.pos(), "takt does not support <%.60s> and adds nothing for it; add what the device needs in takt.yaml", c.name())
			}
		}
	}
	return info
}

// name reads an attribute that names a task or a method. An example pasted
// from a manual has typographic quotes, and some editors add plain ones around them.
func (r *reader) name(e element, attribute string) string {
	name := e.attr(attribute)
	if strings.ContainsAny(name, "“”„") {
		r.errorf(e.pos(), "%s has a typographic quote, as pasted from a manual; remove it", attribute)
	}
	return name
}

func (r *reader) library(e element) Library {
	lib, titled := parseLibraryTitle(e.attr("libname"))
	if !titled {
		lib = Library{Name: e.attr("libname"), Vendor: e.attr("vendor"), Version: cmp.Or(e.attr("version"), "*")}
	}
	lib.Pos, lib.Identifier, lib.Placeholder = e.pos(), e.attr("identifier"), e.attr("placeholderlib")
	lib.Name = cmp.Or(lib.Name, lib.Placeholder)
	lib.LoadAsSystemLibrary = r.flag(e, "loadAsSystemLibrary", true)
	for fb := range e.children("FBInstance") {
		lib.Instances = append(lib.Instances, r.instance(fb))
	}
	return lib
}

func (r *reader) instance(e element) Instance {
	fb := Instance{Pos: e.pos(), BaseName: cmp.Or(e.attr("basename"), "$(DeviceName)"), FB: e.attr("fbname")}
	if initialize := e.child("Initialize"); initialize.exists() {
		fb.Initialize = cmp.Or(r.name(initialize, "methodName"), "Initialize")
	}
	for call := range e.children("CyclicCall") {
		fb.Calls = append(fb.Calls, Call{
			Pos:    call.pos(),
			Method: r.name(call, "methodName"),
			Task:   choice(cmp.Or(r.name(call, "task"), EachTask), BusCycleTask, EachTask),
			When:   choice(call.attr("whentocall"), BeforeReadInputs, AfterReadInputs, BeforeWriteOutputs, AfterWriteOutputs),
		})
	}
	return fb
}

func (r *reader) task(e element) Task {
	t := Task{
		Pos:      e.pos(),
		Name:     r.name(e, "taskname"),
		External: e.is("RequiredExternalEventTask"),
		Priority: r.number(e, "priority", notGiven),
	}
	if t.Priority == notGiven && strings.HasPrefix(e.attr("priority"), "-") { // the schema would take it for none
		r.errorf(t.Pos, "priority cannot be -1; write one from 0, the highest, to 31")
	}
	if t.External {
		t.Event = e.attr("event")
	} else if v, ok := r.value(e, "cycletime", e.attr("cycletime"), iec.LTIME); ok {
		t.Interval = v.Duration()
		if t.Interval == 0 {
			r.errorf(t.Pos, "cycletime cannot be 0; give a time such as t#10ms")
		}
	}
	for pou := range e.children("taskpou") {
		if name := pou.text(); name != "" {
			t.Programs = append(t.Programs, Program{pou.pos(), name})
		}
	}
	return t
}
