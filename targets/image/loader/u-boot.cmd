# Starts a slot; internal/gateway/update describes the two sectors. The board's lines come first.
mmc dev ${devnum}
setenv slot a
setenv trial none
mmc read ${takt_scratch} 0x1000 1 && env import -t ${takt_scratch} 0x200 slot
mmc read ${takt_scratch} 0xff803 1 && env import -t ${takt_scratch} 0x200 trial

if test "${slot}" = b; then setenv order b a; else setenv order a b; fi
if test "${trial}" = a || test "${trial}" = b; then
	# A trial that could not be cleared would never end.
	mw.b ${takt_scratch} 0 0x200
	mmc write ${takt_scratch} 0xff803 1 && setenv order ${trial} ${order}
fi

for next in ${order}; do
	if test ${next} = a; then setenv part 5; else setenv part 6; fi
	if load mmc ${devnum}:${part} ${takt_scratch} /boot.env && env import -t ${takt_scratch} ${filesize} bootargs && load mmc ${devnum}:${part} ${takt_kernel} /kernel && load mmc ${devnum}:${part} ${takt_initrd} /initrd; then
		setenv initrd_size ${filesize}
		setenv bootargs "${bootargs} takt_slot=${next} ${takt_arguments}"
		run takt_start
	fi
done
reset
