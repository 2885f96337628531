package buscycle

// What drivers offer beside the cycle: scans, parameters and traces.

import (
	"context"
	"errors"
	"fmt"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

var errNoDevice = errors.New("there is no such device")

func (p *PLC) device(i int) *device {
	if devices := p.current().devices; i >= 0 && i < len(devices) {
		return devices[i]
	}
	return nil
}

// useDriver calls f with a device's driver as a T, on a worker of the device:
// so a panic fails that device alone, and unloading it ends the call.
func useDriver[T any](ctx context.Context, p *PLC, i int, ability string, f func(context.Context, T) error) error {
	if err := p.loading.lock(ctx); err != nil {
		return err
	}
	outcome := make(chan error, 1)
	if d := p.device(i); d == nil {
		outcome <- errNoDevice
	} else if d.loaded == nil {
		_, message, _ := d.connector.Status(nil)
		outcome <- fmt.Errorf("%s has failed: %s", d.name, message)
	} else if driver, able := d.loaded.(T); !able && d.spec.Simulated {
		outcome <- fmt.Errorf("%s is simulated, and has no hardware to ask; run the project without --simulate", d.name)
	} else if !able {
		outcome <- fmt.Errorf("the driver of %s cannot %s", d.name, ability)
	} else {
		d.connector.Go(func(loaded context.Context) {
			err := fmt.Errorf("the driver of %s panicked", d.name)
			defer func() { outcome <- err }()
			both, cancel := context.WithCancel(ctx)
			defer cancel()
			defer context.AfterFunc(loaded, cancel)()
			err = f(both, driver)
		})
	}
	p.loading.unlock()
	return <-outcome
}

// Scan lists what answers on a device's bus.
func (p *PLC) Scan(ctx context.Context, device int) (found []iodrv.Found, err error) {
	err = useDriver(ctx, p, device, "scan; name the bus that it is on", func(ctx context.Context, s iodrv.Scanner) (err error) {
		found, err = s.Scan(ctx)
		return err
	})
	return found, err
}

// ReadParameter asks a running device for a parameter.
func (p *PLC) ReadParameter(ctx context.Context, device int, id uint32) (v iec.Value, err error) {
	err = useDriver(ctx, p, device, "read parameters; see takt.yaml for them", func(ctx context.Context, a iodrv.ParameterAccessor) (err error) {
		v, err = a.ReadParameter(ctx, id)
		return err
	})
	return v, err
}

// WriteParameter changes a parameter of a running device, until it is loaded again.
func (p *PLC) WriteParameter(ctx context.Context, device int, id uint32, v iec.Value) error {
	if state, _ := p.State(); state == Fault {
		return errors.New("a parameter cannot be written in FAULT; reset the PLC first")
	}
	return useDriver(ctx, p, device, "write parameters; change takt.yaml and reload", func(ctx context.Context, a iodrv.ParameterAccessor) error {
		return a.WriteParameter(ctx, id, v)
	})
}

// A Record is a traced frame or note: its Time in nanoseconds since 1970, its
// Kind and its Data.
type Record = connector.Record

// SetTracing starts or ends the recording of a device's traffic.
func (p *PLC) SetTracing(device int, on bool) {
	if d := p.device(device); d != nil {
		d.connector.SetTracing(on)
	}
}

// Traced passes what was recorded to visit, which must be quick and keep none
// of it, and returns how many records were lost since the last call.
func (p *PLC) Traced(device int, visit func(Record)) (lost uint64) {
	if d := p.device(device); d != nil {
		return d.connector.Traced(visit)
	}
	return 0
}
