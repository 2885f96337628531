# Any arm64 machine whose firmware has UEFI, with Secure Boot off.
arch=arm64 goarch=arm64 boot_type=ef
packages=(linux-image-rt-arm64 grub-efi-arm64-bin)
console= # the firmware names it
modules+=(drivers/{clk,gpio,i2c/busses,mfd,mmc/host,nvmem,phy,pinctrl,pwm,regulator,reset,spi,watchdog}/
	drivers/net/{phy,ethernet/{stmicro,freescale,cadence,ti}}/ e1000e igb igc r8169 genet mvneta
	ahci ahci-platform nvme sd-mod usb-storage uas xhci-pci xhci-plat-hcd ehci-platform ohci-platform dwc2 drivers/usb/dwc3/
	virtio-blk virtio-net virtio-pci virtio-mmio)

fill_slot() { gzip -n <"$(echo "$debian"/boot/vmlinuz-*)" >"$1/kernel"; }

fill_boot() {
	install -D "$debian/usr/lib/grub/arm64-efi/monolithic/grubaa64.efi" "$1/EFI/BOOT/BOOTAA64.EFI"
	install -D "$here/loader/grub.cfg" "$1/EFI/debian/grub.cfg" # where Debian's GRUB looks
}
