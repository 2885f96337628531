package cli

import (
	"fmt"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

// addOffline names the devices that the project keeps off their hardware, while the rest is real.
func addOffline(head *table, s api.Status) {
	var simulated, disabled []string
	for _, d := range s.Devices {
		switch {
		case d.Disabled:
			disabled = append(disabled, d.Name)
		case d.Simulated && !s.Simulated:
			simulated = append(simulated, d.Name)
		}
	}
	if simulated != nil {
		head.add("SIMULATED", diag.Names(simulated)+" (inputs are not measured, outputs are not sent)")
	}
	if disabled != nil {
		head.add("DISABLED", diag.Names(disabled)+" (inputs are bad, outputs are not sent)")
	}
}

// badTable says which tags are bad, and why.
func badTable(s api.Status) *table {
	bad, rest := newTable("BAD TAGS", "REASON"), s.BadTags
	for _, group := range s.Bad {
		bad.add(group.Names(), group.Reason)
		rest -= group.Count
	}
	if rest > 0 {
		bad.add(fmt.Sprintf("%d more", rest), "see takt get")
	}
	return bad
}
