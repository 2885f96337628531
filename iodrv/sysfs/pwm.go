package sysfs

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv/attr"
)

// A pwm is one output of a controller. It stays exported and enabled when takt
// ends, since the level of a disabled one is up to the controller.
type pwm struct {
	number   int64
	period   int64 // in nanoseconds
	polarity string
	running  bool

	periodFile, dutyFile, polarityFile, enableFile *file
}

func describePWM(r *attr.Reader) (signal, string) {
	if !r.Has("address") {
		r.Errorf("address", "it has no address; write the number of the controller's output, from 0")
	}
	p := &pwm{number: r.Int("address", 0, 0, 1023), polarity: "normal"}
	if hertz := r.Float("frequency", 1000); hertz >= 0.01 && hertz <= 1e8 {
		p.period = int64(math.Round(1e9 / hertz))
	} else {
		r.Errorf("frequency", "frequency cannot be %v; write 0.01 to 100000000, in Hz", hertz)
	}
	if r.Bool("activeLow", false) {
		p.polarity = "inversed"
	}
	return p, "%"
}

func pwmAddresses(dir string) (numbers []string) {
	count, _ := strconv.Atoi(devnode.Text(dir, "npwm"))
	for n := range count {
		numbers = append(numbers, strconv.Itoa(n))
	}
	return numbers
}

func (p *pwm) open(f *folder) (err error) {
	if count := len(pwmAddresses(f.dir)); p.number >= int64(count) {
		return fmt.Errorf("the controller has no output %d; it has 0 to %d", p.number, count-1)
	}
	own := fmt.Sprint("pwm", p.number)
	if !f.has(own) {
		if err := p.export(f); err != nil {
			return err
		}
	}
	// udev may not have given these away yet; then the next attempt succeeds.
	open := func(name string) (opened *file) {
		if err == nil {
			opened, err = f.open(own+"/"+name, unix.O_RDWR)
		}
		return opened
	}
	p.periodFile, p.dutyFile, p.polarityFile, p.enableFile = open("period"), open("duty_cycle"), open("polarity"), open("enable")
	return err
}

func (p *pwm) export(f *folder) error {
	export, err := f.open("export", unix.O_WRONLY)
	if err != nil {
		return err
	}
	switch err := export.putNumber(p.number); {
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("a kernel driver, such as a fan's or a backlight's, has output %d; disable that in the device tree, or use another output", p.number)
	case err != nil:
		return fmt.Errorf("the controller refuses output %d (%w); see the kernel's log", p.number, err)
	}
	return nil
}

// write sets the duty in percent. One that is no number counts as 0.
func (p *pwm) write(percent float64) error {
	var duty int64
	if percent > 0 {
		duty = int64(math.Round(min(percent, 100) / 100 * float64(p.period)))
	}
	if p.running {
		return p.dutyFile.putNumber(duty)
	}
	err := p.start(duty)
	p.running = err == nil
	return err
}

// start changes only what differs, so that an output that runs as it should
// goes on undisturbed, and enables the output last.
func (p *pwm) start(duty int64) error {
	if period, _ := p.periodFile.number(0); int64(period) != p.period {
		// The kernel refuses a duty above the period. In between, the output has
		// a smaller share than before or after, and never a greater one.
		if int64(period) > p.period {
			_ = p.dutyFile.putNumber(duty) // if it matters, the period is refused
		}
		if err := p.periodFile.putNumber(p.period); err != nil {
			return err
		}
	}
	if !p.polarityFile.holds(p.polarity) {
		_ = p.enableFile.put("0") // likewise
		if err := p.polarityFile.put(p.polarity); err != nil {
			return err
		}
	}
	if err := p.dutyFile.putNumber(duty); err != nil {
		return err
	}
	return p.enableFile.put("1")
}
