package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

// clock is the layout of the local time at the start of a line.
const clock = "15:04:05.000"

func (a *app) getCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get [TAG...]",
		Short: "Show values",
		Long: `Get shows tags with their value and quality; with no names, all of them. The name
of a device stands for its tags, and * for any text. The value of an output is
what its driver was last given.`,
		Example:           "  takt get\n  takt get pump Meter.power\n  takt get 'Relays.relay*' --json",
		ValidArgsFunction: a.completeTags(anyTag),
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, names []string) error {
		tags, err := plc.Tags(ctx, names...)
		if err != nil {
			return err
		}
		return printTags(cmd, *asJSON, tags)
	})
}

func (a *app) queryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "query TAG...",
		Short:             "Read values from their devices now",
		Long:              "Query does not wait for the next poll: it asks the devices, and shows their answers.",
		Example:           "  takt query Meter.power",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeTags(func(t api.Tag) bool { return t.Direction == "input" || t.Direction == "setting" }),
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, names []string) error {
		tags, err := plc.Query(ctx, names...)
		if err != nil {
			return err
		}
		return printTags(cmd, *asJSON, tags)
	})
}

func printTags(cmd *cobra.Command, asJSON bool, tags []api.Tag) error {
	if asJSON {
		return printJSON(cmd, orEmpty(tags))
	}
	list := newTable("TAG", "VALUE", "QUALITY", "TYPE", "DIRECTION", "ALSO")
	if slices.ContainsFunc(tags, func(t api.Tag) bool { return t.Reason != "" }) {
		list.header = append(list.header, "REASON")
	}
	for _, t := range tags {
		list.add(t.Tag, reading(t), quality(t), t.Type, t.Direction, t.Alias, t.Reason)
	}
	list.print(cmd.OutOrStdout())
	return nil
}

func reading(t api.Tag) string { return strings.TrimSpace(t.Text + " " + t.Unit) }

func quality(t api.Tag) string {
	if t.Forced {
		return t.Quality + ", FORCED"
	}
	return t.Quality
}

func (a *app) watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch [TAG...]",
		Short: "Show values as they change",
		Long: `Watch shows the present values, and then a line for each change, until Ctrl-C.
Tags are named as for get. It can miss a value between two others, never the latest.
With --json, each line is one object like those of "get --json".`,
		Example:           "  takt watch pump Tank.level\n  takt watch --json --for 10s > values.jsonl",
		ValidArgsFunction: a.completeTags(anyTag),
	}
	asJSON := jsonFlag(cmd)
	state := api.Run // so that a first state other than RUN is printed
	return a.follow(cmd, func(ctx context.Context, plc *api.Client, names []string) error {
		return plc.Watch(ctx, names, func(c api.Changes) error {
			if c.State != state {
				state = c.State
				cmd.PrintErrln(diag.Printable(strings.TrimSuffix("takt: the PLC is in "+state+": "+c.Cause, ": ")))
			}
			for _, t := range c.Tags {
				line := fmt.Sprintf("%s  %s  %s  %s", t.Time.Local().Format(clock), t.Tag, reading(t), quality(t))
				if t.Quality == api.Bad && t.Reason != "" {
					line += "  " + t.Reason
				}
				if err := printEvent(cmd, *asJSON, t, line); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// printEvent prints one line of a stream.
func printEvent(cmd *cobra.Command, asJSON bool, event any, line string) error {
	if asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(event)
	}
	return printResult(cmd, false, nil, line)
}
