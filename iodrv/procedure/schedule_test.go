package procedure

import (
	"strings"
	"testing"
	"time"
)

// abc has the settings a and b, and the input c.
func abc(t *testing.T, cycleA, cycleC string, test func(*bench)) {
	onBench(t, describe(text(`
		<Init><Out>HELLO</Out><In>HI</In></Init>
		<Put watch="a"><Out>A %d</Out><In>OK</In></Put>
		<Get watch="a"><Out>A?</Out><In>%d</In></Get>
		<Put watch="b"><Out>B %d</Out><In>OK</In></Put>
		<Get watch="b"><Out>B?</Out><In>%d</In></Get>
		<Get watch="c"><Out>C?</Out><In>%d</In><Out>C2?</Out><In>%*d</In></Get>`),
		`output a INT cycle="`+cycleA+`"`, "output b INT", `input c INT cycle="`+cycleC+`"`),
		map[string]string{
			"HELLO": "HI\r\n", "A?": "1\r\n", "B?": "2\r\n", "C?": "3\r\n", "C2?": "0\r\n",
			"A 5": "OK\r\n", "A 6": "OK\r\n", "B 7": "OK\r\n",
		}, test)
}

const startUp = "HELLO; A?; B?; C?; C2?"

func TestAllGetsRunAtStartAndCleanOnesAreSkipped(t *testing.T) {
	abc(t, "once", "once", func(b *bench) {
		b.expect(2*time.Second, startUp)
		b.shows("a", "1 good")
		b.shows("b", "2 good")
		b.shows("c", "3 good")
	})
}

func TestProceduresRunInFileOrder(t *testing.T) {
	abc(t, "once", "once", func(b *bench) {
		b.expect(100*ms, startUp)
		b.send("a", 5)
		b.expect(100*ms, "A 5; A?")
		b.send("comm.query", 1)
		b.expect(5*ms, "A?")
		// The pass is beyond the Put of a, which must wait for the next one.
		b.send("a", 6)
		b.send("b", 7)
		b.expect(200*ms, "B 7; B?; C?; C2?; A 6; A?")
	})
}

func TestAPutNeverRunsInsideAnotherProcedure(t *testing.T) {
	abc(t, "once", "once", func(b *bench) {
		b.expect(35*ms, "HELLO; A?; B?; C?")
		b.send("a", 5)
		b.send("a", 6) // replaces the one that waits
		b.expect(4*ms, "")
		b.expect(100*ms, "C2?; A 6; A?")
	})
}

func TestEachCycleMarksItsGet(t *testing.T) {
	abc(t, "200ms", "300ms", func(b *bench) {
		b.expect(190*ms, startUp)
		b.expect(100*ms, "A?")
		b.expect(100*ms, "C?; C2?")
		b.expect(200*ms, "A?")
		b.expect(100*ms, "A?; C?; C2?")
	})
}

func TestAGetFollowsTheCycleOfEachOfItsVariables(t *testing.T) {
	onBench(t, describe(text(`<Get><Out>X?</Out><In>%(a)d,%(b)d</In></Get>`), `input a INT cycle="300ms"`, `input b INT cycle="500ms"`),
		map[string]string{"X?": "1,2\r\n"}, func(b *bench) {
			for _, until := range []time.Duration{290 * ms, 200 * ms, 100 * ms, 300 * ms, 100 * ms} { // just before 300, 500, 600, 900 and 1000 ms
				b.expect(until, "X?")
			}
		})
}

func TestAllGetsRunAfterAFailure(t *testing.T) {
	abc(t, "once", "500ms", func(b *bench) {
		b.expect(100*ms, startUp)
		b.answer("C?", "")
		b.expect(510*ms, "C?")
		b.shows("c", "3 bad")
		b.shows("a", "1 good")
		b.answer("C?", "4\r\n")
		b.answer("B?", "9\r\n")                   // it has been replaced
		b.expect(300*ms, "A?; C?; C2?; "+startUp) // the first shows that it is there
		b.shows("b", "9 good")
	})
}

func TestAllGetsRunAfterTheLineClosed(t *testing.T) {
	abc(t, "once", "once", func(b *bench) {
		b.expect(100*ms, startUp)
		b.peer.Close()
		b.expect(10*ms, "")
		b.shows("a", "1 bad")
		b.expect(300*ms, startUp)
		b.shows("a", "1 good")
	})
}

func TestAPutIsReadBack(t *testing.T) {
	abc(t, "once", "once", func(b *bench) {
		b.expect(100*ms, startUp)
		b.answer("A?", "5\r\n")
		outcome(t, b.Write("a", "5"), "")
		b.expect(0, "A 5; A?")
		b.answer("A?", "4\r\n")
		outcome(t, b.Write("a", "6"), "now holds 4")
		b.shows("a", "4 good")
	})
}

func TestAPutWaitsForItsOtherValues(t *testing.T) {
	onBench(t, describe(text(`
		<Put watch="a b"><Out>SET %(a)d,%(b)d</Out></Put>
		<Get watch="a"><Out>A?</Out><In>%d</In></Get>
		<Get watch="b"><Out>B?</Out><In>%d</In></Get>
		<Error>BUSY</Error>`), "output a INT", `output b INT cycle="500ms"`),
		map[string]string{"A?": "1\r\n", "B?": "BUSY\r\n"}, func(b *bench) {
			b.send("a", 5)
			b.expect(400*ms, "A?; B?")
			b.answer("B?", "2\r\n")
			b.expect(200*ms, "B?; SET 5,2; A?")
		})
}

func TestWaitsAndCommands(t *testing.T) {
	onBench(t, describe(text(`
		<Put watch="go"><Out>ARM</Out><Wait time="250ms"/><Out>GO</Out></Put>
		<Get watch="a"><Out>A?</Out><Wait time="200ms"/><In>%d</In></Get>
		<Error message="it is locked">LOCKED</Error>`), `output go BOOL direction="command"`, "input a INT"),
		map[string]string{"A?": "1\r\n"}, func(b *bench) {
			b.expect(300*ms, "A?")
			b.shows("a", "1 good")
			b.send("go", 1)
			b.expect(249*ms, "ARM")
			b.expect(2*ms, "GO")
			outcome(t, b.Write("go", "FALSE"), "")
			b.expect(200*ms, "")
			b.answer("ARM", "LOCKED\r\n")
			outcome(t, b.Write("go", "TRUE"), "the device refuses: it is locked")
			b.expect(500*ms, "ARM")
		})
}

func TestAnOutputIsSentFirstAndOnChange(t *testing.T) {
	onBench(t, describe(text(`<Get watch="a"><Out>A?</Out><In>%d</In></Get><Put><Out>ON %(on){N|Y}</Out></Put>`),
		"input a INT", `output on BOOL direction="output"`), map[string]string{"A?": "1\r\n"}, func(b *bench) {
		b.expect(100*ms, "ON N; A?")
		b.SetOutput("on", "TRUE", 0)
		b.expect(100*ms, "ON Y")
	})
}

func TestScaleAndRange(t *testing.T) {
	onBench(t, describe(text(`<Put watch="v"><Out>V%03d</Out></Put><Get watch="v"><Out>V?</Out><In>%d</In></Get>`),
		`output v REAL scale="0.1" min="1" max="30"`), map[string]string{"V?": "25\r\n"}, func(b *bench) {
		b.expect(100*ms, "V?")
		outcome(t, b.Write("v", "2.5"), "")
		outcome(t, b.Write("v", "31"), "30")
		b.expect(100*ms, "V025; V?")
		b.shows("v", "2.5 good")
	})
}

func shared(t *testing.T, reply string, replies map[string]string, test func(*bench)) {
	onBench(t, describe(text(`<Get watch="a"><Out>%(Address)d?</Out><In>`+reply+`</In><Out>%(Address)d!</Out><In>OK</In></Get>`), `input a INT cycle="idle"`),
		replies, test, "device: Test", "device: Test, params: {Address: 2}")
}

func TestDevicesTakeTurns(t *testing.T) {
	shared(t, "%d", map[string]string{"1?": "1\r\n", "2?": "2\r\n", "1!": "OK\r\n", "2!": "OK\r\n"}, func(b *bench) {
		log := b.run(995*ms) + "; "
		one, two := strings.Count(log, "1?; 1!; "), strings.Count(log, "2?; 2!; ")
		if one+two != 50 || min(one, two) < 24 {
			t.Errorf("sent %s", log)
		}
		b.rigs[1].Close()
		b.rigs = b.rigs[:1]
		b.run(50 * ms)
		if log := b.run(100 * ms); strings.Contains(log, "2") || strings.Count(log, "1?") != 5 {
			t.Errorf("after unloading the second, sent %s", log)
		}
	})
}

func TestADeadDeviceTakesATenthOfTheLine(t *testing.T) {
	for reply, answer := range map[string]string{"%d": "1\r\n", "%(Address)d=%d": "1=1\r\n"} {
		shared(t, reply, map[string]string{"1?": answer, "1!": "OK\r\n"}, func(b *bench) {
			b.run(time.Second)
			log := b.run(6*time.Second, func() { b.shows("a", "1 good") })
			if n := strings.Count(log, "1?"); n < 265 || !strings.Contains(log, "2?") { // of 300
				t.Errorf("%s: the living one was read %d times, the dead one %d", reply, n, strings.Count(log, "2?"))
			}
		})
	}
}
