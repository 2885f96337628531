package taskcfg_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

func numbered(format string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func arrayOf(n int, element string) string {
	return station("points:") + fmt.Sprintf("  - {name: a, address: \"holding:0\", type: \"ARRAY[1..%d] OF %s\"}\n", n, element)
}

func TestLargeInputIsRefusedBeforeItIsBuilt(t *testing.T) {
	taskcfg.SetFreeMemory(t, 100<<20)
	toRun := options
	toRun.ToRun = true
	long := strings.Repeat("x", 1<<18)
	for _, c := range []struct{ text, want string }{
		{"writable: [" + strings.Repeat("a,", 2_000_000) + "a]", "takt.yaml:2: up to here the file has more than 2000000 keys and values"},
		{"writable: [\"a\n#\"," + strings.Repeat("a,", 2_000_000) + "a]", "takt.yaml:3: up to here the file has more than 2000000 keys and values"},
		{"writable:\n" + strings.Repeat("- a\n", 600_000), "takt.yaml:1: reading this file would take about 143 MB of memory, and this machine has 100 MB free"},
		{"devices:\n" + numbered("- {name: D%d, device: Box}\n", 100_001), "takt.yaml:100003: the project has more than 100000 devices"},
		{"writable: [&a " + long + strings.Repeat(", *a", 300) + "]", "takt.yaml:2: the aliases up to here stand for more than 64 MB of text"},
		{strings.Replace(arrayOf(2000, "INT"), "name: a,", "name: "+long+",", 1), "the names of the project's tags take more than 256 MB"},
		{arrayOf(60_000, "INT"), "the project's devices and channels would take about"},
		{arrayOf(1000, "STRING(32000)"), "the project's devices and channels would take about"},
		{"writable:\n" + numbered("- a%d\n", 20_000), "takt.yaml:1003: checking ends here, after 1000 mistakes"},
		{"devices:\n" + numbered("- a%d\n", 20_000), "takt.yaml:1003: checking ends here, after 1000 mistakes"},
		{numbered("key%d: 1\n", 20_000), "checking ends here, after 1000 mistakes"},
		{strings.Repeat("version: 1\n", 20_000), "takt.yaml:1002: checking ends here, after 1000 mistakes"},
	} {
		files := folder("version: 1\n" + c.text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		p, problems := taskcfg.LoadFS(files, "", toRun)
		runtime.ReadMemStats(&after)
		if p != nil || len(problems) > 1001 || !strings.Contains(problems.String(), c.want) {
			t.Errorf("%.40q: want %q, got %d problems: %.300s", c.text, c.want, len(problems), problems)
		}
		if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; megabytes > 100 {
			t.Errorf("%.40q: the refusal allocated %d MB", c.text, megabytes)
		}
	}
}

func TestChannelsThatDriversDeclareCountToo(t *testing.T) {
	taskcfg.SetFreeMemory(t, 100<<20)
	planned := 0
	o := options
	o.ToRun = true
	o.Libraries = iodrv.Registry{{Name: "Station", Vendor: "Test", FB: "Station", Plan: func(d *iodrv.Draft) {
		planned++
		for i := range 100 {
			d.Declare(iodrv.Channel{Name: fmt.Sprint("own", i), Type: iec.INT.Type()})
		}
	}}}
	stations := func(n int) fstest.MapFS {
		return folder("version: 1\ndevices:\n" + numbered("- {name: S%d, device: Station}\n", n))
	}

	// To check and run a channel takes 3,200 bytes, so 50,000 do not fit and 20,000 do.
	const want = "takt.yaml:3: the project's devices and channels would take about"
	if _, problems := taskcfg.LoadFS(stations(500), "", o); len(problems) != 1 || !strings.HasPrefix(problems.String(), want) {
		t.Errorf("got %.500s", problems)
	}
	if planned != 1 {
		t.Errorf("%d devices were planned before the refusal", planned)
	}
	if p, problems := taskcfg.LoadFS(stations(200), "", o); p == nil {
		t.Error(problems)
	}
}

func TestLongProgramsAreRefusedBeforeTheyAreParsed(t *testing.T) {
	files := folder("version: 1\ntasks: [{name: Main, interval: 10ms, programs: [P]}]\n")
	files["programs/p.st"] = &fstest.MapFile{Data: []byte("PROGRAM P\n" + strings.Repeat("a:=1;\n", 300_000))}
	const want = "programs/p.st:250001: up to here the programs have more than a million words and symbols"
	if _, problems := taskcfg.LoadFS(files, "", options); len(problems) != 1 || !strings.HasPrefix(problems.String(), want) {
		t.Errorf("got %.500s", problems)
	}
}

func TestAnOrdinaryProjectStartsOnAFullMachine(t *testing.T) {
	taskcfg.SetFreeMemory(t, 0)
	toRun := options
	toRun.ToRun = true
	if p, problems := taskcfg.LoadFS(manyDevices(100), "", toRun); p == nil {
		t.Fatal(problems)
	}
}
