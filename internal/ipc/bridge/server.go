package bridge

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/iodrv"
)

// A PLC is what the bridge serves; [Client] describes the methods. They are
// called concurrently, and each bounds its own waiting.
type PLC interface {
	// Status fills s in, reusing what it holds.
	Status(s *api.Status)
	Subscribe() Subscription
	Trace(device string) (Recording, error)
	Scope(task string, tags []string) (Sampling, error)

	Start(ctx context.Context) (api.Transition, error)
	Stop(ctx context.Context) (api.Transition, error)
	Reset(ctx context.Context) (api.Transition, error)
	ResetCold(ctx context.Context) (api.Transition, error)
	WriteOff(ctx context.Context, device string) (tags []string, err error)

	Set(ctx context.Context, tag string, v iec.Value) error
	Force(ctx context.Context, tag string, v iec.Value) error
	Unforce(ctx context.Context, tag string) error
	Query(ctx context.Context, tags []string) error
	Scan(ctx context.Context, device string) ([]iodrv.Found, error)
	ReadParameter(ctx context.Context, device string, id uint32) (iec.Value, error)
	WriteParameter(ctx context.Context, device string, id uint32, v iec.Value) error
}

// A Subscription is the core's end of a [Feed].
type Subscription interface {
	Pull(answer Pull)
}

// A Recording is the core's end of a [Trace].
type Recording interface {
	Pull(answer Frames) error
	Close()
}

// Serve answers the connections of a listener until it is closed. They end
// with ctx.
func Serve(ctx context.Context, l net.Listener, plc PLC) {
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // the process is out of descriptors, which may pass
			time.Sleep(50 * time.Millisecond)
		default:
			go (&session{plc: plc}).serve(ctx, conn)
		}
	}
}

// A session is the core's end of a connection.
type session struct {
	plc          PLC
	conn         net.Conn
	r            reader
	w            writer
	status       api.Status
	subscription Subscription
	recording    Recording
	sampling     Sampling
}

func (s *session) serve(ctx context.Context, conn net.Conn) {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	defer conn.Close()
	defer s.release()
	s.conn = conn
	for s.w.begin(hello); ; {
		if _, err := s.w.send(conn); err != nil {
			return
		}
		op, err := s.r.receive(conn, maxRequest)
		if err != nil {
			return
		}
		s.w.begin(done)
		if err := s.answer(ctx, op); err != nil {
			s.w.begin(refused)
			s.w.text(err.Error())
		}
	}
}

func (s *session) release() {
	if s.recording != nil {
		s.recording.Close()
	}
	if s.sampling != nil {
		s.sampling.Close()
	}
}

func (s *session) answer(ctx context.Context, op byte) error {
	switch op {
	case opPull:
		if s.subscription == nil {
			s.subscription = s.plc.Subscribe()
		}
		s.subscription.Pull(Pull{&s.w})
		return nil
	case opStatus:
		s.plc.Status(&s.status)
		s.w.status(&s.status)
		return nil
	case opTrace:
		return s.trace()
	case opScope:
		return s.scope()
	case opStart:
		return s.transit(s.plc.Start(ctx))
	case opStop:
		return s.transit(s.plc.Stop(ctx))
	case opReset:
		return s.transit(s.plc.Reset(ctx))
	case opResetCold:
		return s.transit(s.plc.ResetCold(ctx))
	case opWriteOff:
		if device := s.r.text(); s.r.err == nil {
			tags, err := s.plc.WriteOff(ctx, device)
			s.w.texts(tags)
			return err
		}
	case opSet:
		return s.write(ctx, s.plc.Set)
	case opForce:
		return s.write(ctx, s.plc.Force)
	case opUnforce:
		if tag := s.r.text(); s.r.err == nil {
			return s.plc.Unforce(ctx, tag)
		}
	case opQuery:
		if tags := s.r.texts(); s.r.err == nil {
			return s.plc.Query(ctx, tags)
		}
	case opScan:
		if device := s.r.text(); s.r.err == nil {
			return s.scan(ctx, device)
		}
	case opReadParameter:
		if device, id := s.r.text(), s.r.uint(); s.r.err == nil {
			v, err := s.plc.ReadParameter(ctx, device, uint32(id))
			s.w.value(v)
			return err
		}
	case opWriteParameter:
		if device, id, v := s.r.text(), s.r.uint(), s.r.value(); s.r.err == nil {
			return s.plc.WriteParameter(ctx, device, uint32(id), v)
		}
	}
	return errMalformed
}

func (s *session) transit(t api.Transition, err error) error {
	s.w.text(t.State)
	s.w.texts(t.Unreached)
	return err
}

func (s *session) write(ctx context.Context, do func(context.Context, string, iec.Value) error) error {
	tag, v := s.r.text(), s.r.value()
	if s.r.err != nil {
		return s.r.err
	}
	return do(ctx, tag, v)
}

// scan can keep a bus busy for minutes, so it ends when the client hangs up.
func (s *session) scan(ctx context.Context, device string) error {
	ctx, cancel := context.WithCancel(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		_, _ = s.conn.Read(make([]byte, 1)) // a waiting client sends nothing, so this returns only when it hangs up
		cancel()
	}()
	found, err := s.plc.Scan(ctx, device)
	s.w.found(found)
	_ = s.conn.SetReadDeadline(time.Now())
	<-watched
	_ = s.conn.SetReadDeadline(time.Time{})
	return err
}

func (s *session) trace() error {
	if s.recording == nil {
		recording, err := s.plc.Trace(s.r.text())
		if err != nil {
			return err
		}
		s.recording = recording
	}
	return s.recording.Pull(Frames{&s.w})
}
