package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/taktplc/takt/internal/access/account"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/text/textfile"
)

var roleNames = []string{string(api.Viewer), string(api.Operator), string(api.Engineer)}

func (a *app) accountCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "account",
		Short: "Manage who may log in to the web page",
		Long: `A viewer may look. An operator may also set tags, start, stop and reset. An
engineer may do everything. These commands work whether the PLC runs or not.
They ask for a password, or read it as one line from standard input.`,
	}
	cmd.AddCommand(a.accountAddCommand(), a.accountListCommand("account"), a.passwordCommand(), a.roleCommand(), a.accountRemoveCommand("account"))
	return cmd
}

func (a *app) tokenCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "token", Short: "Manage the tokens of scripts and of --remote"}
	cmd.AddCommand(a.tokenAddCommand(), a.accountListCommand("token"), a.accountRemoveCommand("token"))
	return cmd
}

func roleFlag(cmd *cobra.Command) *string {
	role := cmd.Flags().String("role", "", "viewer, operator or engineer")
	// The errors are dropped, since these calls fail only for a flag that does not exist.
	_ = cmd.MarkFlagRequired("role")
	_ = cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions(roleNames, cobra.ShellCompDirectiveNoFileComp))
	return role
}

func parseRole(name string) (api.Role, error) {
	name = strings.ToLower(name)
	if !slices.Contains(roleNames, name) {
		return "", usagef("there is no role %q; there are viewer, operator and engineer", name)
	}
	return api.Role(name), nil
}

// orChangeStateFolder makes a change directly in the state folder if no PLC is running there,
// and enters it in the audit log as the PLC would have.
func (a *app) orChangeStateFolder(err error, entry api.AuditEntry, change func(*account.Store) error) error {
	if !errors.Is(err, api.ErrNotRunning) {
		return err
	}
	if err := change(account.Open(a.stateDir())); err != nil {
		return err
	}
	entry.Who = logs.UserName(os.Getuid())
	logs.RecordStored(a.stateDir(), slog.Default(), entry)
	return nil
}

func (a *app) addAccount(ctx context.Context, plc *api.Client, n api.NewAccount) (api.Account, error) {
	made, err := plc.AddAccount(ctx, n)
	entry := api.AuditEntry{Action: "add account", Target: n.Name, Value: string(n.Role)}
	err = a.orChangeStateFolder(err, entry, func(s *account.Store) (err error) { made, err = s.Add(n); return err })
	return made, err
}

func (a *app) changeAccount(ctx context.Context, plc *api.Client, name string, change api.AccountChange) error {
	entry := api.AuditEntry{Action: "change account", Target: name, Value: cmp.Or(string(change.Role), "new password")}
	return a.orChangeStateFolder(plc.ChangeAccount(ctx, name, change), entry, func(s *account.Store) error { return s.Change(name, change) })
}

func (a *app) accountAddCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "add NAME", Short: "Add an account", Example: "  takt account add shift --role operator", Args: argsFromUse}
	role := roleFlag(cmd)
	return a.request(cmd, 0, func(ctx context.Context, plc *api.Client, args []string) (err error) {
		n := api.NewAccount{Name: args[0]}
		n.Role, err = parseRole(*role)
		if err != nil {
			return err
		}
		n.Password, err = askPassword(cmd, n.Name)
		if err != nil {
			return err
		}
		_, err = a.addAccount(ctx, plc, n)
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "%s may log in as %s.\n", n.Name, n.Role)
		}
		return err
	})
}

func (a *app) tokenAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "add NAME", Short: "Make a token, and print it this once", Args: argsFromUse,
		Example: "  export TAKT_TOKEN=$(ssh root@192.168.1.50 takt token add laptop --role engineer)",
	}
	role := roleFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) (err error) {
		n := api.NewAccount{Name: args[0], Token: true}
		n.Role, err = parseRole(*role)
		if err != nil {
			return err
		}
		made, err := a.addAccount(ctx, plc, n)
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), made.Secret)
		}
		return err
	})
}

func (a *app) accountListCommand(kind string) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the " + kind + "s", Example: "  takt " + kind + " list", Args: argsFromUse}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, _ []string) error {
		list, err := plc.Accounts(ctx)
		if errors.Is(err, api.ErrNotRunning) {
			list, err = account.Open(a.stateDir()).List()
		}
		if err != nil {
			return err
		}
		list = slices.DeleteFunc(list, func(c api.Account) bool { return c.Token != (kind == "token") })
		if *asJSON {
			return printJSON(cmd, list)
		} else if len(list) == 0 {
			cmd.PrintErrf("There is no %s; see `takt %[1]s add --help`.\n", kind)
		}
		rows := newTable("NAME", "ROLE", "CREATED")
		for _, c := range list {
			rows.add(c.Name, c.Role, c.Created.Local().Format(time.DateOnly))
		}
		rows.print(cmd.OutOrStdout())
		return nil
	})
}

func (a *app) passwordCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "password NAME", Short: "Give an account a new password, and end its sessions", Example: "  takt account password shift", Args: argsFromUse}
	return a.request(cmd, 0, func(ctx context.Context, plc *api.Client, args []string) error {
		password, err := askPassword(cmd, args[0])
		if err != nil {
			return err
		}
		return a.changeAccount(ctx, plc, args[0], api.AccountChange{Password: password})
	})
}

func (a *app) roleCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "role NAME ROLE", Short: "Give an account or a token another role", Example: "  takt account role shift viewer", Args: argsFromUse}
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) error {
		role, err := parseRole(args[1])
		if err != nil {
			return err
		}
		return a.changeAccount(ctx, plc, args[0], api.AccountChange{Role: role})
	})
}

func (a *app) accountRemoveCommand(kind string) *cobra.Command {
	cmd := &cobra.Command{Use: "remove NAME", Short: "Remove the " + kind + ", with effect at once", Example: "  takt " + kind + " remove visitor", Args: argsFromUse}
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) error {
		entry := api.AuditEntry{Action: "remove account", Target: args[0]}
		return a.orChangeStateFolder(plc.RemoveAccount(ctx, args[0]), entry, func(s *account.Store) error { return s.Remove(args[0]) })
	})
}

// askPassword reads a password from the terminal or standard input. It is never an
// argument, which other users and the shell's history could see.
func askPassword(cmd *cobra.Command, name string) (string, error) {
	terminal := int(os.Stdin.Fd())
	if !term.IsTerminal(terminal) {
		line, _ := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), 8<<10)).ReadBytes('\n') // after an error the password is empty, and is refused as too short
		password, _, _ := strings.Cut(textfile.Decode(line), "\n")
		return password, account.Check(name, password)
	}
	ask := func(prompt string) (string, error) {
		cmd.PrintErr(prompt)
		defer cmd.PrintErrln()
		typed, err := term.ReadPassword(terminal)
		return string(typed), err
	}
	password, err := ask("Password: ")
	if err := cmp.Or(err, account.Check(name, password)); err != nil {
		return "", err
	}
	if again, err := ask("Once more: "); err != nil || again != password {
		return "", cmp.Or(err, errors.New("the two passwords differ"))
	}
	return password, nil
}
