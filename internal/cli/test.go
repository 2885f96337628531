package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/cli/scenario"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/taskcfg"
)

// An outcome is a scenario's result as users see it.
type outcome struct {
	Name    string `json:"name"`
	File    string `json:"file"`
	Line    int    `json:"line"`
	Passed  bool   `json:"passed"`
	TimeUs  int64  `json:"timeUs"` // virtual
	Failure string `json:"failure,omitempty"`
}

func (a *app) testCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test DIR",
		Short: "Test a project's logic, in virtual time",
		Long: `Test plays the scenarios in DIR/tests/*.scenario, each on a fresh PLC with simulated
devices. It touches no hardware and no running PLC. A scenario reads:

  scenario The lamp goes out late
  set button TRUE
  expect lamp = TRUE within 20ms
  set button FALSE
  expect lamp = TRUE for 2s
  wait 20ms
  expect lamp = FALSE

Other steps are force, unforce, disconnect, connect, stop, start and reset.`,
		Example:           "  takt test plant\n  takt test plant --only lamp",
		Args:              argsFromUse,
		ValidArgsFunction: completeDir,
	}
	only := cmd.Flags().String("only", "", "play only the scenarios whose name holds this `text`")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		scenarios, err := a.scenarios(cmd, args[0], *only)
		if err != nil {
			return err
		}
		var outcomes []outcome
		failed := 0
		for _, s := range scenarios {
			r, verdict := s.Run(a.Programs), "ok  "
			o := outcome{Name: s.Name, File: s.At.File, Line: s.At.Line, Passed: len(r.Failure) == 0, TimeUs: r.Time.Microseconds()}
			if !o.Passed {
				failed, verdict, o.Failure = failed+1, "FAIL", r.Failure[0].String()
			}
			outcomes = append(outcomes, o)
			if !*asJSON {
				fmt.Fprintf(cmd.OutOrStdout(), "%s  %s (%v)\n", verdict, diag.Printable(s.Name), r.Time)
			}
			cmd.PrintErr(r.Failure.String())
		}
		err = printResult(cmd, *asJSON, outcomes, fmt.Sprintf("%s, %d failed", count(len(outcomes), "scenario"), failed))
		if failed > 0 {
			return errReported
		}
		return err
	}
	return cmd
}

func (a *app) scenarios(cmd *cobra.Command, dir, only string) ([]*scenario.Scenario, error) {
	p, problems := taskcfg.Load(dir, a.planning(true))
	if err := report(cmd, problems); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(p.POUs, func(pou plan.POU) bool { return pou.Missing }); i >= 0 {
		return nil, fmt.Errorf("the logic cannot be tested without the program %s; add it", p.POUs[i].Name)
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() { // takt.yaml stands for its folder
		dir = filepath.Dir(dir)
	}
	all, problems := scenario.Load(dir, p)
	if err := report(cmd, problems); err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(s *scenario.Scenario) bool {
		return !strings.Contains(strings.ToLower(s.Name), strings.ToLower(only))
	})
	if len(all) == 0 {
		return nil, fmt.Errorf("no scenario has %q in its name; leave out --only to see them all", only)
	}
	return all, nil
}
