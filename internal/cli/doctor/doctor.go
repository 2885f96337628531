// Package doctor checks whether a machine is fit for a PLC, for `takt doctor`.
// It only reads /proc, /sys and the list of /dev: opening a serial port or a
// watchdog would already have an effect. It keeps no state.
package doctor

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A Verdict says how much a finding matters.
type Verdict string

const (
	OK      Verdict = "ok"
	Advice  Verdict = "advice"  // takt works, with more jitter or less protection
	Problem Verdict = "problem" // something that takt promises will not work
)

// A Finding is the result of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Found   string  `json:"found"`
	Remedy  string  `json:"remedy,omitempty"`
}

// Examine checks the machine whose root folder is root, with the rights of
// the process pid, or for 0 with the caller's.
func Examine(root fs.FS, pid int) []Finding {
	m := machine{root}
	who := m.process(pid)
	findings := []Finding{m.kernel(), who.priority(), who.lockedMemory(), m.governor(), m.idleStates(who), m.isolation(), m.watchdog()}
	for _, kind := range deviceKinds {
		findings = append(findings, m.access(kind, who))
	}
	return findings
}

type machine struct{ fs.FS }

// read returns "" for a file that this kernel does not have.
func (m machine) read(name string) string {
	text, _ := fs.ReadFile(m, name)
	return strings.TrimSpace(string(text))
}

func (m machine) glob(patterns ...string) (names []string) {
	for _, pattern := range patterns {
		matches, _ := fs.Glob(m, pattern) // it fails only for a bad pattern
		names = append(names, matches...)
	}
	return names
}

func (m machine) kernel() Finding {
	release := m.read("proc/sys/kernel/osrelease")
	if m.read("sys/kernel/realtime") == "1" || strings.Contains(m.read("proc/sys/kernel/version"), "PREEMPT_RT") {
		return Finding{"kernel", OK, release + " has PREEMPT_RT", ""}
	}
	return Finding{"kernel", Advice, release + " has no PREEMPT_RT, so a cycle can be milliseconds late",
		"install one that has: on Debian linux-image-rt-arm64, -rt-armmp or -rt-amd64"}
}

func (m machine) governor() Finding {
	files := m.glob("sys/devices/system/cpu/cpufreq/policy*/scaling_governor")
	if len(files) == 0 {
		return Finding{"governor", OK, "the kernel does not vary the processors' speed", ""}
	}
	if i := slices.IndexFunc(files, func(f string) bool { return m.read(f) != "performance" }); i >= 0 {
		return Finding{"governor", Advice, m.read(files[i]) + " slows an idle processor down",
			"add cpufreq.default_governor=performance to the kernel's command line"}
	}
	return Finding{"governor", OK, "performance", ""}
}

func (m machine) idleStates(who process) Finding {
	const check = "idle states"
	node, err := fs.Stat(m, strings.TrimPrefix(rt.LatencyDevice, "/"))
	switch {
	case err != nil:
		return Finding{check, OK, "there is no " + rt.LatencyDevice + ", so takt leaves them to the kernel", ""}
	case who.mayUse(node):
		return Finding{check, OK, who.name + " may keep the processors out of their deep idle states", ""}
	}
	return Finding{check, Advice, who.name + " may not use " + rt.LatencyDevice + ", so tasks wake later from deep idle states",
		"give it the group takt and mode 660, as takt's package does, and run: adduser USER takt"}
}

func (m machine) isolation() Finding {
	const check = "isolated CPUs"
	if isolated := m.read("sys/devices/system/cpu/isolated"); isolated != "" {
		return Finding{check, OK, isolated + "; tasks run there if takt run --cpus says so", ""}
	}
	count := len(m.glob("sys/devices/system/cpu/cpu[0-9]*"))
	if count < 2 {
		return Finding{check, OK, "there is only one processor", ""}
	}
	return Finding{check, Advice, "the tasks share every processor with other programs",
		fmt.Sprintf("for cycles near 1 ms, add isolcpus=%d to the kernel's command line and --cpus %[1]d to takt run", count-1)}
}

func (m machine) watchdog() Finding {
	switch state := m.read("sys/class/watchdog/watchdog0/state"); {
	case state == "active":
		return Finding{"watchdog", OK, "the hardware watchdog is armed", ""}
	case len(m.glob("dev/watchdog*")) > 0:
		return Finding{"watchdog", Advice, "the hardware watchdog is not armed, so a hung kernel leaves the outputs as they are",
			"set RuntimeWatchdogSec=15 in /etc/systemd/system.conf"}
	}
	return Finding{"watchdog", Advice, "there is no hardware watchdog, so a hung kernel leaves the outputs as they are",
		"load the board's watchdog driver, or use IO modules that have a watchdog of their own"}
}
