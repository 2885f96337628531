//go:build system

package qemu_test

import (
	"regexp"
	"testing"
)

func TestScanWithoutAPLC(t *testing.T) {
	b := board(t)
	chip := b.I2C(0x27)
	output := b.Run(t, `
		takt scan
		takt scan /dev/i2c-1 | tee /tmp/chips
		takt scan /dev/gpiochip2 | tee /tmp/lines
		mkdir /tmp/pasted && cd /tmp/pasted
		printf 'version: 1\ndevices:\n- name: Bus1\n  device: takt/i2c\n' >takt.yaml
		sed 's/^/  /' /tmp/chips >>takt.yaml
		printf -- '- name: Pins\n  device: takt/gpio\n  params: {Chip: 20a4000.gpio}\n' >>takt.yaml
		sed 's/^/  /' /tmp/lines >>takt.yaml
		takt check . >/dev/null`)
	for _, want := range []string{
		`/dev/gpiochip2 +takt/gpio +\{Chip: 20a4000.gpio\} +32 lines`,
		`/dev/i2c-1 +takt/i2c +\{Bus: 1\}`,
		`/dev/spidev0.0 +takt/spi +\{Bus: 0\}`,
		`/dev/ttymxc0 .* the kernel's console`,
		`takt/pwm +\{Chip: 2080000.pwm\}`,
		`- \{name: tca9548_70, device: takt/tca9548, params: \{1: 16#70\}\}`,
		`# 16#27: it may be .*SM_8RELAY.*params: \{1: 16#27\}`,
		`- \{name: PUMP, address: 0\}`,
	} {
		if !regexp.MustCompile(want).MatchString(output) {
			t.Errorf("nothing matches %s in\n%s", want, output)
		}
	}
	if writes := chip.Writes(); len(writes) > 0 {
		t.Errorf("the scan wrote %q", writes)
	}
}

func TestAMissingPermissionNamesTheGroup(t *testing.T) {
	output, _ := board(t).Try(t, `
		mkdir -p /etc && echo user:x:1000:1000::/:/bin/sh >/etc/passwd && echo i2c:x:998: >/etc/group
		chmod 755 / && chgrp i2c /dev/i2c-1 && chmod 660 /dev/i2c-1
		su user -c '/bin/takt scan /dev/i2c-1'`)
	if want := "takt: no permission to open /dev/i2c-1; add takt's user to the group i2c"; output != want {
		t.Errorf("got %q, want %q", output, want)
	}
}
