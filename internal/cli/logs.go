package cli

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
)

func (a *app) eventsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "events", Short: "Show the end of the PLC's log", Example: "  takt events --last 200"}
	return logCommand(a, cmd, (*api.Client).Events, newTable("TIME", "LEVEL", "EVENT"), func(e api.Event) []any {
		return []any{e.Time.Local().Format(time.DateTime), e.Level, e.Text}
	})
}

func (a *app) auditCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "audit", Short: "Show who has changed what", Example: "  takt audit --last 200"}
	return logCommand(a, cmd, (*api.Client).Audit, newTable("TIME", "WHO", "VIA", "ACTION"), func(e api.AuditEntry) []any {
		action := strings.TrimSpace(strings.TrimSpace(e.Action+" "+e.Target) + " " + e.Value)
		if e.Error != "" {
			action += " FAILED: " + e.Error
		}
		return []any{e.Time.Local().Format(time.DateTime), e.Who, strings.TrimSpace(e.Via + " " + e.From), action}
	})
}

// logCommand makes cmd print the end of a log, the newest last.
func logCommand[T any](a *app, cmd *cobra.Command, fetch func(*api.Client, context.Context, int) ([]T, error), rows *table, row func(T) []any) *cobra.Command {
	cmd.Args = argsFromUse
	asJSON, last := jsonFlag(cmd), cmd.Flags().Int("last", 30, "how many to show")
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, _ []string) error {
		if *last < 1 {
			return usagef("--last must be at least 1")
		}
		records, err := fetch(plc, ctx, *last)
		if err != nil {
			return err
		}
		slices.Reverse(records)
		if *asJSON {
			return printJSON(cmd, records)
		}
		for _, record := range records {
			rows.add(row(record)...)
		}
		rows.print(cmd.OutOrStdout())
		return nil
	})
}
