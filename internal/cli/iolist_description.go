package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/project/iolist"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/taskcfg"
)

// A descriptionImport is a run of "takt import --description".
type descriptionImport struct {
	dir, name       string
	file, text      string // the register list
	options         iolist.Options
	replace, dryRun bool
}

// importDescription writes a register list to the project's devices folder, and leaves takt.yaml alone.
func (a *app) importDescription(cmd *cobra.Command, in descriptionImport) error {
	folder, o := store.Folder{Dir: projectFolder(in.dir)}, a.planning(true)
	sources, err := folder.Sources()
	if err != nil || sources.Files[0].Text == "" {
		_, problems := taskcfg.Load(folder.Dir, o)
		return cmp.Or(report(cmd, problems), err)
	}
	o.Overlay = map[string][]byte{}
	for _, program := range sources.Files[1:] {
		o.Overlay[program.Path] = nil // they use tags that the trial projects lack
	}
	planner := func(text string) (*plan.Plan, diag.List) {
		o.Overlay[sources.Files[0].Path] = []byte(text)
		return taskcfg.Load(folder.Dir, o)
	}
	described, problems := iolist.Describe(in.name, in.file, in.text, in.options, planner)
	if err := report(cmd, append(problems, codePageWarning(in.file)...)); err != nil {
		return err
	}
	edit, err := folder.DescriptionEdit(iec.Identifier(in.name)+".devdesc.xml", []byte(described.XML), in.replace)
	if err != nil && edit.Path != "" && !in.replace {
		return fmt.Errorf("%w (--replace replaces it)", err)
	} else if err != nil {
		return err
	}
	o.Overlay[edit.Path] = []byte(described.XML)
	if p, problems := planner(described.Trial); p == nil {
		return cmp.Or(report(cmd, problems), errReported)
	}
	out := cmd.OutOrStdout()
	if in.dryRun {
		changeTable(described.Changes).print(out)
		return nil
	}
	// Devices that use the description already must not lose a channel that the project needs.
	o.Overlay = nil
	if before, _ := taskcfg.Load(folder.Dir, o); before != nil {
		o.Overlay = store.Overlaid(edit)
		if after, problems := taskcfg.Load(folder.Dir, o); after == nil {
			return cmp.Or(report(cmd, problems), errReported)
		}
	}
	if err := folder.Store(func() error { return nil }, edit); err != nil {
		return err
	}
	changeTable(described.Changes).print(out)
	fmt.Fprintf(out, "Wrote %s. Use it below a Modbus bus as\n  - {name: Meter1, device: %q, params: {Unit: 1}}\n", filepath.Join(folder.Dir, edit.Path), in.name)
	return nil
}

// projectFolder accepts a project's takt.yaml in place of its folder.
func projectFolder(path string) string {
	if strings.EqualFold(filepath.Base(path), "takt.yaml") {
		return filepath.Dir(path)
	}
	return path
}
