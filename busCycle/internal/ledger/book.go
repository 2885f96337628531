package ledger

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// version is that of the stored format.
const version = 1

// maxRecordBytes bounds what a damaged record may unpack to.
const maxRecordBytes = 256 << 20

type file struct {
	Version int     `json:"version"`
	Devices []entry `json:"devices"`
}

// An entry is a stored Record. Only that of a device which has left the project
// is ever unpacked, so a start with the same project costs little.
type entry struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Absent says that the device has never answered, and so holds nothing.
	Absent bool `json:"absent,omitzero"`
	// Packed is a storedRecord as JSON, compressed with deflate.
	Packed []byte `json:"packed"`
}

type storedRecord struct {
	Config        iodrv.Config  `json:"config"`
	Library       string        `json:"library"`
	Vendor        string        `json:"vendor"`
	FB            string        `json:"fb"`
	Served        bool          `json:"served,omitzero"`
	ModuleType    int           `json:"moduleType"`
	Instance      int           `json:"instance"`
	NeedsBusCycle bool          `json:"needsBusCycle,omitzero"`
	BusCycleFirst bool          `json:"busCycleFirst,omitzero"`
	Calls         []plan.Call   `json:"calls,omitzero"`
	Stops         []Stop        `json:"stops,omitzero"`
	Parent        *storedRecord `json:"parent,omitzero"`
}

// A Book is the ledger as it was last stored. It belongs to one goroutine at a time.
type Book struct {
	entries []entry
	ids     map[*Record]string
}

// An Account is a Record with what is known of its device.
type Account struct {
	*Record
	Absent bool // it has never answered
}

// Open reads a stored ledger, which may be empty. It returns its accounts; those
// that have not changed have their Record from current. After an error the Book
// is still usable, and the accounts are those that could be read.
func Open(data []byte, current []*Record) (*Book, []Account, error) {
	b := &Book{ids: map[*Record]string{}}
	if len(data) == 0 {
		return b, nil, nil
	}
	var f file
	if err := json.Unmarshal(data, &f); err != nil {
		return b, nil, fmt.Errorf("it is damaged (%w)", err)
	}
	if f.Version != version {
		return b, nil, fmt.Errorf("it has version %d, and this takt reads %d", f.Version, version)
	}
	known := map[string]*Record{}
	for _, r := range current {
		if r.Owes() {
			b.ids[r] = r.id()
			known[b.ids[r]] = r
		}
	}
	var accounts []Account
	var damage []error
	for _, e := range f.Devices {
		r, err := known[e.ID], error(nil)
		if r == nil {
			r, err = unpack(e.Packed)
		}
		if err != nil {
			damage = append(damage, fmt.Errorf("its record of %q is damaged (%w)", e.Name, err))
			continue
		}
		b.entries, accounts = append(b.entries, e), append(accounts, Account{r, e.Absent})
	}
	return b, accounts, errors.Join(damage...)
}

// Update makes the book hold those of the accounts that owe something. It
// returns the bytes to store, or nil if nothing has changed.
func (b *Book) Update(accounts []Account) []byte {
	packed := map[string][]byte{}
	for _, e := range b.entries {
		packed[e.ID] = e.Packed
	}
	entries, ids := []entry{}, map[*Record]string{}
	var packer *flate.Writer
	for _, a := range accounts {
		if !a.Owes() {
			continue
		}
		id, known := b.ids[a.Record]
		if !known {
			id = a.id()
		}
		if packed[id] == nil {
			if packer == nil {
				packer, _ = flate.NewWriter(nil, flate.BestSpeed) // only a wrong level fails
			}
			packed[id] = pack(packer, a.Record)
		}
		ids[a.Record] = id
		entries = append(entries, entry{id, a.Device.Name, a.Absent, packed[id]})
	}
	unchanged := slices.EqualFunc(entries, b.entries, func(x, y entry) bool { return x.ID == y.ID && x.Absent == y.Absent })
	b.entries, b.ids = entries, ids
	if unchanged {
		return nil
	}
	data, _ := json.Marshal(file{version, entries}) // plain data cannot fail
	return append(data, '\n')
}

func pack(w *flate.Writer, r *Record) []byte {
	var data bytes.Buffer
	w.Reset(&data)
	_ = json.NewEncoder(w).Encode(stored(r)) // plain data, into memory
	_ = w.Close()
	return data.Bytes()
}

func stored(r *Record) *storedRecord {
	if r == nil {
		return nil
	}
	d := &r.Device
	return &storedRecord{
		d.Config, d.Driver.Name, d.Driver.Vendor, d.Driver.FB, d.Served, d.ModuleType, d.Instance,
		d.NeedsBusCycle, d.BusCycleFirst, d.Calls, r.Stops, stored(r.Parent),
	}
}

func unpack(packed []byte) (*Record, error) {
	var s storedRecord
	if err := json.NewDecoder(io.LimitReader(flate.NewReader(bytes.NewReader(packed)), maxRecordBytes)).Decode(&s); err != nil {
		return nil, err
	}
	return s.record()
}

func (s *storedRecord) record() (r *Record, err error) {
	r = &Record{Stops: s.Stops, Device: plan.Device{
		Config: s.Config, Driver: plan.DriverName{Name: s.Library, Vendor: s.Vendor, FB: s.FB},
		Served: s.Served, ModuleType: s.ModuleType, Instance: s.Instance,
		NeedsBusCycle: s.NeedsBusCycle, BusCycleFirst: s.BusCycleFirst, Calls: s.Calls,
	}}
	for _, stop := range s.Stops {
		if stop.Channel < 0 || stop.Channel >= len(s.Config.Channels) || stop.Value.Kind() != s.Config.Channels[stop.Channel].Type.Kind {
			return nil, fmt.Errorf("no channel takes the stop value of %q", stop.Tag)
		}
	}
	if s.Served && s.Parent == nil {
		return nil, errors.New("it lacks its bus")
	}
	above := ""
	if s.Parent != nil {
		r.Parent, err = s.Parent.record()
		if err != nil {
			return nil, err
		}
		above = r.Parent.Path
	}
	r.Path = r.Device.Path(above)
	return r, nil
}
