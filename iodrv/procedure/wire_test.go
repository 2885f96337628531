package procedure

import (
	"slices"
	"strings"
	"testing"
	"time"
)

const late = "||||||99\r\n" // after 190 ms

func TestABadReplyChangesNothing(t *testing.T) {
	for name, c := range map[string]struct{ reply, why string }{
		"garbled":             {"9#9\r\n", "does not match %d: expected its end"},
		"garbled in two":      {"#\r\n|99\r\n", "expected an integer"},
		"partial":             {"99", "broke off"},
		"partial, then whole": {"9|||||9\r\n", "broke off"},
		"endless":             {strings.Repeat("9", 3*maxFrame) + "|99\r\n", "without end"},
		"endless and slow":    {strings.Repeat("9|", 40) + "\r\n", "without end"},
		"endless lines":       {"#\r\n" + strings.Repeat("|99\r\n", 40), "expected an integer"},
		"late":                {late, "no answer in time"},
	} {
		for _, retries := range []string{"0", "1"} {
			t.Run(name+"/"+retries, func(t *testing.T) {
				onBench(t, describe(text(`
					<Get><Out>A?</Out><In>%(a)d</In></Get>
					<Get watch="b"><Out>B?</Out><In>%d</In></Get>`), "input a INT", "input b INT"),
					map[string]string{"A?": "1\r\n", "B?": "2\r\n"}, func(b *bench) {
						b.run(100 * ms)
						b.answer("B?", c.reply)
						b.send("comm.query", 1)
						b.expect(15*ms, "A?; B?")
						b.answer("B?", "2\r\n")
						said := ""
						b.run(3*time.Second, func() {
							if said == "" {
								said = b.In.Value(b.Channel("comm.lastError")).Text()
							}
							if got := state(b.Rig, "a")[:2] + state(b.Rig, "b")[:2]; got != "1 2 " {
								t.Fatalf("the values are %s", got)
							}
						})
						if !strings.Contains(said, c.why) {
							t.Errorf("the error is %q, want %q", said, c.why)
						}
						b.shows("a", "1 good")
						b.shows("b", "2 good")
					}, "device: Test, params: {Retries: "+retries+"}")
			})
		}
	}
}

func TestAGetChangesAllItsVariablesOrNone(t *testing.T) {
	onBench(t, describe(text(`<Get><Out>A?</Out><In>%(a)d</In><In>%(b)d*%0&lt;xor></In></Get>`), `input a INT cycle="100ms"`, "input b INT"),
		map[string]string{"A?": "1\r\n2*18\r\n"}, func(b *bench) {
			b.run(50 * ms)
			b.shows("b", "2 good")
			b.answer("A?", "7\r\n8*18\r\n")
			b.run(100 * ms)
			b.shows("a", "1 bad")
			b.shows("b", "2 bad")
		})
}

func TestALateReplyIsNotAnotherDevices(t *testing.T) {
	for reply, replies := range map[string]map[string]string{
		"%d":             {"1?": "1\r\n", "1!": "OK\r\n", "2?": late},
		"%(Address)d=%d": {"1?": "1=1\r\n", "1!": "OK\r\n", "2?": "||||2=99\r\n"},
	} {
		shared(t, reply, replies, func(b *bench) {
			b.run(500 * ms)
			b.run(4*time.Second, func() { b.shows("a", "1 good") })
			b.shows("comm.errors", "0 good")
			if got := state(b.rigs[1], "a"); got != "0 bad" {
				t.Errorf("%s: the late one shows %s", reply, got)
			}
		})
	}
}

func TestALateReplyIsNoUnaskedLine(t *testing.T) {
	onBench(t, describe(text(`<Unasked>%(code)s</Unasked><Get watch="a"><Out>A?</Out><In>%d</In></Get>`), "input a INT", "input code STRING"),
		map[string]string{"A?": late}, func(b *bench) {
			b.run(time.Second)
			b.shows("a", "0 bad")
			b.shows("code", "'' bad")
		})
}

func TestErrorReplies(t *testing.T) {
	onBench(t, describe(text(`
		<Error message="see its code">ERR %(code)d</Error>
		<Put watch="s"><Out>S %d</Out><In>OK</In></Put>
		<Put watch="u"><Out>U %d</Out></Put>
		<Get watch="u"><Out>U?</Out><In>%d</In></Get>
		<Get watch="name"><Out>NAME?</Out><In>%s</In></Get>`), "output s INT", "output u INT", "input name STRING", "input code INT"),
		map[string]string{"NAME?": "ERR 4\r\n", "S 1": "ERR 7\r\n", "U?": "|2\r\n", "U 1": "ERR 9\r\n"}, func(b *bench) {
			b.expect(100*ms, "U?; NAME?")
			b.shows("name", "'' bad")
			b.shows("u", "2 good")
			outcome(t, b.Write("s", "1"), "the device refuses: see its code")
			b.shows("code", "7 good")
			b.shows("comm.connected", "TRUE good")

			// The error for U 1 arrives in place of the read-back, whose reply follows it.
			b.answer("NAME?", "|Ann\r\n")
			b.send("u", 1)
			b.run(15 * ms)
			b.send("comm.query", 1)
			b.run(time.Second, func() {
				if got := state(b.Rig, "name"); strings.Contains(got, "2") {
					t.Fatalf("name is %s", got)
				}
			})
			b.shows("name", "'Ann' good")
			b.shows("u", "2 good")
		})
}

func TestATextCannotHoldASecondCommand(t *testing.T) {
	onBench(t, describe(`<Protocol terminator="\r\n" forbid=";"><Put watch="s"><Out>MODE</Out><Out>SHOW %s</Out></Put></Protocol>`, "output s STRING"),
		nil, func(b *bench) {
			for _, s := range []string{"'a$R$LRST'", "'a$LRST'", "'a$R'", "'a$03'", "'a;RST'"} {
				outcome(t, b.Write("s", s), "holds the terminator")
			}
			outcome(t, b.Write("s", "'100% é'"), "")
			b.expect(10*ms, "MODE; SHOW 100% é")
		})
}

func TestFramesEndByLengthOrSilence(t *testing.T) {
	onBench(t, describe(`<Protocol outTerminator="\n" timeout="100ms" retries="0">
		<Get watch="a"><Out>A</Out><In>\x02%2r%&lt;xor></In></Get>
		<Get watch="b"><Out>B</Out><In length="3">%d</In></Get>
		<Get watch="c"><Out>C</Out><In>%d</In></Get>
		<Get watch="d"><Out>D</Out><In terminator="\r">%2r</In></Get>
		<Error>\x15</Error></Protocol>`, "input a INT", "input b INT", "input c INT", "input d INT"),
		map[string]string{"A": "\x02\xff|\xfe\x03", "B": "123", "C": "4|5|6", "D": "\r\r\r"}, func(b *bench) {
			b.expect(45*ms, "A; B")
			b.expect(120*ms, "C") // its last byte comes at 120 ms, and the silence takes 50
			b.expect(50*ms, "D")
			for name, want := range map[string]string{"a": "-2", "b": "123", "c": "456", "d": "3341"} {
				b.shows(name, want+" good")
			}
			b.answer("A", "\x15")
			outcome(t, b.Query("a"), "refuses")
			b.answer("B", "9999")
			outcome(t, b.Query("b"), "longer than its In")
			b.shows("b", "123 bad")
		})
}

func TestUnaskedLines(t *testing.T) {
	onBench(t, describe(`<Protocol terminator="\r\n" timeout="100ms" maxSilence="1s">
		<Unasked>W %(weight)d</Unasked><Unasked invalidates="weight">OVER</Unasked>
		<Get watch="name"><Out>NAME?</Out><In>%s</In></Get></Protocol>`, `input weight INT smoothing="off"`, "input name STRING"),
		map[string]string{"NAME?": "W 1\r\nAnn\r\nW 2\r\n"}, func(b *bench) {
			b.expect(50*ms, "NAME?")
			b.shows("name", "'Ann' good")
			b.shows("weight", "2 good")

			b.say("W 3|4\r\n") // a request waits for the line that has begun
			b.run(ms)
			b.answer("NAME?", "Bob\r\n")
			outcome(t, b.Query("name"), "")
			b.shows("name", "'Bob' good")
			b.shows("weight", "34 good")

			changes := 0
			b.say("W 34\r\n|noise\r\n|W 5|||||W 34\r\n")
			b.run(300*ms, func() {
				if b.In.IsChanged(b.Channel("weight")) {
					changes++
					b.shows("weight", "34 good")
				}
			})
			if changes != 2 {
				t.Errorf("an equal value was reported %d times, want 2", changes)
			}
			b.say("OVER\r\n")
			b.run(990 * ms)
			b.shows("weight", "34 bad")
			b.shows("name", "'Bob' good")
			b.run(20 * ms)
			b.shows("name", "'Bob' bad")
		})
}

func TestUnaskedFramesWithoutATerminator(t *testing.T) {
	onBench(t, describe(`<Protocol><Unasked>%(code)s</Unasked></Protocol>`, "input code STRING"), nil, func(b *bench) {
		b.run(ms)
		b.say("4006|381")
		b.run(75 * ms)
		b.shows("code", "'' initial")
		b.run(10 * ms)
		b.shows("code", "'4006381' good")
	})
}

func TestTrace(t *testing.T) {
	onBench(t, readFile(t, "../../examples/converter/devices/converter.devdesc.xml"),
		map[string]string{"FREQ?": "1200\r\n", "STAT?": "-42,LOCKED\r\n"}, func(b *bench) {
			b.run(100 * ms)
			b.Trace()
			b.answer("STAT?", "-42,LOKED\r\n")
			b.answer("FREQ?", "")
			b.run(1200 * ms)
			want := []string{
				`> STAT?\r\n`, `< -42,LOKED\r\n`,
				`no match for %(level)d,%(locked){UNLOCKED|LOCKED}: at byte 5 expected one of the words for %(locked){UNLOCKED|LOCKED}, but got "LOKED"`,
				`> FREQ?\r\n`, `no reply in time; expected %(frequency)f`,
			}
			if got := b.traced(); !slices.Equal(got, want) {
				t.Errorf("traced:\n%s", strings.Join(got, "\n"))
			}
		}, "device: Example converter")
}
