package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/sys/statedir"
)

const (
	answerTime = time.Minute // the default of --timeout
	// stopValuesTime is the default for a command that waits for stop values. The PLC
	// answers once they make no more progress, which on a slow line can take minutes.
	stopValuesTime = 30 * time.Minute
	completionTime = time.Second // the shell is blocked while it completes a word
)

func (a *app) stateDir() string { return cmp.Or(a.state, statedir.Default()) }

func (a *app) client() *api.Client { return api.Local(a.stateDir()) }

// remoteFlags lets cmd reach a gateway over the network.
func (a *app) remoteFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.remote, "remote", "", "talk to the gateway at this `address`, with the token in $TAKT_TOKEN (default $TAKT_REMOTE)")
	cmd.Flags().StringVar(&a.fingerprint, "fingerprint", "", "trust the remote certificate with this SHA-256 `hash` (default $TAKT_FINGERPRINT)")
}

// chosen returns a client of the PLC that the flags, or else the environment, name.
func (a *app) chosen() (*api.Client, error) {
	remote := cmp.Or(a.remote, os.Getenv("TAKT_REMOTE"))
	switch {
	case a.remote != "" && a.state != "":
		return nil, usagef("--remote and --state name different PLCs; give one")
	case remote == "" || a.state != "":
		return a.client(), nil
	}
	plc, err := api.Remote(remote, os.Getenv("TAKT_TOKEN"), cmp.Or(a.fingerprint, os.Getenv("TAKT_FINGERPRINT")))
	if err != nil {
		return nil, usageError(err.Error())
	}
	return plc, nil
}

// A call is the body of a command that talks to the running PLC.
type call func(ctx context.Context, plc *api.Client, args []string) error

// request makes cmd ask the PLC something, and wait a limited time for the answer.
func (a *app) request(cmd *cobra.Command, timeout time.Duration, run call) *cobra.Command {
	limit := duration(timeout)
	cmd.Flags().Var(&limit, "timeout", "how long to wait for the PLC's answer; 0 is for ever")
	a.remoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plc, err := a.chosen()
		if err != nil {
			return err
		}
		ctx, cancel := limited(cmd.Context(), limit)
		defer cancel()
		err = run(ctx, plc, args)
		if errors.Is(err, context.DeadlineExceeded) {
			return fmt.Errorf("the PLC did not answer within %v, and may still carry the request out; see `takt status`", &limit)
		}
		if refused, ok := errors.AsType[*api.Error](err); ok {
			cmd.PrintErr(refused.Problems.String())
		}
		return err
	}
	return cmd
}

// follow makes cmd read a stream from the PLC until the user interrupts it or --for is over.
// It opens the stream again when the services are replaced.
func (a *app) follow(cmd *cobra.Command, run call) *cobra.Command {
	limit := forFlag(cmd)
	a.remoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plc, err := a.chosen()
		if err != nil {
			return err
		}
		ctx, cancel := untilInterrupted(cmd.Context(), *limit)
		defer cancel()
		for {
			err := run(ctx, plc, args)
			if ctx.Err() != nil {
				return nil
			} else if !errors.Is(err, api.ErrInterrupted) {
				return err
			}
			cmd.PrintErrln("takt: the connection to the PLC broke; connecting again")
			time.Sleep(200 * time.Millisecond)
		}
	}
	return cmd
}

func forFlag(cmd *cobra.Command) *duration {
	limit := new(duration)
	cmd.Flags().Var(limit, "for", "end after this time")
	return limit
}

// limited returns a context that ends after limit, unless that is 0.
func limited(ctx context.Context, limit duration) (context.Context, context.CancelFunc) {
	if limit == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Duration(limit))
}

// untilInterrupted is like limited, but its context also ends with Ctrl-C, SIGTERM or a hang-up.
func untilInterrupted(ctx context.Context, limit duration) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup has it ignored, and then it must stay so
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, release := signal.NotifyContext(ctx, signals...)
	ctx, cancel := limited(ctx, limit)
	return ctx, func() { cancel(); release() }
}

// completeTags completes the names of the running PLC's tags that pass a test.
func (a *app) completeTags(wanted func(api.Tag) bool) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, typed string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
		for _, t := range a.tagsNow(cmd) {
			for _, name := range []string{t.Tag, t.Alias} {
				if name != "" && wanted(t) && startsWith(name, typed) {
					names = append(names, cobra.CompletionWithDesc(name, t.Type+" "+t.Direction))
				}
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

func anyTag(api.Tag) bool { return true }

// completeWrite completes TAG VALUE.
func (a *app) completeWrite(wanted func(api.Tag) bool) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) == 0 {
			return a.completeTags(wanted)(cmd, args, typed)
		}
		if tags := a.tagsNow(cmd, args[0]); len(args) == 1 && len(tags) == 1 {
			if _, isBool := tags[0].Value.(bool); isBool {
				return []cobra.Completion{"true", "false"}, cobra.ShellCompDirectiveNoFileComp
			}
		}
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
}

func (a *app) tagsNow(cmd *cobra.Command, names ...string) []api.Tag {
	ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
	defer cancel()
	plc, err := a.chosen()
	if err != nil {
		return nil
	}
	tags, _ := plc.Tags(ctx, names...) // without a PLC there is nothing to offer
	return tags
}

func (a *app) statusNow(cmd *cobra.Command) (status api.Status) {
	ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
	defer cancel()
	if plc, err := a.chosen(); err == nil {
		status, _ = plc.Status(ctx) // without a PLC there is nothing to offer
	}
	return status
}

// completeDevice completes a single argument that is a device of the running PLC.
func (a *app) completeDevice(cmd *cobra.Command, args []string, typed string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, d := range a.statusNow(cmd).Devices {
		if len(args) == 0 && startsWith(d.Name, typed) {
			names = append(names, d.Name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func startsWith(name, typed string) bool { return strings.HasPrefix(iec.Fold(name), iec.Fold(typed)) }
