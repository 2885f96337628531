package cli

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/taskcfg"
)

// A catalogued is one entry of "devices --json".
type catalogued struct {
	Name        string `json:"name"`
	Vendor      string `json:"vendor"`
	Version     string `json:"version"`
	Description string `json:"description"`
	File        string `json:"file,omitempty"` // unless it is built in
	Target      bool   `json:"target"`
	Driver      string `json:"driver,omitempty"`
	NoDriver    string `json:"noDriver,omitempty"`
	StandsInFor string `json:"standsInFor,omitempty"`
}

func (a *app) devicesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "devices [WORD]",
		Short: "List the descriptions that a project can use",
		Long: `Devices lists the descriptions in a project's devices folder and the built-in
ones, each with its driver. WORD keeps those that mention it. A stand-in is not
named in a project: it serves the vendor's file, once that is in the folder.`,
		Example:           "  takt devices temperature\n  takt devices --project plant",
		Args:              argsFromUse,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	project := cmd.Flags().String("project", ".", "the project's `folder`")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := os.Stat(*project); err != nil {
			return fmt.Errorf("%w; check the folder's name", err)
		}
		entries, warnings := taskcfg.Catalogue(*project, a.planning(false))
		defer cmd.PrintErr(warnings.String())
		word, found := strings.Join(args, ""), []catalogued{}
		for _, e := range entries {
			if c := catalogue(e); c.mentions(word) {
				found = append(found, c)
			}
		}
		// The project's own come first.
		slices.SortStableFunc(found, func(a, b catalogued) int {
			return cmp.Or(min(len(b.File), 1)-min(len(a.File), 1), cmp.Compare(a.StandsInFor, b.StandsInFor), cmp.Compare(a.Name, b.Name))
		})
		if *asJSON || len(found) == 0 {
			return printResult(cmd, *asJSON, found, fmt.Sprintf("No description mentions %q. docs/register-maps.md shows how to write one.", word))
		}
		list := newTable("DEVICE", "FROM", "DRIVER", "DESCRIPTION")
		for _, c := range found {
			list.add(c.Name, cmp.Or(c.File, "built in"), c.driverCell(), c.Description)
		}
		list.print(cmd.OutOrStdout())
		for _, c := range found {
			if c.NoDriver != "" {
				complain(cmd, fmt.Errorf("%s has no driver: %s", c.Name, c.NoDriver))
			}
		}
		return nil
	}
	return cmd
}

func catalogue(e taskcfg.Entry) catalogued {
	provides, _ := e.Custom.Child("Provides").Attr("fb")
	c := catalogued{
		Name: e.Name, Vendor: e.Vendor, Version: e.Version, Description: strings.Join(strings.Fields(e.Description), " "),
		Target: e.IsPLC(), Driver: e.Driver.Name, NoDriver: e.NoDriver, StandsInFor: provides.Value,
	}
	if !e.BuiltIn {
		c.File = e.Pos.File
	}
	return c
}

func (c catalogued) mentions(word string) bool {
	text := strings.Join([]string{c.Name, c.Vendor, c.Description, c.File, c.Driver, c.StandsInFor}, "\n")
	return strings.Contains(strings.ToLower(text), strings.ToLower(word))
}

func (c catalogued) driverCell() string {
	switch {
	case c.Target:
		return "(a target)"
	case c.NoDriver != "":
		return "MISSING"
	case c.StandsInFor != "":
		return "stands in for " + c.StandsInFor
	}
	return cmp.Or(c.Driver, "needs none")
}
