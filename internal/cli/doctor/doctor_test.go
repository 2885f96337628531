package doctor

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/fstest"
)

func text(s string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(s)} }

func node(mode fs.FileMode, uid, gid uint32) *fstest.MapFile {
	return &fstest.MapFile{Mode: fs.ModeDevice | mode, Sys: &syscall.Stat_t{Uid: uid, Gid: gid}}
}

// status and limits are laid out as in proc(5).
func status(capabilities string) *fstest.MapFile {
	return text("Name:\ttakt-core\nUid:\t100\t100\t100\t100\nGid:\t100\t100\t100\t100\nGroups:\t20 997 \nCapEff:\t" + capabilities + "\n")
}

func limits(priority, memory string) *fstest.MapFile {
	return text("Limit                     Soft Limit           Hard Limit           Units\n" +
		"Max locked memory         " + memory + "            unlimited            bytes\n" +
		"Max realtime priority     " + priority + "                   99\n")
}

func fit() fstest.MapFS {
	return fstest.MapFS{
		"proc/sys/kernel/osrelease": text("6.1.0-28-rt-arm64\n"),
		"proc/sys/kernel/version":   text("#1 SMP PREEMPT_RT Debian 6.1.119-1\n"),
		"proc/7/status":             status("0000000000000400"),
		"proc/7/limits":             limits("99", "unlimited"),

		"sys/devices/system/cpu/cpu0/online":                      text("1\n"),
		"sys/devices/system/cpu/cpu1/online":                      text("1\n"),
		"sys/devices/system/cpu/isolated":                         text("1\n"),
		"sys/devices/system/cpu/cpufreq/policy0/scaling_governor": text("performance\n"),
		"sys/class/watchdog/watchdog0/state":                      text("active\n"),
		"sys/class/tty/console/active":                            text("tty0 ttyS0\n"),

		"dev/watchdog0": node(0o600, 0, 0),
		"dev/gpiochip0": node(0o660, 0, 997),
		"dev/i2c-1":     node(0o600, 100, 0),
		"dev/ttyUSB0":   node(0o666, 0, 0),
		"dev/ttyS0":     node(0o600, 0, 0),
	}
}

func TestExamine(t *testing.T) {
	for _, c := range []struct {
		change  fstest.MapFS
		check   string // the only one that is not OK
		verdict Verdict
		words   string
	}{
		{change: nil},
		{fstest.MapFS{"proc/sys/kernel/version": text("#1 SMP PREEMPT_DYNAMIC")}, "kernel", Advice, "linux-image-rt"},
		{fstest.MapFS{"proc/7/limits": limits("69", "unlimited")}, "priority", Problem, "up to 69"},
		{fstest.MapFS{"proc/7/limits": limits("99", "8388608")}, "locked memory", Problem, "memlock unlimited"},
		{change: fstest.MapFS{"proc/7/limits": limits("0", "0"), "proc/7/status": status("0000000000804000")}},
		{fstest.MapFS{"sys/devices/system/cpu/cpufreq/policy1/scaling_governor": text("ondemand\n")}, "governor", Advice, "ondemand"},
		{fstest.MapFS{"dev/cpu_dma_latency": node(0o600, 0, 0)}, "idle states", Advice, "may not use /dev/cpu_dma_latency"},
		{change: fstest.MapFS{"dev/cpu_dma_latency": node(0o660, 0, 100)}},
		{fstest.MapFS{"sys/devices/system/cpu/isolated": text("\n")}, "isolated CPUs", Advice, "isolcpus=1"},
		{fstest.MapFS{"sys/class/watchdog/watchdog0/state": text("inactive\n")}, "watchdog", Advice, "RuntimeWatchdogSec"},
		{fstest.MapFS{"dev/gpiochip1": node(0o660, 0, 0)}, "GPIO", Problem, "may not use /dev/gpiochip1"},
		{fstest.MapFS{"dev/i2c-1": node(0o466, 100, 100)}, "I2C", Problem, "adduser USER i2c"},
		{fstest.MapFS{"dev/spidev0.0": node(0o644, 0, 20)}, "SPI", Problem, "/dev/spidev0.0"},
		{fstest.MapFS{"dev/ttyS1": node(0o600, 0, 0)}, "serial ports", Problem, "dialout"},
		{change: fstest.MapFS{"dev/ttyS1": node(0o600, 0, 0), "proc/7/status": status("0000000000000002")}},
	} {
		root := fit()
		maps.Copy(root, c.change)
		got := slices.DeleteFunc(Examine(root, 7), func(f Finding) bool { return f.Verdict == OK })
		if c.check == "" && len(got) == 0 {
			continue
		}
		if len(got) != 1 || got[0].Check != c.check || got[0].Verdict != c.verdict || got[0].Remedy == "" ||
			!strings.Contains(got[0].Found+got[0].Remedy, c.words) {
			t.Errorf("got %q, want %s about %q, with %q", got, c.verdict, c.check, c.words)
		}
	}
}

func TestReadsThisKernelsProc(t *testing.T) {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		t.Fatal(err)
	}
	self := machine{os.DirFS("/")}.process(0)
	if got, want := self.uid+" "+self.limit("Max open files"), fmt.Sprint(os.Geteuid(), limit.Cur); got != want {
		t.Errorf("the user and a limit are %s, want %s", got, want)
	}
}
