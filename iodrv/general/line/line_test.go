package line

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// parse reads "Name=value Name=value"; the n-th parameter stands on line n.
func parse(t *testing.T, params string) (Config, diag.List) {
	t.Helper()
	device := &iodrv.Config{Name: "Line"}
	for i, field := range strings.Fields(params) {
		name, text, _ := strings.Cut(field, "=")
		v, err := iec.Parse(iodrv.Params(Params()).Named(name).Value.Kind().Type(), text)
		if err != nil {
			t.Fatal(err)
		}
		device.Params = append(device.Params, iodrv.Param{Name: name, Value: v, Given: true, Pos: diag.Pos{File: "f", Line: i + 1}})
	}
	var problems diag.List
	return Parse(device, &problems), problems
}

func closedLine(t *testing.T, params string) *Line {
	t.Helper()
	cfg, problems := parse(t, params)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	l := New(cfg)
	t.Cleanup(l.Close)
	return l
}

func openLine(t *testing.T, params string) *Line {
	t.Helper()
	l := closedLine(t, params)
	must(t, l.Open(t.Context(), testenv.Patience))
	return l
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func send(t *testing.T, l *Line, text string) {
	t.Helper()
	_, err := l.Send([]byte(text), testenv.Patience)
	must(t, err)
}

func expect(t *testing.T, l *Line, want string) {
	t.Helper()
	for len(l.Buffered()) < len(want) {
		must(t, l.Fill(time.Now().Add(testenv.Patience)))
	}
	if got := string(l.Buffered()); got != want {
		t.Fatalf("received %q, want %q", got, want)
	}
	l.Consume(len(want))
}

func echo(peer io.ReadWriter) {
	b := make([]byte, 512)
	for n, err := peer.Read(b); err == nil; n, err = peer.Read(b) {
		_, _ = peer.Write(b[:n])
	}
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func TestMistakesAreReportedAtTheirLines(t *testing.T) {
	for params, want := range map[string]string{
		"":                                       "Line has no Port; give a serial port",
		"Port=COM1":                              "f:1: Line: Port cannot be",
		"Port=tcp://host":                        "tcp://host:port",
		"Port=tcp://10.0.0.256:1":                "tcp://host:port",
		"Port=http://host:80":                    "tcp://host:port",
		"Port=/dev/x Parity=evn":                 `f:2: Line: Parity cannot be`,
		"Port=/dev/x DataBits=9":                 "from 5 to 8",
		"Port=/dev/x Baud=0":                     "from 50 to",
		"Port=/dev/x EndTimeout=2m":              "from 0s to 60s",
		"Port=/dev/x Handshake=rtscts RTS=rs485": "f:3: Line: RTS cannot be",
	} {
		if _, problems := parse(t, params); len(problems) != 1 || !strings.Contains(problems.String(), want) {
			t.Errorf("%q: %v", params, problems)
		}
	}
}

func TestSerialParametersBecomeTermiosFlags(t *testing.T) {
	const framing = unix.CSIZE | unix.CSTOPB | unix.PARENB | unix.PARODD | unix.CMSPAR | unix.CRTSCTS
	for params, want := range map[string]uint32{
		"":                               unix.CS8,
		"DataBits=7 Parity=E":            unix.CS7 | unix.PARENB,
		"Parity=odd StopBits=2":          unix.CS8 | unix.PARENB | unix.PARODD | unix.CSTOPB,
		"Parity=mark":                    unix.CS8 | unix.PARENB | unix.PARODD | unix.CMSPAR,
		"Parity=space Handshake=RTS/CTS": unix.CS8 | unix.PARENB | unix.CMSPAR | unix.CRTSCTS,
	} {
		if got := termios(closedLine(t, "Port=/dev/x "+params).Config()).Cflag & framing; got != want {
			t.Errorf("%q: flags %o, want %o", params, got, want)
		}
	}
	if got := closedLine(t, "Port=/dev/x Baud=11000 Parity=even").Config().Duration(8); got != 8*time.Millisecond {
		t.Errorf("8 characters of 11 bits take %v", got)
	}
	const terminate = 1 << 5
	if got := rs485Flags(terminate|rs485RTSOnSend|rs485Mode422, true); got != terminate|rs485Enabled|rs485RTSAfterSend {
		t.Errorf("inverted RS-485 has the flags %b", got)
	}
}

func TestAPortThatAppliesSomethingElseIsRefused(t *testing.T) {
	settings := func(params string) *unix.Termios { return new(termios(closedLine(t, "Port=/dev/x "+params).Config())) }
	const normal, inverted = rs485Enabled | rs485RTSOnSend, rs485Enabled | rs485RTSAfterSend
	for i, c := range []struct{ got, want error }{
		{compare(settings("Baud=115200"), settings("Baud=115384")), nil},
		{compare(settings("Baud=14400"), settings("Baud=9600")), errNoBaud},
		{compare(settings("Parity=even"), settings("")), errNoFormat},
		{compare(settings("Parity=mark"), settings("Parity=odd")), errNoFormat},
		{compare(settings("Handshake=rtscts"), settings("")), errNoFormat},
		{compareRS485(normal, normal), nil},
		{compareRS485(normal, rs485Enabled), nil}, // the chip switches without RTS
		{compareRS485(normal, 0), errNoRS485},
		{compareRS485(inverted, normal), errNoPolarity},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}

func TestASerialPortIsRawAndHasItsRate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tty")
	go echo(testenv.PlugPTY(t, path))
	l := openLine(t, "Baud=14400 Parity=even StopBits=2 Port="+path)
	var every []byte
	for i := range 256 {
		every = append(every, byte(i))
	}
	send(t, l, string(every))
	expect(t, l, string(every))

	other, err := os.OpenFile(path, os.O_RDONLY|unix.O_NOCTTY, 0)
	must(t, err)
	defer other.Close()
	if got, err := unix.IoctlGetTermios(int(other.Fd()), unix.TCGETS2); err != nil || got.Ospeed != 14400 || got.Cflag&unix.CSTOPB == 0 {
		t.Errorf("the kernel has %+v, %v", got, err)
	}
}

func TestAPortThatCannotServeSaysWhy(t *testing.T) {
	dir := t.TempDir()
	testenv.PlugPTY(t, dir+"/free")
	testenv.PlugPTY(t, dir+"/taken")
	openLine(t, "Port="+dir+"/taken")
	must(t, os.WriteFile(dir+"/file", nil, 0o600))
	for params, want := range map[string]string{
		"/none": "plugged in", "/file": "must name a serial port", "/taken": "another program",
		"/free RTS=rs485": "no RS-485 mode", "/free DTR=off": "no RTS and DTR",
	} {
		if err := closedLine(t, "Port="+dir+params).Open(t.Context(), time.Second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", params, err)
		}
	}
}

func TestPollNoticesAClosedConnection(t *testing.T) {
	listener := listen(t)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	for _, host := range []string{"127.0.0.1", "localhost"} {
		l := openLine(t, "Port=tcp://"+host+":"+port)
		peer, err := listener.Accept()
		must(t, err)
		must(t, l.Poll())
		peer.Close()
		testenv.Eventually(t, "the close to be noticed", func() bool { return errors.Is(l.Poll(), ErrClosed) })
		if n, err := l.Send([]byte("x"), time.Second); n != 0 || !errors.Is(err, ErrClosed) {
			t.Errorf("sent %d, %v", n, err)
		}
	}
}

func TestUDP(t *testing.T) {
	peer, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer peer.Close()
	l := openLine(t, "Port=udp://"+peer.LocalAddr().String())
	send(t, l, "ping")
	b := make([]byte, 16)
	n, from, err := peer.ReadFrom(b)
	must(t, err)
	for _, datagram := range [][]byte{nil, b[:n]} {
		_, err = peer.WriteTo(datagram, from)
		must(t, err)
	}
	expect(t, l, "ping")
}

// piped returns a line on the virtual clock, and its other end.
func piped(t *testing.T, cfg Config) (*Line, net.Conn) {
	near, far := net.Pipe()
	cfg.Dial = func(context.Context) (net.Conn, error) { return near, nil }
	l := New(cfg)
	t.Cleanup(l.Close)
	must(t, l.Open(t.Context(), time.Second))
	return l, far
}

func TestSilenceIsKeptAfterSendingAndAfterReceiving(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, far := piped(t, Config{Baud: 10_000, DataBits: 8, StopBits: 1, Parity: "none", Silence: 5 * time.Millisecond})
		go func() { _, _ = io.Copy(io.Discard, far) }()
		start := time.Now()
		send(t, l, "abc")
		if time.Since(start) != 5*time.Millisecond {
			t.Errorf("the first frame left %v after opening", time.Since(start))
		}
		start = time.Now()
		send(t, l, "d")
		if time.Since(start) != 8*time.Millisecond {
			t.Errorf("the second frame left after %v, not after 3 characters and the silence", time.Since(start))
		}
		start = time.Now()
		go func() {
			for range 3 {
				time.Sleep(4 * time.Millisecond)
				_, _ = far.Write([]byte("?"))
			}
		}()
		must(t, l.Drain(time.Second))
		if got := time.Since(start); got != 17*time.Millisecond || len(l.Buffered()) > 0 {
			t.Errorf("drained for %v, leaving %q", got, l.Buffered())
		}
	})
}

func TestTheEchoIsCheckedAndDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, far := piped(t, Config{Echo: true})
		go func() {
			for _, reply := range []string{"askanswer", "asc", ""} {
				_, _ = far.Read(make([]byte, 3))
				if reply != "" {
					_, _ = far.Write([]byte(reply))
				}
			}
		}()
		send(t, l, "ask")
		expect(t, l, "answer")
		for range 2 {
			if _, err := l.Send([]byte("ask"), time.Second); !errors.Is(err, ErrEcho) {
				t.Errorf("a wrong or missing echo gave %v", err)
			}
		}
	})
}

func TestInterruptEndsOnlyListen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := piped(t, Config{})
		start := time.Now()
		l.Interrupt()
		time.AfterFunc(3*time.Second, l.Interrupt)
		for i, wait := range []func(time.Time) error{l.Fill, l.Listen, l.Listen} {
			err := wait(time.Now().Add(2 * time.Second))
			if want := time.Duration([]int{2, 2, 3}[i]) * time.Second; !errors.Is(err, ErrTimeout) || time.Since(start) != want {
				t.Errorf("wait %d ended after %v with %v", i, time.Since(start), err)
			}
		}
	})
}

func TestNothingIsAllocated(t *testing.T) {
	testenv.SkipUnderRace(t)
	listener := listen(t)
	l := openLine(t, "Port=tcp://"+listener.Addr().String())
	peer, err := listener.Accept()
	must(t, err)
	defer peer.Close()
	go echo(peer)
	// A socket that is bound and not listening refuses, and keeps its port ours.
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	defer unix.Close(fd)
	must(t, unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := unix.Getsockname(fd)
	must(t, err)
	refusing := net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: bound.(*unix.SockaddrInet4).Port}
	dead := []*Line{closedLine(t, "Port=tcp://"+refusing.String()), closedLine(t, "Port="+t.TempDir()+"/none")}
	frame := []byte("x")
	testenv.NoAllocations(t, 50, func() {
		_, err := l.Send(frame, time.Second)
		must(t, err)
		must(t, l.Fill(time.Time{}))
		must(t, l.Drain(time.Second))
		if !errors.Is(l.Fill(time.Now()), ErrTimeout) || dead[0].Open(t.Context(), time.Second) == nil || dead[1].Open(t.Context(), time.Second) == nil {
			t.Fatal("what should fail did not")
		}
	})
}

func TestWhatIsStuckDoesNotOutliveItsConnection(t *testing.T) {
	for _, stuck := range []bool{false, true} {
		listener := listen(t)
		l := openLine(t, "Port=tcp://"+listener.Addr().String())
		peer, err := listener.Accept()
		must(t, err)
		defer peer.Close()
		sent := 0
		for frame := make([]byte, 1<<16); stuck && err == nil; {
			var n int
			n, err = l.Send(frame, 10*time.Millisecond)
			sent += n
		}
		l.Close()
		if got, err := io.Copy(io.Discard, peer); (int(got) < sent) != stuck || (err != nil) != stuck {
			t.Errorf("stuck %v: the peer got %d of %d bytes, then %v", stuck, got, sent, err)
		}
	}
}
