# NXP's i.MX6UL evaluation kit. Debian has no U-Boot for it; see UBOOT in docs/image.md.
arch=armhf goarch=arm boot_type=0e
packages=(linux-image-rt-armmp)
console='console=ttymxc0,115200'
modules+=(sdhci-esdhc-imx gpio-mxc i2c-imx spi-imx imx2-wdt fec micrel ci-hdrc-imx phy-mxs-usb
	fixed anatop-regulator nvmem-imx-ocotp pwm-imx27)

fill_slot() {
	cp "$debian"/boot/vmlinuz-* "$1/kernel"
	cp "$debian"/usr/lib/linux-image-*/imx6ul-14x14-evk.dtb "$1/board.dtb"
}

fill_boot() {
	uboot_script "$1/boot.scr" <<-'LINES'
		test -n "${devnum}" || setenv devnum ${mmcdev}
		setenv takt_scratch 0x87000000
		setenv takt_kernel 0x82000000
		setenv takt_initrd 0x88000000
		setenv takt_start 'load mmc ${devnum}:${part} 0x87100000 /board.dtb && bootz ${takt_kernel} ${takt_initrd}:${initrd_size} 0x87100000'
	LINES
	if [[ -n ${UBOOT:-} ]]; then
		(($(stat -c %s "$UBOOT") < 2047 << 10)) || fail "$UBOOT is larger than 2 MiB"
		dd if="$UBOOT" of="$out.img" bs=1K seek=1 conv=notrunc status=none
	fi
}
