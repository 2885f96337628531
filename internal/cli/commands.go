package cli

import "github.com/spf13/cobra"

// A group is a heading in "takt help", with its commands.
type group struct {
	title    string
	commands []*cobra.Command
}

// commands lists every command, in the order in which help shows them.
func (a *app) commands() []group {
	return []group{
		{"Work on a project:", []*cobra.Command{
			a.demoCommand(),
			initCommand(),
			a.devicesCommand(),
			a.describeCommand(),
			a.checkCommand(),
			a.exportCommand(),
			a.importCommand(),
			a.tryCommand(),
			a.testCommand(),
			a.runCommand(),
		}},
		{"Operate the running PLC:", []*cobra.Command{
			a.statusCommand(),
			a.startCommand(),
			a.stopCommand(),
			a.resetCommand(),
			a.reloadCommand(),
			a.writeOffCommand(),
			a.eventsCommand(),
		}},
		{"Read and write its IO:", []*cobra.Command{
			a.getCommand(),
			a.watchCommand(),
			a.setCommand(),
			a.forceCommand(),
			a.unforceCommand(),
			a.queryCommand(),
			a.paramCommand(),
			a.scanCommand(),
			a.traceCommand(),
		}},
		{"Control and review access:", []*cobra.Command{
			a.accountCommand(),
			a.tokenCommand(),
			a.auditCommand(),
		}},
		{"Look after a gateway:", []*cobra.Command{
			a.deployCommand(),
			a.rollbackCommand(),
			a.updateCommand(),
			a.gatewayCommand(),
			a.doctorCommand(),
		}},
		{"Tools:", []*cobra.Command{
			ssiCommand(),
			benchCommand(),
			versionCommand(),
		}},
	}
}
