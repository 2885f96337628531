package devdesc

import (
	"hash/maphash"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
)

// A source is one file, or one entry of an archive. It keeps only an index
// until its contents are asked for.
type source struct {
	file    string
	archive string // the one that holds it, if any
	digest  uint64 // of its bytes; 0 if they cannot be had

	index *index          // nil if the file had to be read to know anything of it
	keys  map[string]bool // the names in the index, in the form of key
	paths []string        // its own and its archive's, with and without extensions

	contents func() contents // reads the file on the first call
	isRead   atomic.Bool
}

var digestSeed = maphash.MakeSeed()

// newSource indexes the file that load returns. It calls load again if the contents are needed.
func newSource(file string, builtIn bool, load func() ([]byte, error)) *source {
	data, err := load()
	if err != nil {
		return unreadable(file, err)
	}
	s := &source{file: file, digest: maphash.Bytes(digestSeed, data)}
	f, x := recognise(file, textfile.Decode(data))
	s.index = x
	s.contents = sync.OnceValue(func() contents {
		defer s.isRead.Store(true)
		data, err := load()
		if err != nil {
			return unreadable(file, err).contents()
		}
		return f.decode(file, data, builtIn)
	})
	if x == nil {
		s.contents()
	}
	return s
}

func unreadable(file string, err error) *source {
	c := contents{problems: diag.List{{Pos: diag.Pos{File: file}, Message: textfile.Explain(err)}}}
	s := &source{file: file, contents: func() contents { return c }}
	s.isRead.Store(true)
	return s
}

// decode reads a file from its bytes.
func (f *format) decode(file string, data []byte, builtIn bool) contents {
	c := f.read(file, textfile.Decode(data), builtIn)
	for _, d := range c.devices {
		d.Format = f.name
		for _, m := range d.Modules {
			m.Format = f.name
		}
	}
	if c.devices != nil {
		if line, warning, guessed := textfile.GuessedCodePage(data); guessed {
			c.problems.Warnf(diag.Pos{File: file, Line: line}, "%s", warning)
		}
	}
	return c
}

// copyOf makes s answer with the devices of an equal file, whose problems need no second report.
func (s *source) copyOf(original *source) {
	own := s.contents
	s.contents = func() contents {
		c := original.contents()
		if c.devices == nil {
			return own()
		}
		c.problems = nil
		return c
	}
}

// noteNames prepares s for being searched.
func (s *source) noteNames() {
	if s.index != nil {
		s.keys = map[string]bool{}
		for _, name := range slices.Concat(s.index.names, s.index.modules) {
			s.keys[key(name)] = true
		}
	}
	for _, file := range []string{s.file, s.archive} {
		file = key(filepath.ToSlash(file))
		stem := strings.TrimSuffix(file, filepath.Ext(file))
		s.paths = append(s.paths, "/"+file, "/"+stem, "/"+strings.TrimSuffix(stem, ".devdesc"))
	}
}

// mayAnswerTo reports whether s is worth reading for a device, module or file of that name.
func (s *source) mayAnswerTo(key string) bool { return s.index == nil || s.keys[key] || s.hasPath(key) }

func (s *source) hasPath(key string) bool {
	end := "/" + strings.TrimPrefix(key, "./")
	return key != "" && slices.ContainsFunc(s.paths, func(path string) bool { return strings.HasSuffix(path, end) })
}
