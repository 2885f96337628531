# The Raspberry Pi 3 and 4: the firmware starts U-Boot, which picks the slot.
arch=arm64 goarch=arm64 boot_type=0e component=non-free-firmware
packages=(linux-image-rt-arm64 raspi-firmware u-boot-rpi)
console=console=tty0 # not the header's serial port, where an RS-485 bus may be
modules+=(bcm2835 sdhci-iproc bcm2835-wdt i2c-bcm2835 spi-bcm2835 pwm-bcm2835 raspberrypi-cpufreq bcm2835-thermal bcm2711-thermal
	bcm2835-rng iproc-rng200 fixed gpio-regulator reset-raspberrypi
	genet broadcom mdio-bcm-unimac smsc smsc95xx microchip lan78xx dwc2 phy-generic xhci-pci)

fill_slot() { gzip -n <"$(echo "$debian"/boot/vmlinuz-*)" >"$1/kernel"; }

fill_boot() {
	local tree
	cp "$debian"/usr/lib/raspi-firmware/{bootcode.bin,start.elf,start4.elf,fixup.dat,fixup4.dat} "$1"
	cp "$debian/usr/share/doc/raspi-firmware/copyright" "$1/LICENCE.txt"
	cp "$debian/usr/lib/u-boot/rpi_arm64/u-boot.bin" "$1"
	for tree in "$debian"/usr/lib/linux-image-*/broadcom/bcm*-rpi-*.dtb; do
		cp "$tree" "$1"
		prepare_boot "$1/${tree##*/}"
		prepare_header "$1/${tree##*/}"
	done
	printf '%s\n' arm_64bit=1 enable_uart=1 upstream_kernel=1 kernel=u-boot.bin >"$1/config.txt"

	# U-Boot's own environment uses the header's port. There any byte from a HAT would
	# stop its countdown, Ctrl-C would end its script, and its messages would go out on a bus.
	mkenvimage -s 0x4000 -o "$1/uboot.env" - <<-'ENV'
		bootdelay=-2
		stdin=nulldev
		stdout=vidconsole,nulldev
		stderr=vidconsole,nulldev
		bootcmd=for n in 0 1 2; do setenv devnum ${n}; load mmc ${n}:1 0x2400000 boot.scr && source 0x2400000; done; reset
	ENV
	cat - "$here/loader/rpi-header.cmd" <<-'LINES' | uboot_script "$1/boot.scr"
		setenv takt_scratch 0x2500000
		setenv takt_tree 0x2600000
		setenv takt_kernel 0x4000000
		setenv kernel_comp_addr_r 0xa000000
		setenv kernel_comp_size 0x2000000
		setenv takt_initrd 0x10000000
		setenv takt_start 'booti ${takt_kernel} ${takt_initrd}:${initrd_size} ${takt_tree}'
	LINES
}

# U-Boot reads its environment from mmc 0, which without this alias is a Pi 4's
# Wi-Fi. Should it not find the file all the same, it still does not count down.
prepare_boot() {
	local card=/emmc2bus/mmc@7e340000
	fdtget -p "$1" $card &>/dev/null || card=/soc/mmc@7e202000
	fdtput -t s "$1" /aliases mmc0 $card
	fdtput -p -t i "$1" /config bootdelay -- -2
}

gpio=/soc/gpio@7e200000

# pin_group TREE NAME PHANDLE PINS FUNCTIONS. A function 0 is an input, 4 is ALT0, 7 ALT3 and 2 ALT5.
pin_group() {
	fdtput -p "$1" "$gpio/takt-$2" phandle "$3"
	fdtput "$1" "$gpio/takt-$2" brcm,pins $4
	fdtput "$1" "$gpio/takt-$2" brcm,function $5
}

# Gives the header's buses the names that HAT makers use: i2c-1, spidev0.0 and
# spidev0.1. Adds the nodes that loader/rpi-header.cmd chooses from.
prepare_header() {
	local spi=/soc/spi@7e204000 controller cs
	controller=$(fdtget "$1" $gpio phandle)
	pin_group "$1" spi0 1000 '9 10 11' 4
	pin_group "$1" uart0 1001 '14 15 32 33' '4 4 0 0' # the firmware leaves the UART on Bluetooth's pins
	fdtput "$1" $gpio/takt-uart0 brcm,pull 0 2 0 0    # RX idles high
	pin_group "$1" rts 1002 17 7
	pin_group "$1" pwm12 1012 12 4
	pin_group "$1" pwm13 1013 13 4
	pin_group "$1" pwm18 1018 18 2
	pin_group "$1" pwm19 1019 19 2
	fdtput -p -t s "$1" /one-wire compatible w1-gpio
	fdtput -t s "$1" /one-wire status disabled

	fdtput -t s "$1" /aliases i2c1 /soc/i2c@7e804000
	fdtput -t s "$1" /aliases spi0 $spi
	fdtput -t s "$1" $spi pinctrl-names default
	fdtput "$1" $spi pinctrl-0 1000
	fdtput "$1" $spi cs-gpios "$controller" 8 1 "$controller" 7 1
	fdtput -t s "$1" $spi status okay
	for cs in 0 1; do
		fdtput -p "$1" $spi/spidev@$cs reg $cs
		fdtput "$1" $spi/spidev@$cs spi-max-frequency 50000000
		fdtput -t s "$1" $spi/spidev@$cs compatible rohm,dh2228fv # spidev binds only to names on its list
	done
}
