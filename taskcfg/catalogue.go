package taskcfg

import (
	"embed"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/targets"
)

// An Entry is a description that a project can use.
type Entry struct {
	*devdesc.Device
	// Driver names the library that would run it; it is zero if there is none.
	Driver plan.DriverName
	// StandIn is the description that would give it its channels, or nil.
	StandIn *devdesc.Device
	// NoDriver says why it can only be simulated. It is "" for a device that
	// has a driver or needs none.
	NoDriver string
}

// Catalogue lists the descriptions in the project's devices folder, and then the
// built-in ones. The problems are warnings about files in that folder.
func Catalogue(dir string, o Options) ([]Entry, diag.List) {
	dir = projectDir(dir)
	return CatalogueFS(os.DirFS(dir), dir, o)
}

// CatalogueFS is [Catalogue] for the project at the root of files.
func CatalogueFS(files fs.FS, dir string, o Options) ([]Entry, diag.List) {
	p := newPlanner(files, dir, o)
	warnings := p.catalogue.Warnings()
	p.findTarget(p.readProject().get("target"))
	var entries []Entry
	for _, description := range p.catalogue.Devices() {
		entry := Entry{Device: description}
		if !description.IsPLC() {
			entry = p.bind(description, p.requirements(description, p.root)).entry(description)
		}
		entries = append(entries, entry)
	}
	return entries, warnings
}

// Preview plans a description on its bus, with default parameters, and returns
// the channels that it then has. The problems are what its driver objects to in
// its file. They are warnings, since other parameters may answer them.
func Preview(description *devdesc.Device, o Options) (Entry, []iodrv.Channel, diag.List) {
	if description.IsPLC() {
		return Entry{Device: description}, nil, nil
	}
	o.Simulate = true
	p := newPlanner(embed.FS{}, "", o)
	p.findTarget(element{})
	d := p.root
	for _, next := range append(p.busFor(description), description) {
		d = &device{index: len(p.devices), name: iec.Identifier(next.Name), description: next, parent: d, misplaced: true}
		p.devices = append(p.devices, d)
	}
	p.planDevices()

	warnings := withoutEffect(description)
	for _, problem := range ordered(p.problems) {
		if problem.File == description.Pos.File && !slices.Contains(warnings, problem) {
			warnings.Warnf(problem.Pos, "with the default parameters, %s", problem.Message)
		}
	}
	return d.binding.entry(description), p.plan.Devices[d.index].Channels, warnings
}

// busFor returns the first device that plugs into the PLC and takes child, if there is one.
func (p *planner) busFor(child *devdesc.Device) []*devdesc.Device {
	for _, bus := range p.catalogue.Parents(child) {
		if takes(p.root.description, bus) && takes(bus, child) {
			return []*devdesc.Device{bus}
		}
	}
	return nil
}

func (b binding) entry(description *devdesc.Device) Entry {
	return Entry{Device: description, Driver: driverName(b.library), StandIn: b.standIn, NoDriver: b.missing}
}

var ownDescriptions = sync.OnceValue(func() *devdesc.Catalogue { return devdesc.NewCatalogue(targets.Devices(), nil, "") })

func openCatalogue(files fs.FS, dir string, builtIn []fs.FS) *devdesc.Catalogue {
	name := spelled(files, devicesFolder)
	folder, _ := fs.Sub(files, name) // fails only for an invalid name
	catalogue := ownDescriptions()
	for _, further := range slices.Backward(builtIn) {
		catalogue = catalogue.Extend(further, nil, "")
	}
	return catalogue.Extend(nil, folder, filepath.Join(dir, name))
}
