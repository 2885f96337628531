package main

import "slices"

// comparisons is all that `make bench` runs. Each area has a file of its own.
func comparisons() []comparison {
	return slices.Concat(
		latencies(),
		cycles(),
		modbusFrames(),
		fleet("json"),
		fleet("sparkplug"),
		loading("devices", "1,000 devices of 32 channels", "./taskcfg", "BenchmarkThousandDevices"),
		loading("description", "a description of 1 MB", "./devdesc", "BenchmarkMegabyte"),
		[]comparison{
			structuredText("logic", "sixteen motor starters"),
			structuredText("pid", "eight PID loops"),
			structuredText("array", "a sliding window of 1,000 samples"),
			compiling(),
			modbusRate(),
			modbusEight(),
			modbusSlowServer(),
			modbusPlant(),
			modbusDeadStations(),
			modbusReaction(),
			procedure(),
			ssi("substation", "1,000 points of four formats"),
			ssi("flicker", "one BOOL"),
		},
	)
}
