package cli

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/cli/doctor"
)

func (a *app) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this machine is fit for a PLC",
		Long: `Doctor checks the kernel, the limits, the processors and the access to devices,
and says how to mend what falls short. It changes nothing. If a PLC runs, its
rights are the ones checked; otherwise yours. Advice is for short cycle times;
only a problem gives exit status 1.`,
		Example: "  takt doctor",
		Args:    argsFromUse,
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), answerTime)
		defer cancel()
		status, _ := a.client().Status(ctx) // without a PLC, CorePid is 0
		findings := doctor.Examine(os.DirFS("/"), status.CorePid)
		if *asJSON {
			if err := printJSON(cmd, findings); err != nil {
				return err
			}
		} else {
			rows := newTable()
			for _, f := range findings {
				rows.add(f.Verdict, f.Check, f.Found)
				if f.Remedy != "" {
					rows.add("", "", f.Remedy)
				}
			}
			rows.print(cmd.OutOrStdout())
		}
		if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Problem }) {
			return errReported
		}
		return nil
	}
	return cmd
}
