//go:build system

package qemu_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/qemu"
)

// Package rt's own tests run on a board of their own, since they set its clock.
func TestLocksAndSleepsAfter2038(t *testing.T) {
	card := filepath.Join(t.TempDir(), "card")
	build := exec.Command("go", "test", "-c", "-tags", "guest", "-ldflags=-s -w", "-o", card, "./internal/sys/rt")
	build.Dir, build.Env = testenv.Path(t), append(os.Environ(), "CGO_ENABLED=0", "GOARCH=arm", "GOARM=7")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if err := os.Truncate(card, 8<<20); err != nil { // QEMU wants a card's size to be a power of two.
		t.Fatal(err)
	}
	b := qemu.Boot(t, qemu.Hardware{Card: card, Modules: []string{"sdhci-esdhc-imx", "mmc_block"}})
	t.Cleanup(b.PowerOff)
	b.Await(t, "the card", func() bool {
		_, status := b.Try(t, "ls /dev/mmcblk?")
		return status == 0
	})
	out := b.Run(t, "cat /dev/mmcblk? >/rt.test && chmod +x /rt.test && TAKT_NO_SKIP=1 /rt.test -test.v -test.run '2038|Step|Holder'")
	for _, test := range []string{"TestWaitsAfter2038", "TestAStepOfTheClockChangesNoWait", "TestTheHolderRunsAtItsHighestWaitersPriority"} {
		if !strings.Contains(out, "--- PASS: "+test) {
			t.Errorf("%s did not pass:\n%s", test, out)
		}
	}
}
