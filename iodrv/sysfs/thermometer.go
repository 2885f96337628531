package sysfs

import (
	"bytes"
	"errors"
	"math"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/iodrv/attr"
)

// In °C, from the DS18B20's data sheet.
const (
	coldest, hottest = -55, 125
	powerOnValue     = 85
)

// agreement is how close the reading before must be for 85 °C to be believed.
const agreement = 2

var (
	errGarbled = errors.New("the sensor's answer is missing or garbled; check the wiring and the pull-up")
	errPowerOn = errors.New("the sensor reports 85 °C, as it does after losing power; check its supply")
	errRange   = errors.New("the sensor reports a temperature that it cannot measure; check its supply")
)

type thermometer struct {
	file *file
	last float64 // the reading before, or 0 if that was bad
}

func describeThermometer(*attr.Reader) (signal, string) { return new(thermometer), "°C" }

func (t *thermometer) open(f *folder) (err error) {
	// The newer file "temperature" would not show the bytes.
	t.file, err = f.open("w1_slave", unix.O_RDONLY)
	return err
}

// read takes a conversion's time, up to 750 ms. The kernel answers with the
// scratchpad and a verdict on its CRC, and then the temperature:
//
//	91 01 4b 46 7f ff 0f 10 25 : crc=25 YES
//	91 01 4b 46 7f ff 0f 10 25 t=25062
func (t *thermometer) read() (float64, error) {
	before := t.last
	t.last = 0
	text, err := t.file.text()
	if err != nil {
		return 0, err
	}
	_, reading, _ := bytes.Cut(text, []byte("t="))
	celsius, err := parse(reading)
	celsius /= 1000
	// A data line that is held low reads as zeros, and their CRC is right.
	shorted := bytes.HasPrefix(text, []byte("00 00 00 00 00 00 00 00 00"))
	switch {
	case err != nil || shorted || !bytes.Contains(text, []byte("YES")):
		return 0, errGarbled
	case celsius < coldest || celsius > hottest:
		return 0, errRange
	case celsius == powerOnValue && math.Abs(before-celsius) > agreement:
		return 0, errPowerOn
	}
	t.last = celsius
	return celsius, nil
}
