package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

func (a *app) startCommand() *cobra.Command {
	return a.transition((*api.Client).Start, answerTime, &cobra.Command{
		Use:   "start",
		Short: "Go to RUN",
		Long: `Start goes from STOP to RUN and releases every force. Each output holds its stop
value until its owner writes it.`,
	})
}

func (a *app) stopCommand() *cobra.Command {
	return a.transition((*api.Client).Stop, stopValuesTime, &cobra.Command{
		Use:   "stop",
		Short: "Go to STOP, and give the outputs their stop values",
		Long: `Stop ends the programs and rules, releases every force, and returns when the
devices have their stop values. It names each device that it could not reach,
and then has exit status 1, although the PLC is in STOP.`,
	})
}

func (a *app) resetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reset",
		Short: "Leave FAULT, to STOP",
		Long: `Reset acknowledges a FAULT. The PLC is then in STOP; "takt start" goes on to RUN.
Variables keep their values, unless the reset is cold.`,
	}
	cold := cmd.Flags().Bool("cold", false, "give every variable its initial value, retained ones too; works in STOP as well")
	return a.transition(func(plc *api.Client, ctx context.Context) (api.Transition, error) {
		if *cold {
			return plc.ResetCold(ctx)
		}
		return plc.Reset(ctx)
	}, answerTime, cmd)
}

func (a *app) transition(change func(*api.Client, context.Context) (api.Transition, error), timeout time.Duration, cmd *cobra.Command) *cobra.Command {
	cmd.Args = argsFromUse
	asJSON := jsonFlag(cmd)
	return a.request(cmd, timeout, func(ctx context.Context, plc *api.Client, _ []string) error {
		t, err := change(plc, ctx)
		if err != nil {
			return err
		}
		if err := printResult(cmd, *asJSON, t, t.State); err != nil {
			return err
		}
		var problems diag.List
		if len(t.Unreached) > 0 {
			problems.Errorf(diag.Pos{}, "takt: %s did not confirm every stop value, so outputs may still be on; `takt status` lists them. %s", diag.Names(t.Unreached), owedRemedy)
		}
		return report(cmd, problems)
	})
}

// printResult prints a result that is one line for people.
func printResult(cmd *cobra.Command, asJSON bool, result any, line string) error {
	if asJSON {
		return printJSON(cmd, result)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), diag.Printable(line))
	return err
}
