package taskcfg

import (
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/yamlfile"
)

// An errorCount follows a growing list of problems. Once that holds more errors
// than anybody reads, the rest of the project file is passed over, since a
// message takes many times the memory of the mistake.
type errorCount struct {
	problems     *diag.List
	seen, errors int
}

// tooMany stays true once it has been.
func (c *errorCount) tooMany() bool {
	for ; c.seen < len(*c.problems) && c.errors <= yamlfile.MaxErrors; c.seen++ {
		if !(*c.problems)[c.seen].Warning {
			c.errors++
		}
	}
	return c.errors > yamlfile.MaxErrors
}

// cut drops the problems after the limit, which may only follow from what was passed over.
func (c *errorCount) cut() {
	if c.tooMany() {
		first := (*c.problems)[c.seen-1]
		*c.problems = (*c.problems)[:c.seen-1]
		c.problems.Errorf(first.Pos, "checking ends here, after %d mistakes; mend those, and check again", yamlfile.MaxErrors)
	}
}
