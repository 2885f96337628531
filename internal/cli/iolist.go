package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/project/iolist"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/taskcfg"
)

func (a *app) exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export DIR [FILE]",
		Short: "Write a project's IO list as CSV",
		Long: `Export writes a row for each channel and point, to FILE or to standard output.
Edit it in a spreadsheet, and bring it back with "takt import".`,
		Example: "  takt export plant io.csv\n  takt export plant io.csv --semicolons",
		Args:    argsFromUse,
	}
	semicolons := cmd.Flags().Bool("semicolons", false, "write semicolons and decimal commas, as spreadsheets in much of Europe expect")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		project, err := a.openList(cmd, args[0])
		if err != nil {
			return err
		}
		if err := report(cmd, codePageWarning(project.path())); err != nil {
			return err
		}
		if len(args) == 1 {
			return project.Export(cmd.OutOrStdout(), *semicolons)
		}
		file, err := os.OpenFile(args[1], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists already, and may hold your edits; remove it, or name another file", args[1])
		} else if err != nil {
			return err
		}
		return errors.Join(project.Export(file, *semicolons), file.Close())
	}
	return cmd
}

func (a *app) importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import DIR FILE",
		Short: "Take names, stop values and Modbus points from a CSV file",
		Long: `Import changes takt.yaml where FILE says something else, and keeps its comments and layout.
It changes nothing if the project would then have a mistake. FILE is one of:

  an IO list from "takt export"
  an IO mapping that CODESYS has exported
  a Modbus register list, as a maker or another tool writes it

Where a register list can be read in two ways, the message names the flag that decides.`,
		Example: `  takt import plant io.csv --dry-run
  takt import plant registers.csv --device Meter --table holding --base 0
  takt import plant registers.csv --description "Meter XY" --factor divide`,
		Args: argsFromUse,
	}
	var o iolist.Options
	cmd.Flags().StringVar(&o.Device, "device", "", "the `device` that gets every row (default for a register list: the only Modbus station)")
	cmd.Flags().StringVar(&o.Table, "table", "", "the `table` of plain register numbers: holding, input, coil or discrete")
	cmd.Flags().StringVar(&o.Base, "base", "", "the `number`, 0 or 1, from which plain register numbers count; or reference, for 40001")
	cmd.Flags().StringVar(&o.Factor, "factor", "", "the `rule` for the list's factors: multiply, divide, or exponent for powers of ten")
	cmd.Flags().StringVar(&o.Decimal, "decimal", "", "the decimal `mark` in a number such as 1,250: point or comma")
	cmd.Flags().StringArrayVar(&o.Columns, "column", nil, "what a column holds, as `KEY=TITLE` or KEY=NUMBER; may be repeated")
	cmd.Flags().StringArrayVar(&o.Words, "word", nil, "what a cell means, as `KEY:CELL=MEANING`, such as type:2=int16; may be repeated")
	cmd.Flags().BoolVar(&o.SkipBadRows, "skip-bad-rows", false, "leave out the rows of a register list that cannot be read, with a warning")
	description := cmd.Flags().String("description", "", "write a register list to devices/ as the description of a device of this `name`, and leave takt.yaml alone")
	replace := cmd.Flags().Bool("replace", false, "with --description, replace the file if it exists")
	dryRun := cmd.Flags().Bool("dry-run", false, "show the changes, and make none")
	asYAML := cmd.Flags().Bool("yaml", false, "print the YAML to paste, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.Table = strings.ToLower(o.Table)
		if err := o.Check(); err != nil {
			return usagef("%v", err)
		}
		text, err := textfile.ReadFile(args[1], iolist.MaxFile)
		if err != nil {
			return report(cmd, diag.List{{Pos: diag.Pos{File: args[1]}, Message: textfile.Explain(err)}})
		}
		if *description != "" {
			if o.Device != "" || *asYAML {
				return usagef("--description changes no device and prints no YAML; leave out --device and --yaml")
			}
			return a.importDescription(cmd, descriptionImport{args[0], *description, args[1], text, o, *replace, *dryRun})
		}
		project, err := a.openList(cmd, args[0])
		if err != nil {
			return err
		}
		result, problems := project.Import(args[1], text, o)
		if err := report(cmd, append(problems, codePageWarning(args[1])...)); err != nil {
			return err
		}
		out := cmd.OutOrStdout()
		switch {
		case *asYAML:
			fmt.Fprint(out, result.Paste)
		case len(result.Changes) == 0:
			fmt.Fprintln(out, "Nothing changes.")
		case result.Text == "":
			fmt.Fprint(out, result.Paste)
			return fmt.Errorf("%s is unchanged, since an anchor, an alias or a text of several lines is in the way; paste the YAML above in place of those keys", project.path())
		case *dryRun:
			changeTable(result.Changes).print(out)
		default:
			if err := project.store(result.Text); err != nil {
				return err
			}
			changeTable(result.Changes).print(out)
			fmt.Fprintf(out, "Wrote %s.\n", project.path())
		}
		return nil
	}
	return cmd
}

// codePageWarning says so if the encoding of a file had to be guessed.
func codePageWarning(path string) (warnings diag.List) {
	raw, _ := os.ReadFile(path) // it has just been read
	if line, warning, guessed := textfile.GuessedCodePage(raw); guessed {
		warnings.Warnf(diag.Pos{File: path, Line: line}, "%s", warning)
	}
	return warnings
}

func changeTable(changes []iolist.Change) *table {
	t := newTable("TAG", "KEY", "WAS", "NOW")
	for _, c := range changes {
		t.add(c.Tag, cmp.Or(c.Key, "new point"), cmp.Or(c.Old, "-"), cmp.Or(c.New, "-"))
	}
	return t
}

// A listedProject is a project's IO list, and the file from which it comes.
type listedProject struct {
	*iolist.List
	folder store.Folder
	file   api.File
}

func (p listedProject) path() string { return filepath.Join(p.folder.Dir, p.file.Path) }

func (a *app) openList(cmd *cobra.Command, dir string) (listedProject, error) {
	dir = projectFolder(dir)
	p, o := listedProject{folder: store.Folder{Dir: dir}}, a.planning(true)
	asItIs, problems := taskcfg.Load(dir, o)
	sources, err := p.folder.Sources()
	if err != nil || sources.Files[0].Text == "" {
		return p, cmp.Or(report(cmd, problems), err)
	}
	p.file = sources.Files[0]
	// Programs that come from CODESYS lack their tags until the mapping is imported.
	without := map[string][]byte{}
	if asItIs == nil {
		for _, program := range sources.Files[1:] {
			without[program.Path] = nil
		}
	}
	p.List, _ = iolist.Open(p.path(), p.file.Text, func(text string) (*plan.Plan, diag.List) {
		o.Overlay = maps.Clone(without)
		o.Overlay[p.file.Path] = []byte(text)
		return taskcfg.Load(dir, o)
	})
	if p.List == nil {
		return p, cmp.Or(report(cmd, problems), errReported)
	}
	if asItIs == nil {
		cmd.PrintErrln(`warning: the programs have mistakes, and are left out here; see them with "takt check"`)
	}
	return p, nil
}

// store replaces takt.yaml, with the line ends that it has, unless someone has changed it meanwhile.
func (p listedProject) store(text string) error {
	old, err := os.ReadFile(p.path())
	if err != nil {
		return err
	}
	if line, warning, guessed := textfile.GuessedCodePage(old); guessed { // rewriting the file would make a wrong guess permanent
		return fmt.Errorf("%s:%d: %s, and import again", p.path(), line, warning)
	}
	if bytes.Contains(old, []byte("\r\n")) || bytes.Contains(old, []byte("\r\x00\n")) {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	if bytes.HasPrefix(old, []byte("\uFEFF")) {
		text = "\uFEFF" + text
	}
	p.file.Text = text
	edits, err := p.folder.SourceEdits([]api.File{p.file})
	if err != nil {
		return err
	}
	return p.folder.Store(func() error { return nil }, edits...)
}
