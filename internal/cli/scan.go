package cli

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

// scanTime allows for a serial bus on which every address times out.
const scanTime = 15 * time.Minute

// busKinds are the nodes that a gateway is expected to have.
var busKinds = []*devnode.Kind{devnode.GPIO, devnode.I2C, devnode.SPI, devnode.Serial}

func (a *app) scanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan [DEVICE]",
		Short: "List this machine's buses, or what answers on one",
		Long: `Scan lists this machine's GPIO chips, buses, serial ports and kernel sensors.

With the name of a device in the running project, it lists what answers there,
as YAML to paste under that device. It writes to no chip. With a path from the
first list it needs no running PLC, but for a serial port.`,
		Example:           "  takt scan\n  takt scan /dev/i2c-1\n  takt scan Bus1",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeDevice,
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, scanTime, func(ctx context.Context, plc *api.Client, args []string) error {
		if len(args) == 0 {
			return listNodes(cmd, *asJSON)
		}
		scan := plc.Scan
		if filepath.IsAbs(args[0]) {
			scan = a.scanNode
		}
		found, err := scan(ctx, args[0])
		if err != nil {
			return err
		}
		if *asJSON || len(found) == 0 {
			return printResult(cmd, *asJSON, orEmpty(found), "Nothing answers on "+args[0]+".")
		}
		printFound(cmd.OutOrStdout(), found)
		return nil
	})
}

func listNodes(cmd *cobra.Command, asJSON bool) error {
	nodes := devnode.List("/")
	if asJSON {
		return printJSON(cmd, orEmpty(nodes))
	}
	list := newTable("PATH", "DEVICE", "PARAMS", "DETAIL")
	for _, n := range nodes {
		list.add(n.Path, n.Device, flow(n.Params), n.Detail)
	}
	list.print(cmd.OutOrStdout())
	for _, n := range nodes {
		if n.Problem != "" {
			cmd.PrintErrln("takt: " + n.Problem)
		}
	}
	for _, kind := range busKinds {
		if !slices.ContainsFunc(nodes, func(n devnode.Node) bool { return n.Kind == kind.Name }) {
			cmd.PrintErrf("takt: there is no %s; if you need one, %s\n", kind.Name, kind.Enable)
		}
	}
	return nil
}

// scanNode scans a node of this machine, as a project of one device would.
func (a *app) scanNode(ctx context.Context, path string) ([]api.Found, error) {
	nodes := devnode.List("/")
	i := slices.IndexFunc(nodes, func(n devnode.Node) bool { return n.Path == filepath.Clean(path) || n.Params["Port"] == path })
	switch {
	case i < 0:
		for _, kind := range busKinds {
			if kind.Has(path) {
				return nil, errors.New(kind.Explain(path, fs.ErrNotExist))
			}
		}
		return nil, fmt.Errorf("%s is no chip, bus or port of this machine; `takt scan` lists them, and says how to enable more", path)
	case nodes[i].Kind == devnode.Serial.Name:
		return nil, fmt.Errorf("a scan must know the baud rate and parity of %s; run a project with a takt/modbus-serial on it, and scan that by its name", path)
	case nodes[i].Kind == devnode.SPI.Name:
		return nil, fmt.Errorf("%s cannot be scanned: on SPI every read is a write too", path)
	}
	options := a.planning(false)
	options.Overlay = map[string][]byte{"takt.yaml": fmt.Appendf(nil, "{version: 1, devices: [{name: Scanned, device: %s, params: %s}]}", nodes[i].Device, flow(nodes[i].Params))}
	p, problems := taskcfg.LoadFS(embed.FS{}, "", options)
	if problems.Failed() {
		return nil, fmt.Errorf("%s", problems)
	}
	d := &p.Devices[0]
	library, _ := a.Libraries.Find(d.Driver.Name, d.Driver.Vendor, d.Driver.FB) // planning has found it
	found, err := scanWith(ctx, library.New(), &d.Config)
	list := make([]api.Found, len(found))
	for i, f := range found {
		list[i] = api.Found{Address: f.Address, Detail: f.Note, Device: f.Device, Params: f.Params}
	}
	return list, err
}

// scanWith loads a driver for the time of one scan.
func scanWith(ctx context.Context, driver iodrv.Driver, cfg *iodrv.Config) ([]iodrv.Found, error) {
	scanner, able := driver.(iodrv.Scanner)
	if !able {
		return nil, fmt.Errorf("the driver of %s cannot scan", cfg.Description)
	}
	c := connector.New(cfg, slog.New(slog.DiscardHandler), connector.Hooks{Failed: func() {}})
	c.Open(nil)
	defer c.Shut(time.Second)
	if closer, ok := driver.(io.Closer); ok {
		defer closer.Close()
	}
	if err := driver.Initialize(0, 0, c); err != nil {
		return nil, err
	}
	if err := driver.UpdateConfiguration(cfg); err != nil {
		return nil, err
	}
	if err := driver.UpdateMapping(iodrv.NewImage(cfg.Channels)); err != nil {
		return nil, err
	}
	return scanner.Scan(ctx)
}

// printFound writes the children or points of the scanned device. What cannot
// be added to it, such as a chip that is in the project already, is a comment.
func printFound(w io.Writer, found []api.Found) {
	switch {
	case slices.ContainsFunc(found, func(f api.Found) bool { return f.Device != "" }):
		fmt.Fprintln(w, "children:")
	case slices.ContainsFunc(found, func(f api.Found) bool { return f.Params != nil }):
		fmt.Fprintln(w, "points:")
	}
	taken := map[string]bool{}
	unique := func(wish string) string {
		name := iec.Identifier(wish)
		for n := 2; taken[iec.Fold(name)]; n++ {
			name = iec.Identifier(fmt.Sprint(wish, "_", n))
		}
		taken[iec.Fold(name)] = true
		return scalar(name)
	}
	for _, f := range found {
		var line string
		switch {
		case f.Device != "":
			name := unique(strings.TrimPrefix(f.Device, "takt/") + "_" + strings.TrimPrefix(f.Address, "16#"))
			line = fmt.Sprintf("  - {name: %s, device: %s, params: %s}", name, scalar(f.Device), flow(f.Params))
		case f.Params != nil:
			keys := maps.Clone(f.Params)
			delete(keys, "name")
			line = fmt.Sprintf("  - {name: %s, %s", unique(f.Params["name"]), flow(keys)[1:])
		default:
			fmt.Fprintf(w, "  # %s\n", diag.Printable(f.Address+": "+f.Detail))
			continue
		}
		if f.Detail != "" {
			line += " # " + diag.Printable(f.Detail)
		}
		fmt.Fprintln(w, line)
	}
}

// flow returns a mapping as YAML on one line.
func flow(mapping map[string]string) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(mapping)) {
		pairs = append(pairs, scalar(key)+": "+scalar(mapping[key]))
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

var plainScalar = regexp.MustCompile(`^[\w/][\w/.#-]*$`)

func scalar(text string) string {
	if plainScalar.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text)
}
