package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/taktplc/takt/internal/text/textfile"
)

const (
	maxFile = 1 << 20
	// stateFolder is the link's own folder in the state folder.
	stateFolder = "mqtt"
)

var hostname = sync.OnceValue(func() string {
	name, _ := os.Hostname() // Linux always has one
	return name
})

func (p *peer) node() string { return cmp.Or(p.Node, hostname()) }

// patience is how long the broker may take to answer.
func (p *peer) patience() time.Duration { return max(p.KeepAlive, 10*time.Second) }

// read returns a file that the settings name, or "" if they name none.
func (s *session) read(name string) (string, error) {
	if name == "" {
		return "", nil
	}
	folders := []string{filepath.Join(s.StateDir, stateFolder), s.ProjectDir}
	for _, folder := range folders {
		path := filepath.Join(folder, name)
		if text, err := textfile.ReadFile(path, maxFile); err == nil {
			return text, nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("%s: %s", path, textfile.Explain(err))
		}
	}
	return "", fmt.Errorf("there is no file %s; put it into %s", name, strings.Join(folders, " or "))
}

func (s *session) password() ([]byte, error) {
	text, err := s.read(s.PasswordFile)
	return []byte(cmp.Or(s.Password, strings.TrimRight(text, "\r\n"))), err
}

func (s *session) tlsConfig() (*tls.Config, error) {
	ca, err1 := s.read(s.CA)
	certificate, err2 := s.read(s.Certificate)
	key, err3 := s.read(s.Key)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return nil, err
	}
	config := &tls.Config{}
	if s.CA != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(ca)) {
			return nil, fmt.Errorf("%s holds no certificate; save it as PEM, which starts with -----BEGIN CERTIFICATE-----", s.CA)
		}
	}
	if s.Certificate != "" {
		pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
		if err != nil {
			return nil, fmt.Errorf("%s and %s are no certificate with its key, as PEM without a passphrase: %w", s.Certificate, s.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func (s *session) dial(ctx context.Context) (*wire, error) {
	dialer := &net.Dialer{Timeout: s.patience()}
	dial := dialer.DialContext
	if s.TLS {
		config, err := s.tlsConfig()
		if err != nil {
			return nil, err
		}
		dial = (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext
	}
	conn, err := dial(ctx, "tcp", s.Address)
	return &wire{Conn: conn, patience: s.patience()}, err
}

// A wire sends each packet in one piece, and gives up on a broker that has
// stopped reading. Paho locks it for a packet, which it writes in several parts.
type wire struct {
	net.Conn
	sync.Mutex
	patience time.Duration
	packet   []byte
}

func (w *wire) Write(part []byte) (int, error) {
	w.packet = append(w.packet, part...)
	return len(part), nil
}

func (w *wire) Unlock() {
	defer w.Mutex.Unlock()
	for part := range slices.Chunk(w.packet, 32<<10) {
		_ = w.SetWriteDeadline(time.Now().Add(w.patience))
		if _, err := w.Conn.Write(part); err != nil {
			// The reader ends the session, once it has read why the broker left.
			_ = w.SetReadDeadline(time.Now().Add(lastWords))
			break
		}
	}
	w.packet = nil
}

// refusal words a reason code of CONNACK or DISCONNECT (MQTT 5.0, 2.4).
func refusal(code byte) error {
	switch code {
	case packets.ConnackBadUsernameOrPassword, packets.ConnackNotAuthorized:
		return errors.New("the broker does not authorize this gateway; check username, the password and the broker's access list")
	case packets.DisconnectSessionTakenOver:
		return errors.New("another client has connected under this name; give each gateway a node of its own")
	case packets.DisconnectPacketTooLarge:
		return errors.New("a message is too large for the broker; raise its limit, or list fewer tags")
	case packets.ConnackUnsupportedProtocolVersion:
		return errors.New("the broker does not speak MQTT 5")
	}
	reason := cmp.Or((&packets.Disconnect{ReasonCode: code}).Reason(), (&packets.Connack{ReasonCode: code}).Reason())
	reason, _, _ = strings.Cut(reason, " - ")
	return fmt.Errorf("the broker has ended the connection: %s (16#%02X)", reason, code)
}

// explain words why a session has ended, the same for the same cause.
func explain(err error) string {
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "the broker's certificate is from an unknown authority; give that authority's certificate as ca"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the connection was refused; check that the broker runs, and its port"
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, paho.ErrConnectionLost):
		return "the broker has closed the connection; if that recurs, check that it speaks MQTT 5, whether the port needs mqtts://, and that no other gateway has this node"
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return "the broker does not answer"
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err.Error() // without the port at this end
	}
	return err.Error()
}
