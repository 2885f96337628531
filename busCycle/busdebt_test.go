package buscycle_test

import (
	"strings"
	"testing"
)

// runRackAndLoseOut has the rack's pump running, and then loses its terminal.
func (p *plant) runRackAndLoseOut() *fieldbus {
	f := p.fieldbus()
	p.copyRack()
	p.run(rackTask + rack)
	f.arrives(0, 1, 5)
	f.sends(0b01, 5)
	p.setAway("Out", true)
	p.wait(20 * ms)
	return f
}

func TestFrameConfirmsNothingToALostTerminal(t *testing.T) {
	bubble(t, func(p *plant) {
		p.runRackAndLoseOut()
		p.stopLeaves("Out")
		p.setAway("Out", false)
		p.wait(20 * ms)
		p.stopLeaves()
	})
}

func TestRemovedBusSendsTheStopValuesThatItOwes(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.runRackAndLoseOut()
		p.reload(mainTask)
		p.stopLeaves("Out")
		p.with(func() { f.outputs = [24]byte{0b01, 5, 0, 0, 0, 0, 1, 2, 3, 4} })
		p.setAway("Out", false)
		p.wait(50 * ms)
		f.sends(0b10, 3, 0, 0, 0, 0, 0, 0, 0, 0)
		p.stopLeaves()
	})
}

func TestTerminalThatLeftTheFrameStaysOwed(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.runRackAndLoseOut()
		rest, _, _ := strings.Cut(rack, "      - name: Out\n")
		p.reload(mainTask + rest)
		p.setAway("Out", false)
		f.arrives(1, 6)
		f.arrives(1, 7)
		p.shows("In.level", "7")
		p.stopLeaves("Out")
		_, err := p.WriteOff(p.Context(), "Out")
		p.ok(err)
		p.stopLeaves()
	})
}

func TestBusWithoutChannelsHasItsFrames(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		p.run(mainTask + "devices: [{name: Bus, device: Fieldbus}]")
		p.wait(20 * ms)
		if f.frames != 3 {
			p.Errorf("%d frames in three cycles", f.frames)
		}
	})
}

func TestBusThatWaitsForATerminalHasNothingGood(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		p.copyRack()
		p.run(rackTask + rack)
		f.arrives(0, 1, 5)
		release := make(chan struct{})
		p.with(func() {
			p.faults["Module.ReadInputs"] = func() { panic("a test") }
			p.faults["Module.UpdateMapping"] = func() { <-release }
		})
		p.wait(1000 * ms)
		p.shows("In.level", "5 bad")
		p.stopLeaves("Out")
		p.with(func() { clear(p.faults) })
		close(release)
		f.arrives(1, 6)
		p.shows("In.level", "6")
		f.sends(0b10, 3)
		p.stopLeaves()
	})
}
