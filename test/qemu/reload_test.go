//go:build system

package qemu_test

import (
	"fmt"
	"os"
	"slices"
	"testing"
)

// The registers are those of TestRelays.
func TestAReloadAddsAChipAndMovesNoRelay(t *testing.T) {
	b := board(t)
	first, second := b.I2C(0x27), b.I2C(0x26)
	b.RunProject(t, os.DirFS("testdata/relays"), relayDescription(t))
	b.AwaitState(t, "RUN")
	b.Run(t, "takt set pump true")
	first.Await(t, "01 42")

	b.Run(t, "echo '      - {name: More, device: SM_8RELAY, params: {1: 16#26}}' >>/tmp/project/takt.yaml && takt reload")
	b.Run(t, "takt set More.relay1 true")
	second.Await(t, "01 01")

	// This one gives the first card a new driver, too.
	sinceReload := b.I2C(0x27)
	b.Run(t, "sed -i 's/^        device: SM_8RELAY/&\\n        refresh: 100ms/' /tmp/project/takt.yaml && grep refresh /tmp/project/takt.yaml && takt reload")
	b.Run(t, "takt set Relays.relay1 true")
	first.Await(t, "01 43")
	if slices.Contains(sinceReload.Writes(), "03 00") {
		t.Errorf("the card was set up again: %q", slices.Compact(sinceReload.Writes()))
	}

	b.EndProject(t)
	if got, want := fmt.Sprint(first.Values("01"), second.Values("01")), "[02 42 43 02] [00 01 00]"; got != want {
		t.Errorf("the cards' outputs went through %s, want %s", got, want)
	}
}

// The card is away for takt while a driver of the kernel's has its address.
func TestACardThatIsRemovedWhileAwayGetsItsStopValues(t *testing.T) {
	const bus = "/sys/bus/i2c/devices/i2c-1/"
	b := board(t)
	card := b.I2C(0x27)
	b.RunProject(t, os.DirFS("testdata/relays"), relayDescription(t))
	b.AwaitState(t, "RUN")
	b.Run(t, "takt set pump true")
	card.Await(t, "01 42")

	b.Run(t, "echo dummy 0x27 >"+bus+"new_device")
	t.Cleanup(func() { b.Try(t, "echo 0x27 >"+bus+"delete_device") })
	b.Await(t, "the loss of the card", func() bool { return b.AwaitState(t, "RUN").Message("Relays") != "" })
	b.Try(t, "sed -i '/children:/,$d' /tmp/project/takt.yaml && takt reload")
	b.Run(t, "until grep 'are owed their stop values.*pump' /tmp/log; do sleep 0.1; done")

	sinceBack := b.I2C(0x27)
	b.Run(t, "echo 0x27 >"+bus+"delete_device")
	sinceBack.Await(t, "01 02")
	if got := fmt.Sprint(card.Values("01")); got != "[02 42 02]" {
		t.Errorf("the outputs went through %s, want [02 42 02]", got)
	}
}

func TestAReloadAddsALineAndMovesNoOutput(t *testing.T) {
	b := board(t)
	recording := b.Record(t)
	b.RunProject(t, os.DirFS("testdata/lines"))
	b.AwaitState(t, "RUN")
	b.Run(t, "takt set Pins.pump on && takt set Pins.lamp on")
	b.SetPin(t, 3, 22, true)
	b.AwaitTags(t, "Pins.meter 1 good", "Pins.lamp true good")

	b.Run(t, "echo '      - {name: door, address: GPIO3_IO23}' >>/tmp/project/takt.yaml && takt reload")
	b.SetPin(t, 3, 22, false)
	b.SetPin(t, 3, 22, true)
	b.SetPin(t, 3, 23, true)
	b.AwaitTags(t, "Pins.door true good", "Pins.meter 2 good", "Pins.pump true good")
	pins := func() string { return fmt.Sprintf("pump=%s lamp=%s", recording.Pin(3, 20), recording.Pin(3, 21)) }
	if got, want := pins(), "pump=LH lamp=LH"; got != want {
		t.Errorf("with a new input the pins went through %s, want %s", got, want)
	}

	b.Run(t, "sed -i /lamp/d /tmp/project/takt.yaml && takt reload")
	if got, want := pins(), "pump=LH lamp=LHL"; got != want {
		t.Errorf("without the lamp the pins went through %s, want %s", got, want)
	}
}
