package taskcfg

import (
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// checkBetweenDevices shows each library all its devices at once.
func (p *planner) checkBetweenDevices() {
	var libraries []*iodrv.Library
	var problems diag.List
	drafts := map[plan.DriverName][]*iodrv.Draft{}
	for _, d := range p.devices {
		library := d.binding.library
		if library == nil || library.Check == nil || d.draft == nil || d.incomplete || d.misplaced || d.mode != onHardware {
			continue
		}
		name := driverName(library)
		if drafts[name] == nil {
			libraries = append(libraries, library)
		}
		d.draft.Problems = &problems
		drafts[name] = append(drafts[name], d.draft)
	}
	for _, library := range libraries {
		checkSafely(library, drafts[driverName(library)])
	}
	p.problems = append(p.problems, problems...)
}

func checkSafely(library *iodrv.Library, drafts []*iodrv.Draft) {
	defer func() {
		if cause := recover(); cause != nil {
			drafts[0].Problems.Errorf(drafts[0].Pos, "the driver %s failed while checking its devices (%v); report this to its maker", library.Name, cause)
		}
	}()
	library.Check(drafts)
}
