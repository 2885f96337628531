package mqtt

import (
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

const (
	retainedFile    = "topics.json"
	retainedVersion = 1
)

// retainedTopics lists where a broker may hold a value of this gateway. A tag that
// has left the project would otherwise stay good there, beside a status that says
// online. The list is stored, since the project may change while takt is not
// running, but only when it changes. It belongs to the goroutine that connects.
type retainedTopics struct {
	path string
	log  *slog.Logger

	known storedTopics
	born  []string // the topics of the last birth, sorted
}

type storedTopics struct {
	Version int      `json:"version"`
	Broker  string   `json:"broker"`
	Root    string   `json:"root"`
	Topics  []string `json:"topics"` // below the root, sorted
}

// open makes the list that of a broker and a root.
func (r *retainedTopics) open(broker, root string) {
	if r.known.Version == 0 {
		if err := r.load(); err != nil {
			r.log.Warn("the MQTT broker may go on retaining tags that the project no longer has", "file", r.path, "error", err)
		}
	}
	if r.known.Broker != broker || r.known.Root != root {
		r.known = storedTopics{Version: retainedVersion, Broker: broker, Root: root}
	}
}

func (r *retainedTopics) load() error {
	data, err := os.ReadFile(r.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var stored storedTopics
	if json.Unmarshal(data, &stored) != nil || stored.Version != retainedVersion {
		return errors.New("the file is damaged, or from a newer takt")
	}
	r.known = stored
	return nil
}

// replace takes the topics of a birth, and returns those that it is to clear. They
// stay on the list until confirm, since the birth may not arrive.
func (r *retainedTopics) replace(born []string) (gone []string) {
	r.born = slices.Sorted(slices.Values(born))
	for _, topic := range r.known.Topics {
		if _, stays := slices.BinarySearch(r.born, topic); !stays {
			gone = append(gone, topic)
		}
	}
	r.keep(slices.Sorted(slices.Values(slices.Concat(r.born, gone))))
	return gone
}

// confirm says that the broker has the last birth.
func (r *retainedTopics) confirm() { r.keep(r.born) }

// keep changes the list. A disk that is full or read-only does not stop the link.
func (r *retainedTopics) keep(topics []string) {
	if slices.Equal(topics, r.known.Topics) {
		return
	}
	r.known.Topics = topics
	data, _ := json.Marshal(r.known) // strings always can be
	err := os.MkdirAll(filepath.Dir(r.path), 0o750)
	if err == nil {
		err = atomicfile.Write(r.path, data, 0o640)
	}
	if err != nil {
		r.log.Warn("the MQTT topics cannot be stored, so the broker may go on retaining a tag that is removed before the next start", "error", err)
	}
}
