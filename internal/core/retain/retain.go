// Package retain keeps the values of retained variables over a restart and a
// power cut. It holds them in two files, and has one whole on the disk before it
// touches the other.
//
// The core calls it. A Store has a goroutine that looks for changes, away from
// the cycle; any goroutine may call its methods. Once both files exist, saving
// allocates nothing.
package retain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/statedir"
	"github.com/taktplc/takt/iodrv"
)

// defaultInterval is the least time between two saves, unless the project sets it.
const defaultInterval = 10 * time.Second

// longestLook is the most time between two looks for changes.
const longestLook = 500 * time.Millisecond

// A PLC is where the values come from.
type PLC interface {
	Plan() *plan.Plan
	// Read copies tags, all from one moment, unless p has been replaced.
	Read(p *plan.Plan, tags []int, into *iodrv.Image) bool
}

// A Store is the retained values of one state folder.
type Store struct {
	log        *slog.Logger
	soon, stop chan struct{}
	keeper     sync.WaitGroup

	mu       sync.Mutex
	plc      PLC
	copies   [2]copyFile // the first is the one that is loaded, if it is whole
	stored   []byte      // what both hold, unless one is stale
	snapshot *snapshot
	failing  bool
}

type copyFile struct {
	path  string
	file  *os.File // nil until it is first written
	whole bool
	stale bool // it does not hold Store.stored
}

// Open reads the store in dir. A simulation has one of its own, so that it cannot
// change the plant's counts. The Store is usable even after an error, which says
// that there were values, and that they are lost.
func Open(dir string, simulated bool, log *slog.Logger) (*Store, map[string]iec.Value, error) {
	name := filepath.Join(dir, "retained")
	if simulated {
		name += "-simulated"
	}
	s := &Store{log: log, soon: make(chan struct{}, 1), stop: make(chan struct{}), copies: [2]copyFile{{path: name}, {path: name + ".copy"}}}
	var values map[string]iec.Value
	var problems []string
	for i := range s.copies {
		c := &s.copies[i]
		data, err := os.ReadFile(c.path)
		var found map[string]iec.Value
		if err == nil {
			found, data, err = decode(data)
		}
		c.whole = err == nil
		if c.whole && values == nil {
			values, s.stored = found, data
		}
		c.stale = !c.whole || !bytes.Equal(data, s.stored)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			problems = append(problems, c.setAside(err))
		}
	}
	switch what := strings.Join(problems, ", and "); {
	case what != "" && values == nil:
		return s, nil, fmt.Errorf("the retained values are lost, and have their initial values: %s; check them before you reset", what)
	case what != "":
		log.Warn("the retained values come from their last good copy: " + what)
	}
	return s, values, nil
}

// setAside keeps a file that cannot be used for whoever wants to look into it, and says what is wrong.
func (c *copyFile) setAside(err error) string {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Sprintf("%s cannot be read (%v)", c.path, failed.Err)
	}
	if data, err := os.ReadFile(c.path); err == nil {
		_ = os.WriteFile(c.path+".unusable", data, 0o640) // it is only evidence
	}
	return c.path + " " + err.Error()
}

// Keep saves the values of plc from now on: soon after they change, but no more
// often than its plan allows.
func (s *Store) Keep(plc PLC) {
	s.plc = plc
	s.keeper.Go(func() {
		_ = s.Save() // it logs
		var last time.Time
		timer := time.NewTimer(0)
		defer timer.Stop()
		for {
			interval := cmp.Or(plc.Plan().PLC.RetainInterval, defaultInterval)
			timer.Reset(min(interval, longestLook))
			select {
			case <-s.stop:
				return
			case <-s.soon:
			case <-timer.C:
				if time.Since(last) < interval {
					continue
				}
			}
			if wrote, err := s.save(); wrote || err != nil {
				last = time.Now()
			}
		}
	})
}

// Soon asks for a save without regard to the interval, and does not wait for it.
func (s *Store) Soon() {
	select {
	case s.soon <- struct{}{}:
	default:
	}
}

// Save returns when the present values are on the disk.
func (s *Store) Save() error {
	_, err := s.save()
	return err
}

// Clear is Save after a cold reset. It also forgets the values of a project that
// no longer retains any.
func (s *Store) Clear() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if text := s.read(); len(s.snapshot.tags) > 0 || s.stored != nil {
		_, err := s.write(text)
		return err
	}
	return nil
}

// Close saves once more, and ends the saving.
func (s *Store) Close() {
	close(s.stop)
	s.keeper.Wait()
	_ = s.Save() // it logs
	for _, c := range s.copies {
		if c.file != nil {
			c.file.Close()
		}
	}
}

func (s *Store) save() (wrote bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if text := s.read(); len(s.snapshot.tags) > 0 {
		return s.write(text)
	}
	return false, nil
}

func (s *Store) read() []byte {
	for s.snapshot == nil || !s.plc.Read(s.snapshot.plan, s.snapshot.tags, s.snapshot.image) {
		s.snapshot = newSnapshot(s.plc.Plan())
		if s.stored != nil {
			s.stored = append(make([]byte, 0, cap(s.snapshot.text)), s.stored...)
		}
	}
	return s.snapshot.encode()
}

func (s *Store) write(text []byte) (wrote bool, err error) {
	first, second := &s.copies[0], &s.copies[1]
	if !bytes.Equal(text, s.stored) {
		s.stored, first.stale, second.stale = append(s.stored[:0], text...), true, true
	}
	if first.whole && !second.whole { // never risk the only whole one
		first, second = second, first
	}
	for _, c := range [...]*copyFile{first, second} {
		if c.stale && err == nil {
			wrote, err = true, c.write(text)
		}
	}
	switch {
	case err != nil && !s.failing:
		s.log.Error("the retained values cannot be saved, and a restart would bring back older ones; check the disk", "why", err)
	case err == nil && s.failing:
		s.log.Info("the retained values are saved again")
	}
	s.failing = err != nil
	return wrote, err
}

// write makes the file by a rename, so that one which exists has once been whole.
// Later it writes in place, which costs an SD card least and needs no free space.
func (c *copyFile) write(text []byte) (err error) {
	if c.file == nil {
		c.file, err = os.OpenFile(c.path, os.O_WRONLY, 0)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = statedir.Replace(c.path, text)
	} else if err == nil {
		_, err = c.file.WriteAt(text, 0)
		if err == nil {
			err = cmp.Or(c.file.Truncate(int64(len(text))), c.file.Sync())
		}
	}
	c.whole, c.stale = err == nil, err != nil
	return err
}
