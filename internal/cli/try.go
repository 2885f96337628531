package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/procedure"
	"github.com/taktplc/takt/taskcfg"
)

const (
	maxTranscript  = 4 << 20
	maxDescription = 16 << 20
)

func (a *app) tryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "try DESCRIPTION TRANSCRIPT",
		Short: "Try an instrument's description against a transcript",
		Long: `Try runs the Get and Put procedures of a description, a file or a built-in one,
with a transcript in place of the instrument. A transcript has these lines:

  > FREQ?             a request that the description must send
  < 1200.000          what the instrument sends
  = frequency 1200    a value that a variable must have now
  set frequency 950   runs the variable's Put
  ! out of range      the exchange above must fail, with these words
  # a comment`,
		Example: `  takt try devices/converter.devdesc.xml converter.txt
  takt try takt/pfeiffer-tc110 pump.txt --param Address=123`,
		Args: argsFromUse,
	}
	given := cmd.Flags().StringArray("param", nil, "give a parameter a value, as `NAME=VALUE`; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		params := map[string]string{}
		for _, p := range *given {
			name, value, ok := strings.Cut(p, "=")
			params[name] = value
			if !ok {
				return usagef("--param %s has no value; write NAME=VALUE", p)
			}
		}
		device, problems := a.planAlone(args[0], params)
		text, err := textfile.ReadFile(args[1], maxTranscript)
		if err != nil {
			problems.Errorf(diag.Pos{File: args[1]}, "%s", textfile.Explain(err))
		}
		if !problems.Failed() {
			problems = append(problems, procedure.Try(device, args[1], text, cmd.OutOrStdout())...)
		}
		if !problems.Failed() {
			fmt.Fprintln(cmd.OutOrStdout(), "The description agrees with the transcript.")
		}
		return report(cmd, problems)
	}
	return cmd
}

// planAlone plans a project that has just this instrument, on a line.
func (a *app) planAlone(description string, params map[string]string) (*iodrv.Config, diag.List) {
	const copied = "devices/tried.xml"
	var problems diag.List
	files, name := fstest.MapFS{}, description
	switch text, err := textfile.ReadFile(description, maxDescription); {
	case err == nil:
		devices, found := devdesc.Parse(description, []byte(text))
		if found.Failed() || len(devices) == 0 {
			return nil, found
		}
		files[copied], name = &fstest.MapFile{Data: []byte(text)}, filepath.Base(copied)
	case !errors.Is(err, fs.ErrNotExist) || filepath.Ext(description) != "":
		problems.Errorf(diag.Pos{File: description}, "%s", textfile.Explain(err))
		return nil, problems
	}
	type mapping = map[string]any
	project, _ := json.Marshal(mapping{"version": 1, "devices": []mapping{{ // strings and maps cannot fail; JSON is YAML
		"name": "Line", "device": "takt/stream", "params": mapping{"Port": "/dev/null"},
		"children": []mapping{{"name": "Instrument", "device": name, "params": params}},
	}}})
	files["takt.yaml"] = &fstest.MapFile{Data: project}

	p, problems := taskcfg.LoadFS(files, ".", a.planning(false))
	for i := range problems {
		if at := &problems[i].Pos; at.File == copied {
			at.File = description
		} else if at.File == "takt.yaml" {
			*at, problems[i].Source = diag.Pos{File: description}, ""
		}
	}
	if problems.Failed() {
		return nil, problems
	}
	device := &p.Devices[len(p.Devices)-1]
	if !slices.ContainsFunc(procedure.Libraries(), func(l iodrv.Library) bool { return l.Name == device.Driver.Name }) {
		problems.Errorf(diag.Pos{File: description}, "it has no procedures; try is for descriptions that name the library takt.Procedures")
	}
	return &device.Config, problems
}
