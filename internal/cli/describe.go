package cli

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

// A description is one entry of "describe --json".
type description struct {
	File       string   `json:"file"`
	Format     string   `json:"format"`
	Name       string   `json:"name"`
	Vendor     string   `json:"vendor"`
	Type       int      `json:"type"`
	ID         string   `json:"id"`
	Version    string   `json:"version"`
	Channels   int      `json:"channels"`
	Parameters int      `json:"parameters"`
	Libraries  []string `json:"libraries"`
	Warnings   []string `json:"warnings"`
}

func (a *app) describeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "describe FILE...",
		Short: "Show and validate device descriptions",
		Long: `Describe reads device descriptions, or archives or folders of them, and shows
each device with its connectors, libraries, driver, parameters and channels,
under the names that takt.yaml uses. FILE may also name a built-in device.
The channels are those that it has with its default parameters.
A long table is cut short, unless --all is given.`,
		Example: `  takt describe devices/SM_8RELAY.devdesc.xml
  takt describe takt/mcp23017
  takt describe --json devices`,
		Args:              argsFromUse,
		ValidArgsFunction: cobra.FixedCompletions([]string{"xml", "package", "zip"}, cobra.ShellCompDirectiveFilterFileExt),
	}
	asJSON := jsonFlag(cmd)
	all := cmd.Flags().Bool("all", false, "show every row of long tables, and long texts in full")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		var problems diag.List
		found := []description{}
		for _, file := range files {
			devices, ofFile := a.readDescriptions(file)
			problems = append(problems, ofFile...)
			for _, d := range devices {
				entry, channels, ofDriver := taskcfg.Preview(d, a.planning(false))
				problems = append(problems, ofDriver...)
				if !*asJSON {
					printDevice(cmd.OutOrStdout(), entry, channels, len(found) == 0, *all)
				}
				found = append(found, summarise(d, slices.Concat(ofFile, ofDriver)))
			}
		}
		if *asJSON {
			if err := printJSON(cmd, found); err != nil {
				return err
			}
		}
		return report(cmd, problems)
	}
	return cmd
}

// readDescriptions reads a file, or else finds the built-in description of that name.
func (a *app) readDescriptions(name string) ([]*devdesc.Device, diag.List) {
	if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
		builtIn, _ := taskcfg.CatalogueFS(embed.FS{}, "", a.planning(false))
		for _, e := range builtIn {
			if strings.EqualFold(e.Name, name) || strings.EqualFold(e.Name, "takt/"+name) {
				return []*devdesc.Device{e.Device}, nil
			}
		}
	}
	return devdesc.ReadFile(name)
}

func summarise(d *devdesc.Device, problems diag.List) description {
	s := description{
		File: d.Pos.File, Format: d.Format, Name: d.Name, Vendor: d.Vendor, Type: d.Type, ID: d.ID, Version: d.Version,
		Libraries: []string{}, Warnings: []string{},
	}
	for _, p := range d.AllParameters() {
		s.Parameters++
		if p.IsChannel() {
			s.Channels++
		}
	}
	for _, info := range d.DriverInfos() {
		for _, lib := range info.Libraries {
			if !slices.Contains(s.Libraries, lib.Name) {
				s.Libraries = append(s.Libraries, lib.Name)
			}
		}
	}
	for _, p := range problems {
		if p.Warning && p.File == d.Pos.File {
			s.Warnings = append(s.Warnings, p.String())
		}
	}
	return s
}

func printDevice(w io.Writer, d taskcfg.Entry, planned []iodrv.Channel, first, all bool) {
	if !first {
		fmt.Fprintln(w)
	}
	head := newTable()
	head.add("Device", d.Name)
	head.add("Vendor", d.Vendor)
	head.add("Identity", fmt.Sprintf("type %d, id %s, version %s", d.Type, d.ID, d.Version))
	head.add("File", d.Pos.File)
	for _, c := range d.Connectors {
		role := "Plugs into"
		if c.Role == devdesc.Parent {
			role = "Takes"
		}
		head.add(role, strings.Join(c.Interfaces, ", "))
	}
	for _, info := range d.DriverInfos() {
		for _, lib := range info.Libraries {
			head.add("Library", fmt.Sprintf("%s, %s (%s)", lib.Name, lib.Version, lib.Vendor))
		}
	}
	switch {
	case d.NoDriver != "":
		head.add("Driver", "MISSING: "+d.NoDriver)
	case d.StandIn != nil:
		head.add("Driver", d.Driver.Name+", with the built-in "+d.StandIn.Name)
	case d.Driver.Name != "":
		head.add("Driver", d.Driver.Name)
	}
	for _, note := range unusedDriverInfo(d) {
		head.add("No effect", note)
	}
	for i, m := range d.Modules {
		if i == shownOfLong && len(d.Modules) > longTable && !all {
			head.add("Module", moreRows(len(d.Modules)-i))
			break
		}
		head.add("Module", m.Name)
	}
	head.print(w)

	directions := map[uint32]string{} // a driver may make a setting or a command of a channel
	for _, ch := range planned {
		directions[ch.ID] = ch.Direction.String()
	}
	parameters := newTable("ID", "PARAMETER", "TYPE", "DEFAULT", "UNIT", "DESCRIPTION")
	channels := newTable("ID", "CHANNEL", "TYPE", "DIRECTION", "UNIT", "DESCRIPTION")
	for _, p := range d.AllParameters() {
		about := strings.Join(strings.Fields(p.Description), " ")
		if !p.IsChannel() {
			parameters.add(p.ID, p.Identifier, p.Type, shownDefault(p), p.Unit, about)
		} else if d.StandIn == nil {
			channels.add(p.ID, p.Identifier, p.Type, cmp.Or(directions[p.ID], fmt.Sprint(p.Channel)), p.Unit, about)
		}
	}
	for _, ch := range planned {
		if ch.ID == 0 || d.StandIn != nil { // it is no parameter of this description
			channels.add("-", ch.Name, ch.Type, ch.Direction, ch.Unit, ch.Description)
		}
	}
	if all {
		printTables(w, parameters, channels)
		return
	}
	printShortened(w, parameters)
	printShortened(w, channels)
}

func shownDefault(p *devdesc.Parameter) string {
	if len(p.Doubts()) > 0 {
		return strings.TrimSpace(p.Default + " (in doubt)")
	}
	return p.Default
}

// unusedDriverInfo lists what nearly every vendor's file has and takt does not
// use. A warning for these would only teach people to pass over warnings.
func unusedDriverInfo(d taskcfg.Entry) (notes []string) {
	for _, info := range d.DriverInfos() {
		for _, lib := range info.Libraries {
			if lib.Identifier != "" {
				notes = append(notes, identifierNote(lib.Identifier, lib.Name))
			}
			for _, fb := range lib.Instances {
				if len(fb.Calls) > 0 && d.StandIn != nil {
					notes = append(notes, fmt.Sprintf("the CyclicCalls of %s: %s does its work", fb.FB, d.StandIn.Name))
				}
			}
		}
	}
	return notes
}

func identifierNote(identifier, library string) string {
	return fmt.Sprintf("identifier %q of %s: programs cannot use a library's namespace", identifier, library)
}

// Of a table with more than longTable rows, shownOfLong are shown.
const longTable, shownOfLong = 150, 40

// widestCell keeps one long default or text from widening every row.
const widestCell = 100

func moreRows(n int) string { return fmt.Sprintf("… and %d more; --all shows them", n) }

func printShortened(w io.Writer, t *table) {
	hidden := 0
	if len(t.rows) > longTable {
		hidden = len(t.rows) - shownOfLong
		t.rows = t.rows[:shownOfLong]
	}
	for _, row := range t.rows {
		for i := 2; i < len(row); i++ { // the id and the name are needed whole
			if text := []rune(row[i]); len(text) > widestCell {
				row[i] = string(text[:widestCell-1]) + "…"
			}
		}
	}
	printTables(w, t)
	if hidden > 0 {
		fmt.Fprintln(w, moreRows(hidden))
	}
}
