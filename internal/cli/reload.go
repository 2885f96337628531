package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

func (a *app) reloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Apply the project folder as it now is",
		Long: `Reload is all or nothing: a project with mistakes leaves the running one
untouched. It says what has changed, and what that has disturbed or lost. If an
output that it removes does not get its stop value, the exit status is 1,
although the new project runs.`,
		Example: "  takt reload --dry-run\n  takt reload",
		Args:    argsFromUse,
	}
	asJSON := jsonFlag(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "only say what a reload would change, disturb and lose")
	return a.request(cmd, stopValuesTime, func(ctx context.Context, plc *api.Client, _ []string) error {
		if *dryRun {
			return previewReload(ctx, cmd, plc, *asJSON)
		}
		r, err := plc.Reload(ctx)
		if err != nil {
			return err
		}
		cmd.PrintErr(r.Warnings.String())
		outcome := "Reloaded."
		switch {
		case !r.Changed:
			outcome = "Nothing has changed."
		case len(r.Owed) > 0:
			outcome = "Reloaded, but OUTPUTS MAY STILL BE ON."
		}
		if !*asJSON {
			printChanges(cmd.OutOrStdout(), r.Changes)
		}
		if err := printResult(cmd, *asJSON, r, outcome); err != nil {
			return err
		}
		return reportOwed(cmd, r.Owed)
	})
}

func previewReload(ctx context.Context, cmd *cobra.Command, plc *api.Client, asJSON bool) error {
	preview, err := plc.PreviewReload(ctx)
	if err != nil {
		return err
	}
	outcome := "This was a dry run; `takt reload` applies it."
	switch {
	case !preview.OK:
		outcome = "A reload would be refused, since the project has mistakes."
	case len(preview.Changes) == 0:
		outcome = "A reload would change nothing."
	}
	if !asJSON {
		printChanges(cmd.OutOrStdout(), preview.Changes)
	}
	if err := printResult(cmd, asJSON, preview, outcome); err != nil {
		return err
	}
	return report(cmd, preview.Problems)
}

func printChanges(w io.Writer, changes []api.Change) {
	sections := api.Sections(changes)
	for _, s := range sections {
		fmt.Fprintln(w, s.Title+":")
		for _, line := range s.Lines {
			fmt.Fprintln(w, "  "+diag.Printable(line))
		}
	}
	if len(sections) == 1 && sections[0].Effect == "" {
		fmt.Fprintln(w, "Nothing is disturbed or lost.")
	}
}

// reportOwed fails if a reload has left stop values owed.
func reportOwed(cmd *cobra.Command, owed []api.Debt) error {
	if len(owed) == 0 {
		return nil
	}
	cmd.PrintErrln("takt: the new project runs, but outputs that it no longer has did not get their stop values.")
	printOwed(cmd.ErrOrStderr(), owed)
	return errReported
}
