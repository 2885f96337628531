package gpio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// A chip is open only while lines are found and claimed.
type chip struct {
	path, name, label string
	fd                int
	count             int
}

// chips are those of the machine.
type chips struct {
	kernel kernel
	all    []*chip
	denied error // why the first that could not be opened is missing
}

func openChips(k kernel) chips {
	cs := chips{kernel: k}
	for _, path := range k.paths() {
		fd, info, err := k.open(path)
		if err != nil {
			cs.denied = cmp.Or(cs.denied, errors.New(devnode.GPIO.Explain(path, err)))
			continue
		}
		c := &chip{path, uapi.BytesToString(info.Name[:]), uapi.BytesToString(info.Label[:]), fd, int(info.Lines)}
		if slices.ContainsFunc(cs.all, func(other *chip) bool { return other.name == c.name }) {
			k.close(fd) // a link, such as a Raspberry Pi 5's gpiochip4
			continue
		}
		cs.all = append(cs.all, c)
	}
	return cs
}

func (cs chips) close() {
	for _, c := range cs.all {
		cs.kernel.close(c.fd)
	}
}

// named returns the chip with that label, name or path; for "", all of them.
func (cs chips) named(name string) (found []*chip, err error) {
	var link string
	// Most names are no file, and EvalSymlinks would leave garbage with each attempt.
	if path := "/dev/" + strings.TrimPrefix(name, "/dev/"); unix.Access(path, unix.F_OK) == nil {
		link, _ = filepath.EvalSymlinks(path)
	}
	var labels, names []string
	for _, c := range cs.all {
		if name == "" || strings.EqualFold(name, c.label) || strings.EqualFold(name, c.name) || name == c.path || link == c.path {
			found, names = append(found, c), append(names, c.name)
		}
		labels = append(labels, c.label)
	}
	switch {
	case len(found) > 1 && name != "":
		return nil, fmt.Errorf("more than one GPIO chip is labelled %q; write one of %s", name, diag.Names(names))
	case len(found) > 0:
		return found, nil
	case cs.denied != nil:
		return nil, cs.denied
	case len(cs.all) == 0:
		return nil, errors.New("there is no GPIO chip; " + devnode.GPIO.Enable)
	}
	return nil, fmt.Errorf("there is no GPIO chip %q, only %s; correct Chip, or the project's target", name, diag.Names(labels))
}

func (cs chips) line(c *chip, offset int) (uapi.LineInfo, error) {
	line, err := cs.kernel.line(c.fd, offset)
	if err != nil {
		err = fmt.Errorf("%s does not describe its line %d (%w); takt needs Linux 5.10 or later", c.label, offset, err)
	}
	return line, err
}

// each calls visit for every line of the chips that a name stands for.
func (cs chips) each(name string, visit func(c *chip, line uapi.LineInfo, name string)) error {
	among, err := cs.named(name)
	for _, c := range among {
		for offset := range c.count {
			line, err := cs.line(c, offset)
			if err != nil {
				return err
			}
			visit(c, line, uapi.BytesToString(line.Name[:]))
		}
	}
	return err
}

// find returns the line that a point names.
func (cs chips) find(p point) (on *chip, found uapi.LineInfo, err error) {
	if offset, isOffset := p.offset(); isOffset {
		among, err := cs.named(p.chip)
		if err != nil {
			return nil, found, err
		}
		on = among[0]
		if offset >= on.count {
			return nil, found, fmt.Errorf("%s has no line %d; it has 0 to %d", on.label, offset, on.count-1)
		}
		found, err = cs.line(on, offset)
		return on, found, err
	}
	var names, places []string
	err = cs.each(p.chip, func(c *chip, line uapi.LineInfo, name string) {
		if strings.EqualFold(name, p.address) {
			on, found, places = c, line, append(places, fmt.Sprintf("%d of %s", line.Offset, c.label))
		} else if name != "" {
			names = append(names, name)
		}
	})
	switch {
	case err != nil, len(places) == 1:
	case len(places) > 1:
		err = fmt.Errorf("the lines %s are all called %q; set Chip, and write the offset", diag.Names(places), p.address)
	case cs.denied != nil && p.chip == "":
		err = cs.denied
	case len(names) == 0:
		err = fmt.Errorf("the kernel has no names for the lines, so none is %q; name the board as the project's target, or set Chip and write the offset", p.address)
	default:
		err = fmt.Errorf("there is no line %q; %s", p.address, diag.Suggest(p.address, names, "the lines are"))
	}
	return on, found, err
}

// Scan lists the lines, and claims none.
func (d *driver) Scan(context.Context) (found []iodrv.Found, err error) {
	cs := openChips(d.kernel)
	defer cs.close()
	chosen := attr.ReadParams(d.config, nil).String("Chip")
	err = cs.each(chosen, func(c *chip, line uapi.LineInfo, name string) {
		f := iodrv.Found{Address: strconv.Itoa(int(line.Offset)), Note: name}
		f.Params = map[string]string{"name": cmp.Or(name, "line"+f.Address), "address": f.Address}
		if chosen == "" {
			f.Params["chip"], f.Address = c.label, f.Address+" of "+c.label
		}
		if line.Flags.IsUsed() {
			f.Params, f.Note = nil, strings.TrimSpace(name+" held by "+cmp.Or(uapi.BytesToString(line.Consumer[:]), "the kernel"))
		}
		found = append(found, f)
	})
	return found, err
}
