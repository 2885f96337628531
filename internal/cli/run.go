package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/supervisor"
)

func (a *app) runCommand() *cobra.Command {
	var o supervisor.Options
	coreTimeout := duration(supervisor.DefaultCoreTimeout)
	cmd := &cobra.Command{
		Use:   "run DIR",
		Short: "Run a project",
		Long: `Run checks the project in DIR and runs it, with its log on standard error. Ctrl-C
or SIGTERM gives the outputs their stop values and ends it, with exit status 1 if a
device could not be given them. The other commands find it through its state
folder, on which only one PLC can run.`,
		Example:           "  takt run plant\n  takt run plant --simulate --state /tmp/trial\n  takt run plant --listen :8443",
		Args:              argsFromUse,
		ValidArgsFunction: completeDir,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.CoreTimeout = coreTimeout.value()
			if o.CoreTimeout < supervisor.MinCoreTimeout {
				return usagef("--core-timeout must be at least %v", supervisor.MinCoreTimeout)
			}
			if n := o.Network; n.Listen == "" && (n.Cert != "" || n.Hosts != nil) || n.Key != "" && n.Cert == "" {
				return usagef("--tls-cert and --host need --listen, and --tls-key needs --tls-cert")
			}
			o.Project, o.State = args[0], a.stateDir()
			ctx, cancel := untilInterrupted(cmd.Context(), 0)
			defer cancel()
			return reportProject(cmd, supervisor.Run(ctx, o))
		},
	}
	cmd.Flags().BoolVar(&o.Simulate, "simulate", false, "replace every driver with a simulated one")
	cmd.Flags().Var(&coreTimeout, "core-timeout", "how long the core may be silent before it is replaced")
	cmd.Flags().IntSliceVar(&o.CPUs, "cpus", nil, "pin the tasks to these processors, as in 2,3")
	cmd.Flags().BoolVar(&o.DeepIdle, "deep-idle", false, "leave the processors their deep idle states, which saves power and makes tasks wake later")
	cmd.Flags().StringVar(&o.Network.Listen, "listen", "", "serve the web page and the API on this `address`, as in :8443; with TLS unless it is loopback")
	cmd.Flags().StringVar(&o.Network.Cert, "tls-cert", "", "your own certificate, a PEM `file`; else takt makes one")
	cmd.Flags().StringVar(&o.Network.Key, "tls-key", "", "its key, a PEM `file`, unless the certificate's has it")
	cmd.Flags().StringSliceVar(&o.Network.Hosts, "host", nil, "a further `name` or address under which browsers reach this gateway")
	return cmd
}

// reportProject prints the mistakes behind err, if it is about a project, and returns it.
func reportProject(cmd *cobra.Command, err error) error {
	if refused, ok := errors.AsType[*supervisor.ProjectError](err); ok {
		cmd.PrintErr(refused.Problems.String())
	}
	return err
}
