package drivertest

import (
	"io/fs"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

// A Project is a project file with the drivers under test.
type Project struct {
	// Text is the content of takt.yaml.
	Text string
	// Libraries are all the drivers that the project may use. For a device on one
	// of takt's own buses, add that bus's.
	Libraries iodrv.Registry
	// Descriptions holds XML files, as for takt.WithDescriptions. It may be nil.
	Descriptions fs.FS
}

func (p Project) plan() (*plan.Plan, diag.List) {
	options := taskcfg.Options{Libraries: p.Libraries}
	if p.Descriptions != nil {
		options.Descriptions = []fs.FS{p.Descriptions}
	}
	return taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(p.Text)}}, "", options)
}

// Check returns the errors and warnings that takt check would report.
func (p Project) Check() diag.List {
	_, problems := p.plan()
	return problems
}

// Load plans the project, loads its drivers with each parent before its children,
// and returns their rigs by the names of the devices. An error in the project
// fails the test. Each rig cycles only its own driver.
func (p Project) Load(t T) map[string]*Rig {
	t.Helper()
	planned, problems := p.plan()
	if problems.Failed() {
		t.Fatalf("%v", problems)
	}
	rigs := map[string]*Rig{}
	for i := range planned.Devices {
		d := &planned.Devices[i]
		library, found := p.Libraries.Find(d.Driver.Name, d.Driver.Vendor, d.Driver.FB)
		if !found {
			continue // it needs no driver, or is simulated or disabled
		}
		var parent *Rig
		if d.Parent != plan.None {
			parent = rigs[planned.Devices[d.Parent].Name]
		}
		rigs[d.Name] = Load(t, library.New(), &d.Config, parent)
	}
	return rigs
}
