package procedure

import (
	"io"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/taskcfg"
)

func TestMistakes(t *testing.T) {
	const sound = `<Put watch="s"><Out>%s</Out></Put><Get watch="a"><In>%d</In></Get>`
	for mistake, want := range map[string]string{
		`<Unasked>V %(a)q</Unasked>`:                       "Unasked: %(a)q at character 3: there is no such converter",
		`<Unasked>100%</Unasked>`:                          "write %% for a percent sign",
		`<Unasked>%(a</Unasked>`:                           "the name has no end",
		`<Unasked>%(a){ON|OFF</Unasked>`:                   "it has no end; add }",
		`<Unasked>%(a)9999d</Unasked>`:                     "too wide",
		`<Unasked>%&lt;modbsu></Unasked>`:                  `did you mean "modbus"?`,
		`<Unasked>\x2</Unasked>`:                           `\x begins no escape`,
		`<Unasked>%(Adress)d</Unasked>`:                    `there is no variable or parameter "Adress"; did you mean "Address"?`,
		`<Unasked>%d</Unasked>`:                            "not clear which variable",
		`<Unasked>%(s)d</Unasked>`:                         "s is a string",
		`<Unasked>%(a)s</Unasked>`:                         "a is no string",
		`<Unasked>%(a)9r</Unasked>`:                        "1 to 8 bytes",
		`<Unasked invalidates="z">X</Unasked>`:             `there is no variable "z"`,
		`<Get watch="a"><In>%d</In></Get>`:                 "the Get at line 2 watches a already",
		`<Put><Out>%(s)s</Out></Put>`:                      "the Put at line 2 watches s already",
		`<Get watch="s"><In>OK</In></Get>`:                 "no In gives s a value",
		`<Get watch="s"><In>%s,%(a)d</In></Get>`:           "does not watch a",
		`<Get watch="s"><Out>%(s)s</Out><In>%s</In></Get>`: "a Get sends no variable",
		`<Get><Out>X</Out></Get>`:                          "it would never run",
		`<Put watch="a"><Out>%*d</Out></Put>`:              "that is for what the device sends",
		`<Put watch="a"><In>OK</In></Put>`:                 "it sends nothing",
		`<Init><In>%(a)d</In></Init>`:                      "an Init has no variables",
		`<Init><Wait/></Init>`:                             "say how long",
		`<Init><Out>%(Address){A}</Out></Init>`:            "the parameter Address cannot be 1",
		`<Init><Out lenght="2">X</Out></Init>`:             `has no key "lenght"`,
		`<Init><Outt>X</Outt></Init>`:                      `did you mean "Out"?`,
		`<Put watch="a"><Out>%?d</Out></Put>`:              "that is for what the device sends",
		`<Unasked>%?&lt;xor></Unasked>`:                    "protects nothing",
		`<Unasked>%(Address)?d</Unasked>`:                  "which a reply must hold",
		`<Unasked absent="zero">%(a)d</Unasked>`:           "none of its variables is optional",
		`<Unasket>X</Unasket>`:                             `did you mean "Unasked"?`,
		"<Unasked>a\nb</Unasked>":                          "line break",
		`<Error>` + strings.Repeat("x", 5000) + `</Error>`: "longer than 4096",
		`</Protocol><Protocol>`:                            "a device has one Protocol",
	} {
		_, problems := planLine("/dev/null", describe(text(sound+"\n"+mistake), "input a INT", "output s STRING"))
		if len(problems) != 1 || problems[0].File != "devices/d.xml" || problems[0].Line != 3 || !strings.Contains(problems[0].Message, want) {
			t.Errorf("%.60s gives:\n%swant at line 3: %s", mistake, problems, want)
		}
	}
}

func TestMistakesOfVariables(t *testing.T) {
	for variable, want := range map[string]string{
		`input a INT cycle="soon"`:         `cycle cannot be "soon"`,
		`input a INT cylce="1s"`:           `did you mean "cycle"?`,
		`input a INT order="DCBA"`:         "remove order",
		`output a INT`:                     "a is never sent",
		`output a INT direction="command"`: "a is a command",
	} {
		_, problems := planLine("/dev/null", describe(text(`<Get watch="a"><In>%d</In></Get>`), variable))
		if !problems.Failed() || !strings.Contains(problems.String(), want) {
			t.Errorf("%s gives:\n%swant: %s", variable, problems, want)
		}
	}
}

func TestWhatHasNoEffectIsReported(t *testing.T) {
	const get = `<Get watch="a"><In>%d</In></Get>`
	for _, c := range []struct{ protocol, child, want string }{
		{text(get), "params: {Address: 2}", "Address has no effect, since no message"},
		{text(`<Unasked>%(a)d</Unasked>`), "channels: {a: {poll: 1s}}", "poll has no effect, since no Get"},
		{`<Protocol terminator="a" inTerminator="b" outTerminator="c">` + get + `</Protocol>`, "", "terminator has no effect"},
	} {
		p, problems := planLine("/dev/null", describe(c.protocol, "input a INT"), "device: Test, "+c.child)
		if p == nil || len(problems) != 1 || !problems[0].Strict || !strings.Contains(problems[0].Message, c.want) {
			t.Errorf("%v gives:\n%s", c, problems)
		}
	}
}

func TestAnInstrumentWithoutALineIsRefused(t *testing.T) {
	description := strings.Replace(describe(text(`<Unasked>%(a)d</Unasked>`), "input a INT"), "takt.Stream", "takt.Host", 1)
	problems := drivertest.Project{
		Text: "version: 2\ndevices: [{name: D, device: Test}]", Libraries: Libraries(),
		Descriptions: fstest.MapFS{"d.xml": {Data: []byte(description)}},
	}.Check()
	if !problems.Failed() || !strings.Contains(problems.String(), "D cannot run, since it has no line") {
		t.Error(problems)
	}
}

func TestSerialSettingsHaveNoEffectOnANetworkLine(t *testing.T) {
	project := "version: 2\ndevices:\n- {name: Line, device: takt/stream, params: {Port: 'tcp://host:1', " +
		"Baud: 300, DataBits: 7, Parity: odd, StopBits: 2, Handshake: xonxoff, RTS: 'off', DTR: 'off', Silence: 1s, ConnectDelay: 1s}}"
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(project)}}, ".", taskcfg.Options{Libraries: Libraries()})
	if p != nil || strings.Count(problems.String(), "set up in its device server") != 7 || len(problems) != 7 {
		t.Error(problems)
	}
}

func TestTheProjectOverridesTheDescription(t *testing.T) {
	p := mustPlan(t, "/dev/null", describe(text("<Put watch=\"a\"><Out>\n  A %d \\r\n</Out></Put><Get watch=\"a\"><In>%d</In></Get>"), `output a INT cycle="1s"`),
		"device: Test, params: {Timeout: 2s}, channels: {a: {poll: 50ms}}")
	table, protocol, err := load(&p.Devices[1].Config)
	if err != nil {
		t.Fatal(err)
	}
	if a := table.Points[0]; a.Direction != iodrv.Setting || a.Poll.Period != 50*ms || protocol.timeout != 2000*ms {
		t.Errorf("a is a %v, read every %v with a timeout of %v", a.Direction, a.Poll.Period, protocol.timeout)
	}
	if got := protocol.procedures[0].steps[0].out.source; got != `A %d \r` {
		t.Errorf("the Out is %q", got)
	}
}

func TestTryFindsDisagreements(t *testing.T) {
	p := mustPlan(t, "/dev/null", readFile(t, "../../examples/converter/devices/converter.devdesc.xml"), "device: Example converter")
	for transcript, want := range map[string]string{
		"> FREQ?\\r\\n\n< 1\\r\\n\n= Frequency 1.0": "",
		"set frequency 1\n! 950":                    "",
		"> FREQ?\n< 1\n= frequency 2":               "t:3: frequency is 1, not 2",
		"> FREQ?\n< 1\n= frequency 1,0":             `t:3: frequency: "1,0" has a comma`,
		"> FREQ?\n< 1\n= LEVEL Initial":             "",
		"> FREQ?\n< 1\n= level bad":                 "t:3: level is initial, not bad",
		"> FREQ?\n< 1\n= frequenzy 1":               `t:3: there is no variable "frequenzy"`,
		"> FREQ?\n< 1 MHz\n= frequency 1":           `t:2: no match for %(frequency)f: at byte 2 expected the end, but got " MHz"`,
		"> FREQ?\n> STAT?\n< 1,LOCKED":              "t:1: no reply in time",
		"> FREQ?\n< 1\n< 2":                         "t:3: dropped: nothing expects it",
		"> FREQ?\n< 1\n!":                           "t:3: nothing has failed",
		"> FREQ?\n< x\n! checksum":                  "t:3: it fails for another reason",
		"> FREK?\n< 1":                              `did you mean "FREQ?"?`,
		"set frequency 1000\n> FREQ 1000.0\n< OK":   `t:2: the description sends "FREQ 1000.000", which differs at byte 12`,
		"set frequency 1000":                        `t:1: the description sends more; add the line "> FREQ 1000.000"`,
		"set level 1\n> LEVEL 1":                    "t:1: no Put watches level",
		"set frequency high":                        "t:1: frequency:",
		"FREQ?":                                     "t:1: \"FREQ?\" is no line of a transcript",
		"# nothing":                                 "t: the transcript is empty",
	} {
		problems := Try(&p.Devices[1].Config, "t", transcript, io.Discard)
		if len(problems) != min(len(want), 1) || !strings.Contains(problems.String(), want) {
			t.Errorf("%q gives:\n%swant: %s", transcript, problems, want)
		}
	}
}

func FuzzTry(f *testing.F) {
	p := mustPlan(f, "/dev/null", "", "device: takt/and-balance", "device: takt/hp-6632b")
	f.Add(readFile(f, "testdata/and-balance.txt"))
	f.Add(readFile(f, "testdata/hp-6632b.txt"))
	f.Fuzz(func(t *testing.T, transcript string) {
		for i := range p.Devices[1:] {
			for _, problem := range Try(&p.Devices[1+i].Config, "t", transcript, io.Discard) {
				if problem.Message == "" {
					t.Errorf("%v says nothing", problem.Pos)
				}
			}
		}
	})
}
