package sysfs

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/devnode"
)

var errNoNumber = errors.New("the kernel's answer is no number; see the kernel's log")

// A folder is a chip's in /sys, with the files that are open in it.
type folder struct {
	kind  *devnode.Kind
	dir   string
	files []*file
}

func (f *folder) has(name string) bool {
	_, err := os.Stat(filepath.Join(f.dir, name))
	return err == nil
}

func (f *folder) open(name string, mode int) (*file, error) {
	path := filepath.Join(f.dir, name)
	fd, err := unix.Open(path, mode|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, errors.New(f.kind.Explain(path, err))
	}
	opened := &file{fd: fd}
	f.files = append(f.files, opened)
	return opened, nil
}

// first opens the first of these files that the chip has. It returns nil if there is none.
func (f *folder) first(names ...string) (*file, error) {
	if i := slices.IndexFunc(names, f.has); i >= 0 {
		return f.open(names[i], unix.O_RDONLY)
	}
	return nil, nil
}

// closeFrom closes all files but the first n.
func (f *folder) closeFrom(n int) {
	for _, file := range f.files[n:] {
		_ = unix.Close(file.fd) // sysfs reports a failure in the write itself
	}
	f.files = f.files[:n]
}

// between lists the middle of each file name that has the prefix and one of the suffixes.
func between(dir, prefix string, suffixes ...string) (middles []string) {
	entries, _ := os.ReadDir(dir) // a chip that has gone has no channels
	for _, entry := range entries {
		for _, suffix := range suffixes {
			if name := entry.Name(); strings.HasPrefix(name, prefix) && strings.HasSuffix(name[len(prefix):], suffix) {
				middles = append(middles, name[len(prefix):len(name)-len(suffix)])
			}
		}
	}
	return slices.Compact(middles)
}

// A file is an attribute that stays open. Each read from its start asks the chip anew.
type file struct {
	fd     int
	buffer [128]byte
}

func (f *file) text() ([]byte, error) {
	for {
		if n, err := unix.Pread(f.fd, f.buffer[:], 0); !errors.Is(err, unix.EINTR) {
			return bytes.TrimSpace(f.buffer[:max(n, 0)]), err
		}
	}
}

// number returns otherwise for a nil file.
func (f *file) number(otherwise float64) (float64, error) {
	if f == nil {
		return otherwise, nil
	}
	text, err := f.text()
	if err != nil {
		return 0, err
	}
	return parse(text)
}

func parse(text []byte) (float64, error) {
	if len(text) > 0 { // ParseFloat's error would allocate, and an empty answer is the usual one
		if x, err := strconv.ParseFloat(string(text), 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
			return x, nil
		}
	}
	return 0, errNoNumber
}

func (f *file) holds(want string) bool {
	text, _ := f.text()
	return string(text) == want
}

func (f *file) put(text string) error { return f.putLine(append(f.buffer[:0], text...)) }

func (f *file) putNumber(n int64) error { return f.putLine(strconv.AppendInt(f.buffer[:0], n, 10)) }

func (f *file) putLine(text []byte) error {
	_, err := unix.Pwrite(f.fd, append(text, '\n'), 0)
	return err
}
