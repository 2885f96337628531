# Gives the header's pins their functions, in a copy of the device tree that is
# Linux's alone. internal/gateway/header.go writes the sector from gateway.txt, and
# boards/rpi.sh has prepared the nodes.
setenv i2c on
setenv spi on
setenv uart on
setenv w1 off
setenv pwm0 off
setenv pwm1 off
mmc dev ${devnum}
mmc read ${takt_scratch} 0x1001 1 && env import -t ${takt_scratch} 0x200 i2c spi uart w1 pwm0 pwm1
setenv takt_arguments takt_header=${i2c},${spi},${uart},${w1},${pwm0},${pwm1}

fdt addr ${fdt_addr}
fdt move ${fdt_addr} ${takt_tree} 0x40000
if test "${i2c}" = off; then fdt set /soc/i2c@7e804000 status disabled; fi
if test "${spi}" = off; then fdt set /soc/spi@7e204000 status disabled; fi

# The header gets Bluetooth's UART: the mini-UART has no parity.
fdt set /soc/serial@7e215040 status disabled
fdt rm /soc/serial@7e201000/bluetooth
fdt rm /chosen stdout-path
fdt set /soc/serial@7e201000 pinctrl-0 "<1001>"
if test "${uart}" = rts; then fdt set /soc/serial@7e201000 pinctrl-0 "<1001 1002>"; fi
if test "${uart}" = off; then fdt set /soc/serial@7e201000 status disabled; fi

if test "${w1}" != off; then
	fdt get value gpio /soc/gpio@7e200000 phandle
	fdt set /one-wire gpios "<${gpio} ${w1} 6>"
	fdt set /one-wire status okay
fi

# The group of PWM pin N has the phandle 10NN.
setenv groups
for pin in ${pwm0} ${pwm1}; do
	if test ${pin} != off; then setenv groups ${groups} 10${pin}; fi
done
if test -n "${groups}"; then
	fdt set /soc/pwm@7e20c000 pinctrl-names default
	fdt set /soc/pwm@7e20c000 pinctrl-0 "<${groups}>"
	fdt set /soc/pwm@7e20c000 status okay
else
	fdt set /soc/pwm@7e20c000 status disabled
fi

