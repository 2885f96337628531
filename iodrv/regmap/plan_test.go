package regmap

import (
	"strings"
	"testing"
)

// describe returns a description with custom on line 5.
func describe(custom string) string {
	return `<DeviceDescription xmlns:t="urn:takt:io:1"><Device><DeviceIdentification><Type>500</Type><Id>FFFF 0001</Id><Version>1.0.0.0</Version></DeviceIdentification>
<DeviceInfo><Name>Own</Name><Vendor>Example</Vendor></DeviceInfo><Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1">
<DriverInfo><RequiredLib libname="takt.RegisterMap" vendor="takt" version="*"><FBInstance fbname="RegisterMap"/></RequiredLib></DriverInfo>
<HostParameterSet><Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#44</Default></Parameter></HostParameterSet><Custom>
` + custom + `
</Custom></Connector></Device></DeviceDescription>`
}

func expectOneProblem(t *testing.T, s *script, at, want string) {
	t.Helper()
	_, problems := s.Plan()
	if len(problems) != 1 || !strings.HasPrefix(problems.String(), at) || !strings.Contains(problems.String(), want) {
		t.Errorf("got\n%swant one problem at %s with %q", problems, at, want)
	}
}

func TestMistakesInADescription(t *testing.T) {
	const in = `<t:Channel name="in" address="register:0.0"/>`
	for custom, want := range map[string]string{
		`<t:Channel name="a" address="holding:1"/>`:                                                                                       "write register:N",
		`<t:Channel name="a" address="register:256"/>`:                                                                                    "from 0 to 255, or set addressBits",
		`<t:Channel name="a" address="register:1.8"/>`:                                                                                    "there is no bit 8",
		`<t:Channel name="a" address="register:1" type="INT" scal="2"/>`:                                                                  `did you mean "scale"?`,
		`<t:Channel name="a" address="register:1" type="FLOAT"/>`:                                                                         "FLOAT",
		`<t:Channel name="a b" address="register:1"/>`:                                                                                    "is no name",
		`<t:Channel name="a" for="1..3" address="register:{n}"/>`:                                                                         "put {n} into the name",
		`<t:Channel name="a{n}" for="8..1" address="register:{n}"/>`:                                                                      "as in 1..8",
		`<t:Channel name="a{n}" for="0..60000" address="register:0"/>`:                                                                    "more than 1024",
		`<t:Channel name="a{n}" for="1..8" address="register:{Adress + n}"/>`:                                                             `did you mean "Address"?`,
		`<t:Channel name="a{n}" for="1..2" direction="output" address="register:1.0"/>`:                                                   "a1 and a2 write the same bits",
		`<t:Channel name="a" type="REAL" formula="bme280.humidity"/>`:                                                                     "move the channel into one",
		`<t:Channel name="a" direction="output" address="register:1.0"/><t:Channel name="b" direction="setting" address="register:1.1"/>`: "shares register 16#01 with outputs",
		`<t:Measure><t:Channel name="a" direction="output" address="register:1"/></t:Measure>`:                                            "only an input",
		in + `<t:Setup><t:Write address="register:1" value="256"/></t:Setup>`:                                                             "does not fit into 8 bits",
		in + `<t:Setup><t:Write address="register:1"/></t:Setup>`:                                                                         "value is missing",
		in + `<t:Setup><t:Write address="register:1.2" value="1"/></t:Setup>`:                                                             "drop the bit",
		in + `<t:Setup><t:Write bytes="1 300"/></t:Setup>`:                                                                                `cannot hold "300"`,
		in + `<t:Setup><t:Wait time="2h"/></t:Setup>`:                                                                                     "up to a minute",
		in + `<t:Setup><t:Wrote/></t:Setup>`:                                                                                              `did you mean "Write"?`,
		in + `<t:Setup><t:Read address="register:250" size="8"/></t:Setup>`:                                                               "first 256 bytes",
		`<t:Channel name="a" address="register:1.0"><t:Case bad="off"/></t:Channel>`:                                                      "does not say when it holds",
		`<t:Channel name="a" address="register:1.0"><t:Case><t:When address="register:2" is="1"/></t:Case></t:Channel>`:                   "one of bad",
		`<t:Channel name="a" address="register:1.0"><t:Case bad="off"><t:When address="register:2" is="3..1"/></t:Case></t:Channel>`:      "a number or a range",
		`<t:Channel name="a" type="USINT" direction="output" address="register:1" bits="0..3" rawMin="2"/>`:                               "whole registers",
		in + `<t:Setpu/>`:                             `did you mean "Setup"?`,
		in + `<t:Registers addressBits="12"/>`:        "addressBits cannot be",
		in + `<t:Registers read="{register + 256}"/>`: `cannot hold "256"`,
		in + `<t:Limit parameter="Gain" max="1"/>`:    `no parameter "Gain"`,
	} {
		s := newScript(t)
		s.File("takt.yaml", project("{name: B, device: Own}"))
		s.File("devices/own.xml", describe(custom))
		expectOneProblem(t, s, "devices/own.xml:5", want)
	}
}

func TestMistakesInAProject(t *testing.T) {
	for second, want := range map[string]string{
		"{name: B, device: takt/lm75}":                                              "A and B both have the address 16#48",
		"{name: B, device: takt/lm75, params: {Address: 16#92}}":                    "write 16#49",
		"{name: B, device: takt/lm75, params: {Address: 0}}":                        "0 is no I2C address",
		"{name: B, device: takt/ads1115, params: {1: 9, Gain: 6}}":                  "B: Gain cannot be 6; give a value from 0 to 5",
		"{name: B, device: takt/tca9548, params: {Channel: 8}}":                     "from 0 to 7",
		"{name: B, device: takt/ina219, pol: 1s}":                                   `did you mean "poll"?`,
		"{name: B, device: takt/i2c-chip}":                                          "has no channels",
		"{name: B, device: takt/tca9548, children: [{name: C, device: takt/lm75}]}": "A and C both have",
	} {
		s := newScript(t)
		s.File("takt.yaml", project("{name: A, device: takt/tmp102}", second))
		expectOneProblem(t, s, "takt.yaml:7", want)
	}
}

func TestMistakesInACascade(t *testing.T) {
	for params, want := range map[string]string{
		"2: true":                  "on none of its channels",
		`2: true, 3: "[9]"`:        "no channel 9",
		`2: true, 3: "[1, 1, 1]"`:  "passes stage 3, but Mux has 2",
		`2: true, 3: "[1]", 10: 1`: "no TCA9548 with MUX_MASTER 1",
	} {
		s := newScript(t)
		s.Vendor("dreyer/TCA9548.devdesc.xml")
		s.Vendor("dreyer/PCA9555IN.devdesc.xml")
		s.File("takt.yaml", project("{name: Mux, device: TCA9548, params: {22: 2}}", "{name: B, device: PCA9555IN, params: {"+params+"}}"))
		if _, problems := s.Plan(); !problems.Failed() || !strings.Contains(problems[0].String(), want) {
			t.Errorf("%s: got\n%swant %q", params, problems, want)
		}
	}
}

func TestExpressions(t *testing.T) {
	names := namespace{}.with("Gain", 3)
	for text, want := range map[string]string{
		"register:{4 + 2*gain}.{7 MOD 4}":                                   "register:10.3",
		"{1/2} {-(1 - 3)} {-0} {10 - 2 - 3}":                                "0.5 2 0 5",
		"{16#F0 OR 2#11 AND 0x1} {1 XOR 3}":                                 "241 2",
		"{Gain >= 3} {1 <> 1} {1 + 1 = 2}":                                  "1 0 1",
		"{SHL(1, 4) + shr(9, 1)} {BIT(4, 2)}":                               "20 1",
		"{MUX(1, 5, 6)} {ROUND(2.5)} {TRUNC(2.5)} {MIN(2, 1)} {1e3} {TRUE}": "6 3 2 1 1000 1",
		"{1/0}":                              "no number",
		"{MUX(2, 5, 6)}":                     "from 0 to 1",
		"{(1}":                               "never closed",
		"{1":                                 "never closed",
		"{1 2}":                              "unexpected",
		"{1 +}":                              "missing",
		"{SIN(1)}":                           "no function SIN",
		"{" + strings.Repeat("(", 1e6) + "}": "longer than",
	} {
		if got, err := names.expand(text); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%.40s gives %q, %v; want %q", text, got, err, want)
		}
	}
}

// FuzzDescription holds that no description makes planning panic.
func FuzzDescription(f *testing.F) {
	f.Add(`<t:Registers addressBits="0" registerBits="16"/><t:Channel name="a{n}" for="1..2" type="INT" direction="output" address="register:{n}" bits="0..3" atMax="1"/>`)
	f.Add(`<t:Measure address="register:1" size="2"><t:Expect address="register:1" raw="INT" value="-1" mask="3"/><t:Channel name="a" type="REAL" formula="bme280.humidity"/></t:Measure>`)
	f.Add(`<t:Idle address="register:0" raw="REAL" value="1.5"/><t:Setup><t:Write address="register:2" raw="STRING(9)" value="1" mask="1"/></t:Setup>`)
	f.Fuzz(func(t *testing.T, custom string) {
		s := newScript(t)
		s.File("takt.yaml", project("{name: B, device: Own}"))
		s.File("devices/own.xml", describe(custom))
		if p, problems := s.Plan(); (p == nil) != problems.Failed() {
			t.Errorf("plan %v with the problems\n%s", p, problems)
		}
	})
}

func TestKeysWithoutEffect(t *testing.T) {
	for device, want := range map[string]string{
		"{name: B, device: takt/lm75, refresh: 1s}":               "refresh has no effect, since the device has no outputs",
		"{name: B, device: takt/mcp4725, poll: 1s}":               "poll has no effect, since the device has no inputs",
		"{name: B, device: takt/pca9554, scale: 2}":               "scale has no effect",
		"{name: B, device: Own, params: {Spare: 1}}":              "Spare has no effect",
		"{name: B, device: Own, channels: {out: {atMax: 16#FF}}}": "atMax has no effect",
	} {
		s := newScript(t)
		s.File("takt.yaml", project(device))
		spare := `<Parameter ParameterId="2" type="std:USINT"><Name>Spare</Name></Parameter></HostParameterSet>`
		s.File("devices/own.xml", strings.Replace(describe(`<t:Channel name="out" type="USINT" direction="output" address="register:1"/>`), "</HostParameterSet>", spare, 1))
		expectOneProblem(t, s, "takt.yaml:6: warning", want)
	}
}
