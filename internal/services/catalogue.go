package services

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
)

// settleTime lets a copy finish before the file is read.
const settleTime = 300 * time.Millisecond

// watchCatalogue logs the descriptions that join or leave devices/, and what
// is wrong with them, until ctx ends. Nothing depends on the watching: the
// catalogue route and a reload read the folder as it then is.
func (s *services) watchCatalogue(ctx context.Context) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		s.log.Warn("new files in devices/ will not be announced", "error", err)
		return
	}
	defer watcher.Close()

	devices := filepath.Join(s.project.dir, "devices")
	look := func() map[string]fileState {
		files := map[string]fileState{}
		// What cannot be watched has gone again, or is not there yet.
		_ = watcher.Add(s.project.dir)
		_ = fs.WalkDir(os.DirFS(devices), ".", func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return nil //nolint:nilerr // the other files still count
			}
			file := filepath.Join(devices, path)
			if entry.IsDir() {
				_ = watcher.Add(file)
			} else if info, err := os.Stat(file); err == nil {
				files[path] = fileState{size: info.Size(), changed: info.ModTime()}
			}
			return nil
		})
		return files
	}
	var settled <-chan time.Time
	known := look()
	s.learnSmallFiles(known)
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-watcher.Events:
			if strings.HasPrefix(event.Name, devices) {
				settled = time.After(settleTime)
			}
		case <-watcher.Errors: //nolint:errcheck // whichever it is, events were lost
			settled = time.After(settleTime)
		case <-settled:
			now := look()
			s.logCatalogueChanges(known, now)
			known = now
			debug.FreeOSMemory()
		}
	}
}

// A fileState is what the watcher knows of a file in devices/.
type fileState struct {
	size    int64
	changed time.Time
	holds   []heldDevice // nil too if the file has not been read
	isRead  bool
}

type heldDevice struct{ name, version, file string }

// learnedAtStart bounds the bytes that are read only to name the devices that may leave later.
const learnedAtStart = 1 << 20

func (s *services) learnSmallFiles(files map[string]fileState) {
	left := int64(learnedAtStart)
	for _, path := range slices.Sorted(maps.Keys(files)) {
		if state := files[path]; state.size <= left {
			left -= state.size
			files[path], _ = s.readHeld(path, state)
		}
	}
}

// readHeld reads one file as the catalogue does, which passes over litter and other kinds of files.
func (s *services) readHeld(path string, state fileState) (fileState, diag.List) {
	s.project.reading.Lock()
	defer s.project.reading.Unlock()
	dir := filepath.Join(s.project.dir, "devices")
	catalogue := devdesc.NewCatalogue(nil, oneFile{os.DirFS(dir), path}, dir)
	state.isRead = true
	for _, d := range catalogue.Devices() {
		state.holds = append(state.holds, heldDevice{d.Name, d.Version, d.Pos.File})
	}
	return state, catalogue.Warnings()
}

// oneFile is a file system whose folders list only what leads to one path.
type oneFile struct {
	fs.FS
	path string
}

func (o oneFile) Stat(name string) (fs.FileInfo, error) { return fs.Stat(o.FS, name) }

func (o oneFile) ReadDir(name string) ([]fs.DirEntry, error) {
	next, _, _ := strings.Cut(strings.TrimPrefix(o.path, name+"/"), "/")
	entries, err := fs.ReadDir(o.FS, name)
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() != next }), err
}

// announce reads the files that have changed, completes after, and logs the differences.
func (s *services) logCatalogueChanges(before, after map[string]fileState) {
	for _, path := range slices.Sorted(maps.Keys(after)) {
		old, now := before[path], after[path]
		if old.size == now.size && old.changed.Equal(now.changed) {
			after[path] = old
			continue
		}
		now, warnings := s.readHeld(path, now)
		after[path] = now
		s.logMissing("a description joined the catalogue", now.holds, old.holds)
		for _, p := range warnings {
			s.warn(p)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(before)) {
		now, exists := after[path]
		s.logMissing("a description left the catalogue", before[path].holds, now.holds)
		if !exists && !before[path].isRead {
			s.log.Info("a file left the catalogue", "file", filepath.Join(s.project.dir, "devices", path))
		}
	}
}

// logMissing logs each device that is in the first list but not in the second.
func (s *services) logMissing(message string, these, those []heldDevice) {
	for _, d := range these {
		if !slices.Contains(those, d) {
			s.log.Info(message, "device", d.name, "version", d.version, "file", d.file)
		}
	}
}
