package modbus

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
)

func (p *plant) awaitReason(point, words string) {
	p.t.Helper()
	p.Until(point+" to be bad: "+words, func() bool { return strings.Contains(p.Reason(point), words) })
}

func TestAScaleIsReadInTheSameRequest(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Set(modbus.Holdings, 0, 5000, 7, 0, 0, 0xFFFF, 0, 25)
		p := w.load("", `
			power holding:0 type: REAL, raw: INT, scaleFrom: sf
			state holding:1 type: INT
			sf holding:4 type: INT
			later holding:6 type: REAL, raw: INT, scaleFrom: SF
			far holding:20 type: INT`)
		p.await("power", "500 good", "later", "2.5 good", "far", "0 good")
		p.sent("3:0+7 3:20+1")

		w.Set(modbus.Holdings, 0, 500, 7, 0, 0, 0)
		p.await("later", "25 good", "power", "500 good")
		w.Set(modbus.Holdings, 4, 0x8000)
		p.await("power", "500 bad", "later", "25 bad")
		p.awaitReason("power", "no power of ten")
		w.Set(modbus.Holdings, 4, 1)
		p.await("power", "5000 good")
		if reason := p.Reason("power"); reason != "" {
			t.Errorf("a good point has the reason %q", reason)
		}
	})
}

func TestBadPointsSayWhy(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Set(modbus.Holdings, 0, 0x7FFF, 1501, 1, 0x86A0)
		p := w.load("", `
			coded holding:0 type: INT, invalid: [16#8000, 16#7FFF]
			hot holding:1 type: REAL, raw: INT, scale: 0.1, min: -50, max: 150
			energy holding:2 type: ULINT, raw: UDINT, counter: true`)
		p.await("coded", "0 bad", "hot", "0 bad", "energy", "100000 good")
		p.awaitReason("coded", "code for no reading")
		p.awaitReason("hot", "at least -50 and at most 150")
		w.Set(modbus.Holdings, 2, 0, 0)
		p.awaitReason("energy", "the count has fallen")
		w.Set(modbus.Holdings, 2, 1, 0x86A1)
		p.await("energy", "100001 good")
	})
}

func TestScalesAndIdleKeysAreChecked(t *testing.T) {
	const sf = "\nsf holding:200 type: INT"
	for _, c := range []struct{ points, want string }{
		{"a holding:199 scaleFrom: fs" + sf, `no point "fs"`},
		{"a holding:0 scaleFrom: sf" + sf, "span 201 addresses"},
		{"a input:199 scaleFrom: sf" + sf, "in one table"},
		{"a holding:199 scaleFrom: a", "cannot be a power of ten"},
		{"a holding:199 scaleFrom: sf, direction: setting" + sf, "is for inputs"},
		{"a holding:0 direction: output, tolerance: 1", "warning: tolerance has no effect"},
		{"a holding:0 poll: once, align: true", "warning: align has no effect"},
		{"a coil:0 order: CDAB", "warning: order has no effect"},
		{"a discrete:0\norder: DCBA", "warning: order has no effect"},
		{"a coil:0 order: CDAB\nb holding:0 type: REAL\norder: DCBA", "warning: order has no effect"},
		{"a coil:0 bits: 3", "has no bits to choose from"},
		{"a coil:0\nscale: 0.1", "warning: scale has no effect"},
		{"a holding:0 direction: output\npoll: 1s", "warning: poll has no effect"},
		{"a holding:0\nchannels: {comm.errors: {max: 3}}", "warning: S1.comm.errors is a tag of the driver's own"},
		{"a holding:0\ngroups: [{name: fast}]", "warning: the group fast has no effect"},
		{"a holding:0 group: g\ngroups: [{name: g, writeOnChange: false}]", "warning: writeOnChange has no effect"},
	} {
		_, problems := project("tcp", "", `Address: "127.0.0.1:502"`+"\n"+c.points)
		if len(problems) != 1 || !strings.Contains(problems.String(), c.want) {
			t.Errorf("%q:\n%s", c.points, problems)
		}
	}
}
