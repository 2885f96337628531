package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/param"
	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/ssi"
)

func ssiCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "ssi", Short: "Decode and encode SSI frames, or play a substation"}
	params := ssiParams(ssilink.Params())
	cmd.PersistentFlags().VarP(params, "param", "p", "a parameter of takt/ssi, such as Formats=5=104; may repeat")
	cmd.AddCommand(ssiDecodeCommand(params), ssiEncodeCommand(params), ssiSimulateCommand(params))
	return cmd
}

// ssiParams is a flag that sets a link's parameters.
type ssiParams iodrv.Params

func (p ssiParams) Set(text string) error {
	name, value, found := strings.Cut(text, "=")
	if !found {
		return errors.New("write NAME=VALUE")
	}
	return param.Set(iodrv.Params(p), name, value, diag.Pos{File: "--param"})
}

func (ssiParams) String() string { return "" }
func (ssiParams) Type() string   { return "NAME=VALUE" }

func (p ssiParams) link(cmd *cobra.Command) (*ssilink.Link, error) {
	var problems diag.List
	link := ssilink.Read(&iodrv.Config{Name: "the link", Params: iodrv.Params(p)}, &problems)
	return link, report(cmd, problems)
}

type ssiFrame struct {
	Address       string     `json:"address"`
	DF            int        `json:"df"`
	Type          int        `json:"type"`
	Time          *string    `json:"time"`
	MessageStatus uint16     `json:"messageStatus"`
	DataStatus    uint16     `json:"dataStatus"`
	Pulse         *ssiPulse  `json:"pulse,omitempty"`
	Values        []ssiValue `json:"values"`
	Hex           string     `json:"hex"`
}

type ssiPulse struct {
	Command   int   `json:"command"`
	Ms        int64 `json:"ms"`
	Overwrite bool  `json:"overwrite"`
}

type ssiValue struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
	Value any    `json:"value"`
	Text  string `json:"text"`
	Valid bool   `json:"valid"`
}

func newSSIFrame(f *ssi.Frame, b []byte) ssiFrame {
	shown := ssiFrame{
		Address: f.Address.String(), DF: int(f.Format), Type: int(f.Type),
		MessageStatus: f.MessageStatus, DataStatus: f.DataStatus, Values: []ssiValue{}, Hex: fmt.Sprintf("% X", b),
	}
	if f.Format.HasTime() {
		shown.Time = new(ssilink.Clock(f))
	}
	if f.Format.Base() == ssi.Command {
		shown.Pulse = &ssiPulse{int(f.Command), f.Pulse.Duration().Milliseconds(), f.Pulse&ssi.Overwrite != 0}
	}
	for it := range f.Format.Items() {
		v, has := f.Value(it.Index)
		var value any = int64(v.Number)
		switch it.Kind {
		case ssi.Bit:
			value = v.Number != 0
		case ssi.Text:
			value = string(v.Text)
		case ssi.Real:
			value = iec.FromBits(iec.REAL, uint64(math.Float32bits(float32(v.Number)))).JSON()
		}
		if has {
			shown.Values = append(shown.Values, ssiValue{it.Index, it.Name, value, ssilink.Word(it, v), !v.Invalid})
		}
	}
	return shown
}

func ssiDecodeCommand(params ssiParams) *cobra.Command {
	cmd := &cobra.Command{
		Use:               "decode HEX...",
		Short:             "Show what a frame says",
		Long:              "Decode shows every index of one frame, given as hexadecimal digits with or without spaces.",
		Example:           "  takt ssi decode 1000 21 ff03040100 0000 0000 0a 0a e400 0800",
		Args:              argsFromUse,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		link, err := params.link(cmd)
		if err != nil {
			return err
		}
		b, err := ssilink.Bytes(strings.Join(args, " "))
		if err != nil {
			return err
		}
		var f ssi.Frame
		if err := link.Dialect.Decode(&f, b); err != nil {
			return fmt.Errorf("%w; check that these %s are one whole frame, from its length on", err, count(len(b), "byte"))
		}
		shown := newSSIFrame(&f, b)
		if *asJSON {
			return printJSON(cmd, shown)
		}
		fmt.Fprintln(cmd.OutOrStdout(), diag.Printable(link.Describe(b)))
		values := newTable("INDEX", "ITEM", "VALUE", "")
		for _, v := range shown.Values {
			values.add(v.Index, v.Name, v.Text, map[bool]string{false: "invalid"}[v.Valid])
		}
		printTables(cmd.OutOrStdout(), values)
		return nil
	}
	return cmd
}

func ssiEncodeCommand(params ssiParams) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode ADDRESS VALUE...",
		Short: "Make a frame",
		Long: `Encode prints one frame in hexadecimal. Each VALUE is INDEX=VALUE, or else is for
index 0; for a command it is the command's number. The value "invalid" marks an
index as that. Items that are not given are 0.`,
		Example: `  takt ssi encode 2.255.3.4.1.0 -5
  takt ssi encode 104.255.3.4.1.0 1.5 --time 12:34:56.789
  takt ssi encode 10.255.3.4.1.0 21=on 22=intermediate 3=invalid
  takt ssi encode 13.255.3.4.1.0 3 -p DefaultPulse=2s`,
		Args:              argsFromUse,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	asJSON := jsonFlag(cmd)
	at := cmd.Flags().String("time", "", "the `time` of day, for DF 101 to 113 (default now)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		link, err := params.link(cmd)
		if err != nil {
			return err
		}
		f, err := link.Frame(args[0])
		if err != nil {
			return err
		}
		if err := errors.Join(stampFrame(&f, *at, link.Zone), fillFrame(&f, args[1:])); err != nil {
			return err
		}
		b, err := link.Encode(&f)
		if err != nil {
			return err
		}
		shown := newSSIFrame(&f, b)
		return printResult(cmd, *asJSON, shown, shown.Hex)
	}
	return cmd
}

func stampFrame(f *ssi.Frame, clock string, zone *time.Location) error {
	t, err := time.Parse(time.TimeOnly, clock)
	switch {
	case clock == "":
		t = time.Now().In(zone)
	case !f.Format.HasTime():
		return fmt.Errorf("DF %d has no time; leave out --time, or use DF %d", f.Format, f.Format+ssi.Timed)
	case err != nil:
		return fmt.Errorf("%.60q is no time of day; write one such as 12:34:56.789", clock)
	}
	f.Stamp(t)
	return nil
}

var assignment = regexp.MustCompile(`(?is)^(?:(\d+|messageStatus|dataStatus)=)?(.*)$`)

func fillFrame(f *ssi.Frame, args []string) error {
	var mistakes []error
	commands := 0
	for _, arg := range args {
		m := assignment.FindStringSubmatch(arg)
		index, value, command := m[1], m[2], f.Format.Base() == ssi.Command
		if command && index == "" {
			index, value = value, "true"
		}
		it, err := ssilink.Item(f.Format, cmp.Or(index, "0"))
		if err == nil {
			err = ssilink.Assign(f, it, value)
		}
		mistakes = append(mistakes, err)
		if command && it.Kind == ssi.Bit {
			commands++
		}
	}
	if commands > 1 {
		mistakes = append(mistakes, errors.New("a frame holds one command; give one number"))
	}
	return errors.Join(mistakes...)
}
