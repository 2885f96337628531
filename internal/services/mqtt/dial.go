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
	"strings"
	"sync"
	"syscall"
	"time"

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

func (p *peer) clientID() string { return cmp.Or(p.ClientID, p.Group+"-"+p.node()) }

// timeout is how long the broker may take to answer.
func (p *peer) timeout() time.Duration { return max(p.KeepAlive, 10*time.Second) }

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

func (s *session) password() (string, error) {
	text, err := s.read(s.PasswordFile)
	return cmp.Or(s.Password, strings.TrimRight(text, "\r\n")), err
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

func (s *session) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: s.timeout()}
	dial := dialer.DialContext
	if s.TLS {
		config, err := s.tlsConfig()
		if err != nil {
			return nil, err
		}
		dial = (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext
	}
	return dial(ctx, "tcp", s.Address)
}

var errNotAuthorized = errors.New("the broker does not authorize this gateway; check username, the password, clientId and the broker's access list")

func refusedSubscription(topic string) error {
	return fmt.Errorf("the broker refuses the subscription to %s; check its access list", topic)
}

func isTimeout(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded)
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) || errors.Is(err, paho.ErrConnectionLost)
}

// explain words why a session has ended, the same for the same cause.
func explain(err error) string {
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "the broker's certificate is from an unknown authority; give that authority's certificate as ca"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the connection was refused; check that the broker runs, and its port"
	case errors.Is(err, errNotMQTT5):
		return errNotMQTT5.Error()
	case isHangUp(err):
		return "the broker has closed the connection; if that recurs, check whether the port needs mqtts://, and that no other gateway has this node or clientId"
	case isTimeout(err):
		return "the broker does not answer"
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err.Error() // without the port at this end
	}
	return err.Error()
}
