package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/gateway"
	"github.com/taktplc/takt/internal/gateway/update"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/taskcfg"
)

func (a *app) gatewayCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "gateway", Short: "Show which system and project this gateway has"}
	cmd.AddCommand(a.gatewayStatusCommand(), a.gatewayBootCommand(), a.gatewayGuardCommand(), a.gatewayDeployCommand(), gatewayUpdateCommand())
	return cmd
}

func (a *app) gatewayStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the project's generation, and on takt's image the system",
		Example: "  ssh root@192.168.1.50 takt gateway status",
		Args:    argsFromUse,
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		store, err := store.Open(a.stateDir())
		if err != nil {
			return err
		}
		defer store.Close()
		s := struct {
			Generation int `json:"generation"`
			Previous   int `json:"previous"`
			*update.Release
			Slot    string `json:"slot,omitempty"`
			OnTrial bool   `json:"onTrial"`
		}{Generation: store.Current(), Previous: store.Before(store.Current())}
		rows := newTable()
		rows.add("Generation:", s.Generation)
		rows.add("Previous:", s.Previous)
		if card, err := gateway.Card(); err == nil {
			s.OnTrial, err = card.OnTrial()
			if err != nil {
				return err
			}
			s.Release, s.Slot = &card.Release, card.Running
			rows.add("System:", fmt.Sprintf("%s for %s, in slot %s", s.Version, s.Board, s.Slot))
			rows.add("On trial:", s.OnTrial)
		}
		if *asJSON {
			return printJSON(cmd, s)
		}
		rows.print(cmd.OutOrStdout())
		return nil
	}
	return cmd
}

func (a *app) gatewayBootCommand() *cobra.Command {
	return &cobra.Command{
		Use: "boot", Short: "Run the gateway; only the image's init calls this", Hidden: true, Args: argsFromUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if _, err := gateway.Card(); err != nil {
				return err
			}
			out := cmd.ErrOrStderr()
			if console, err := os.OpenFile("/dev/console", os.O_WRONLY|syscall.O_NOCTTY, 0); err == nil {
				defer console.Close()
				out = io.MultiWriter(out, console)
			}
			logger := log.New(out, "takt: ", 0)
			ctx, cancel := untilInterrupted(cmd.Context(), 0)
			defer cancel()
			check := func(project fs.FS) diag.List {
				_, problems := taskcfg.LoadFS(project, "", a.planning(false))
				return problems
			}
			if err := gateway.Boot(ctx, check, logger); err != nil {
				logger.Print(err)
				return errReported
			}
			return nil
		},
	}
}

func (a *app) gatewayGuardCommand() *cobra.Command {
	return &cobra.Command{
		Use: "guard", Short: "Store a FAULT after a crash; only the systemd unit calls this", Hidden: true, Args: argsFromUse,
		RunE: func(cmd *cobra.Command, _ []string) error { return gateway.Guard(cmd.Context(), a.stateDir()) },
	}
}

func (a *app) gatewayDeployCommand() *cobra.Command {
	return &cobra.Command{
		Use: "deploy", Short: "Take a project from standard input", Hidden: true, Args: argsFromUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			p, err := store.Receive(cmd.InOrStdin())
			if err != nil {
				return err
			}
			_, problems := taskcfg.LoadFS(p, "", a.planning(false))
			if err := report(cmd, problems); err != nil {
				return err
			}
			return a.changeGeneration(cmd, func(store *store.Store, reload func() error) error {
				return store.Deploy(p, reload)
			})
		},
	}
}

// changeGeneration lets change switch the project, and tells the user what then runs.
func (a *app) changeGeneration(cmd *cobra.Command, change func(_ *store.Store, reload func() error) error) error {
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE) // a change that has begun is finished even if SSH breaks
	generations, err := store.Open(a.stateDir())
	if err != nil {
		return err
	}
	defer generations.Close()
	// The wait is long, since a small, busy processor reloads slowly, and after a timeout
	// nobody would know which project runs.
	ctx, cancel := context.WithTimeout(cmd.Context(), stopValuesTime)
	defer cancel()
	plc := a.client()
	link, _ := filepath.Abs(store.Link(a.stateDir()))
	if status, err := plc.Status(ctx); err == nil && status.Project != link {
		return fmt.Errorf("the PLC runs %s, which deploys do not reach; have it run %s", status.Project, link)
	}

	var reloaded api.Reloaded
	err = change(generations, func() (err error) {
		reloaded, err = plc.Reload(ctx)
		if errors.Is(err, api.ErrNotRunning) {
			return nil
		}
		return err
	})
	if refused, ok := errors.AsType[*api.Error](err); ok {
		cmd.PrintErr(refused.Problems.String())
	} else if errors.Is(err, api.ErrInterrupted) || errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("the PLC did not answer, and may run either project; `takt reload` gives it generation %d again", generations.Current())
	}
	if err != nil {
		return err
	}
	state := "The PLC is not running yet."
	if status, err := plc.Status(ctx); err == nil {
		state = "The PLC is in " + status.State + "."
	}
	printChanges(cmd.OutOrStdout(), reloaded.Changes)
	fmt.Fprintf(cmd.OutOrStdout(), "Generation %d is the project. %s\n", generations.Current(), state)
	return reportOwed(cmd, reloaded.Owed)
}

func gatewayUpdateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "update", Short: "Take a system update from standard input", Hidden: true, Args: argsFromUse}
	later := cmd.Flags().Bool("later", false, "do not reboot")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		card, err := gateway.Card()
		update, readErr := update.ReadUpdate(cmd.InOrStdin())
		if err := cmp.Or(err, readErr); err != nil {
			return err
		}
		if err := gateway.Install(card, update); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "System %s is in slot %s, and the next boot tries it.\n", diag.Printable(update.Version), card.Spare())
		if *later {
			return nil
		}
		fmt.Fprintln(cmd.OutOrStdout(), "Rebooting.")
		return exec.Command("reboot").Run()
	}
	return cmd
}
