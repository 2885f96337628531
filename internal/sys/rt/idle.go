package rt

import "os"

// LatencyDevice takes a process's limit on the time that a processor may need to
// wake from idle. The limit holds while the file is open; see the kernel's
// Documentation/power/pm_qos_interface.rst.
const LatencyDevice = "/dev/cpu_dma_latency"

// KeepProcessorsAwake keeps every processor out of its deep idle states until the
// file is closed, as cyclictest does. That costs some power.
func KeepProcessorsAwake() (*os.File, error) {
	f, err := os.OpenFile(LatencyDevice, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	var microseconds [4]byte // a 32-bit 0
	if _, err := f.Write(microseconds[:]); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
