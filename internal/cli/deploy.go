package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/gateway/update"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/taskcfg"
)

// The commands of this file run on the engineer's machine; gateway.go holds their other ends.

func (a *app) deployCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deploy DIR HOST",
		Short: "Check a project, copy it to a gateway and reload",
		Long: `Deploy copies takt.yaml, devices, programs and certs over SSH. It is all or
nothing: after a mistake, a lost connection or a power cut the gateway has the
old project or the new one, whole. HOST is what ssh takes.`,
		Example:           "  takt deploy plant root@192.168.1.50",
		Args:              argsFromUse,
		ValidArgsFunction: completeDir,
	}
	remote := a.sshFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, err := store.Read(os.DirFS(args[0]))
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		// Warnings come from the gateway, which checks again with its own drivers.
		if _, problems := taskcfg.LoadFS(p, args[0], a.planning(false)); problems.Failed() {
			return report(cmd, problems)
		}
		return remote(args[1], bytes.NewReader(p.Archive), "gateway", "deploy")
	}
	return cmd
}

func (a *app) rollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rollback [HOST]",
		Short: "Return a gateway to its previous project",
		Long: `Rollback returns to the project before the last deploy, and reloads. A gateway
keeps two earlier projects. Without HOST it acts on this machine.`,
		Example:           "  takt rollback root@192.168.1.50",
		Args:              argsFromUse,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	remote := a.sshFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			return remote(args[0], nil, "rollback")
		}
		return a.changeGeneration(cmd, func(store *store.Store, reload func() error) error {
			previous := store.Before(store.Current())
			if previous == 0 {
				return errors.New("there is no earlier project to return to")
			}
			if _, problems := taskcfg.LoadFS(store.Files(previous), "", a.planning(false)); problems.Failed() {
				return report(cmd, problems)
			}
			return store.Switch(previous, reload)
		})
	}
	return cmd
}

func (a *app) updateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "update FILE HOST",
		Short: "Update the system of a gateway that runs takt's image",
		Long: `Update writes a new kernel and takt to the card's spare slot, and reboots: the
outputs get their stop values, and the PLC is away until the gateway is back.
If the new system does not come up, the gateway returns to the old one.`,
		Example: "  takt update dist/takt-rpi.update root@192.168.1.50",
		Args:    argsFromUse,
	}
	remote := a.sshFlag(cmd)
	later := cmd.Flags().Bool("later", false, "do not reboot; the next boot tries the new system")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		if _, err := update.ReadUpdate(io.NewSectionReader(file, 0, 1<<20)); err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		return remote(args[1], file, "gateway", "update", fmt.Sprint("--later=", *later))
	}
	return cmd
}

// sshFlag gives cmd the --ssh flag, and returns a function that runs takt on a
// host. The user's own ssh does it, so keys, agents and jump hosts work as ever.
func (a *app) sshFlag(cmd *cobra.Command) func(host string, input io.Reader, args ...string) error {
	ssh := cmd.Flags().String("ssh", "ssh", "the `command` that connects, as in \"ssh -i key -p 2222\"")
	return func(host string, input io.Reader, args ...string) error {
		words := strings.Fields(*ssh)
		if len(words) == 0 {
			return usagef("--ssh needs a command")
		}
		if a.state != "" {
			args = append(args, "--state='"+strings.ReplaceAll(a.state, "'", `'\''`)+"'")
		}
		// Without the first option, ssh waits for ever on a gateway that has lost power.
		words = append(words, "-o", "ServerAliveInterval=15", "--", host, "takt "+strings.Join(args, " "))
		child := exec.CommandContext(cmd.Context(), words[0], words[1:]...)
		child.Stdin, child.Stdout, child.Stderr = input, cmd.OutOrStdout(), cmd.ErrOrStderr()
		err := child.Run()
		switch child.ProcessState.ExitCode() {
		case exitRefused:
			return errReported
		case 127: // the remote shell has not found takt
			return fmt.Errorf("%s has no takt; install the package there", host)
		case 255: // ssh itself has failed
			return fmt.Errorf("the connection to %s failed or broke; nothing is half done there, and `takt gateway status` on it shows what runs", host)
		}
		return err
	}
}
