package modbus

import (
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// A writer is what a station's writes share; it makes one at a time.
type writer struct {
	call       call
	data, mask [2 * modbus.MaxWriteRegisters]byte
	scratch    [4]byte

	// What the device has turned out not to know.
	noSingleWrite, noMaskWrite bool
}

// A write is one request for the items from first up to end.
type write struct {
	*station
	job        *general.Job
	items      []general.Item
	first, end int
	span       modbus.Span
}

// goesAlong reports whether an item is written when its neighbour is: what has
// changed, and in a group all the rest.
func goesAlong(it *general.Item) bool { return it.Due || it.Known && it.Point.Group != nil }

func (s *station) Write(job *general.Job) error {
	w := write{station: s, job: job, items: job.Items()}
	w.refuseMisfits()
	if !w.choose() {
		return nil
	}
	job.Only(w.first, w.end)
	refusal, err := w.send()
	if refusal == nil {
		return err
	}
	e, _ := exceptionOf(refusal)
	if e == modbus.DeviceBusy && job.Busy() || job.Divide() {
		return nil
	}
	if e == modbus.IllegalDataAddress && s.retired {
		s.Connector().Logf("the device has no address for %s, so its stop value counts as delivered", w.items[w.first].Point.Name)
		return nil
	}
	for i := w.first; i < w.end; i++ {
		job.Refuse(i, refusal)
	}
	return nil
}

func (w *write) refuseMisfits() {
	for i := range w.items {
		if it := &w.items[i]; goesAlong(it) {
			if err := it.Encode(w.data[:]); err != nil {
				w.job.Refuse(i, err)
			}
		}
	}
}

// choose finds the first run of items to write, and reports whether there is one.
func (w *write) choose() bool {
	for w.first < len(w.items) && !w.items[w.first].Due {
		w.first++
	}
	w.end = w.first + 1
	if w.first == len(w.items) {
		return false
	}
	if w.items[0].Point.Pipeline.Partial() {
		w.first, w.end = 0, len(w.items)
	}
	for w.first > 0 && goesAlong(&w.items[w.first-1]) && w.adjacent(w.first) {
		w.first--
	}
	for w.end < len(w.items) && goesAlong(&w.items[w.end]) && w.adjacent(w.end) {
		w.end++
	}
	w.span.Start = w.items[w.first].Point.Start
	for _, it := range w.items[w.first:w.end] {
		w.span.Count = max(w.span.Count, it.Point.End()-w.span.Start)
	}
	return true
}

// adjacent reports whether an item begins just where the one before it ends.
func (w *write) adjacent(i int) bool { return w.items[i].Point.Start == w.items[i-1].Point.End() }

// encode lays the items over data, and reports whether they cover all of it.
func (w *write) encode(data []byte) (whole bool) {
	mask := w.mask[:len(data)]
	clear(mask)
	for i := w.first; i < w.end; i++ {
		it := &w.items[i]
		switch offset := it.Point.Start - w.span.Start; {
		case !goesAlong(it):
		case it.Point.Word == 0:
			w.scratch[0] = 0
			_ = it.Encode(w.scratch[:]) // refuseMisfits has tried it
			modbus.SetBit(data, offset, w.scratch[0] != 0)
		default:
			_ = it.Encode(data[it.Point.Word*offset:]) // likewise
			it.Point.Pipeline.Mask(mask[it.Point.Word*offset:])
		}
	}
	for _, bits := range mask {
		if bits != 0xff {
			return false
		}
	}
	return true
}

func (w *write) send() (refusal, err error) {
	p := w.items[w.first].Point
	w.call.once = p.Direction == iodrv.Command
	data := w.data[:bytesIn(p, w.span.Count)]
	clear(data)
	switch whole := w.encode(data); {
	case tableOf(p) == modbus.Coils:
		return w.put(modbus.WriteCoil, modbus.WriteCoils, data)
	case !whole:
		return w.modify(data)
	case w.readWrite && w.readBackDelay == 0 && p.Polled() && p.Direction == iodrv.Setting:
		return w.putAndGet(data)
	}
	return w.put(modbus.WriteRegister, modbus.WriteRegisters, data)
}

// try makes a request. unknown says that the device lacks the function, and so
// has done nothing.
func (w *write) try(r modbus.Request) (unknown bool, refusal, err error) {
	w.call.request = r
	refusal, err = w.exchange(w.job, &w.call)
	e, _ := exceptionOf(refusal)
	return e == modbus.IllegalFunction, refusal, err
}

func (w *write) put(single, multiple modbus.Function, data []byte) (refusal, err error) {
	// A single write holds 16 bits, and so no wide register.
	short := w.span.Count == 1 && len(data) <= 2
	if short && !w.noSingleWrite {
		unknown, refusal, err := w.try(modbus.Request{Function: single, Write: w.span, Data: data})
		if !unknown || w.writes == writesSingle {
			return refusal, err
		}
	}
	_, refusal, err = w.try(modbus.Request{Function: multiple, Write: w.span, Data: data})
	w.noSingleWrite = w.noSingleWrite || short && refusal == nil && err == nil
	return refusal, err
}

// modify changes some bits of a register: inside the device if it can do that,
// and otherwise by reading it first.
func (w *write) modify(data []byte) (refusal, err error) {
	if len(data) == 2 && !w.noMaskWrite {
		masks := append(w.scratch[:0], ^w.mask[0], ^w.mask[1], data[0], data[1])
		w.noMaskWrite, refusal, err = w.try(modbus.Request{Function: modbus.MaskWriteRegister, Write: w.span, Data: masks})
		if !w.noMaskWrite {
			return refusal, err
		}
	}
	_, refusal, err = w.try(modbus.Request{Function: modbus.ReadHoldings, Read: w.span})
	if refusal != nil || err != nil {
		return refusal, err
	}
	copy(data, w.call.data)
	w.encode(data)
	return w.put(modbus.WriteRegister, modbus.WriteRegisters, data)
}

// putAndGet writes settings and reads them back in one request.
func (w *write) putAndGet(data []byte) (refusal, err error) {
	_, refusal, err = w.try(modbus.Request{Function: modbus.ReadWriteRegisters, Read: w.span, Write: w.span, Data: data})
	if refusal != nil || err != nil {
		return refusal, err
	}
	in := w.job.Inputs()
	defer in.Close()
	for _, it := range w.items[w.first:w.end] {
		if it.Due {
			in.Decode(it.Channel, w.call.bytesOf(it.Point))
		}
	}
	return nil, nil
}
