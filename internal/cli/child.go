package cli

import (
	"github.com/taktplc/takt/internal/core"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/services"
)

// asChild runs this process as the core or the services, if args is the hidden
// command with which a supervisor starts one.
func (p Parts) asChild(args []string) (status int, isChild bool) {
	switch {
	case len(args) != 1:
	case args[0] == child.Core:
		return core.Main(p.Libraries, p.Programs), true
	case args[0] == child.Services:
		return services.Main(p.planning(false)), true
	}
	return 0, false
}
