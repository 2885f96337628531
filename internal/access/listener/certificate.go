package listener

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/net/idna"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/sys/atomicfile"
	"github.com/taktplc/takt/internal/text/textfile"
)

// A Certificate is read again when its files change, so that a renewal needs no restart of the PLC.
type Certificate struct {
	certFile, keyFile string
	// Unstored says why a certificate that was just made will not outlast this process.
	Unstored error

	mu     sync.Mutex
	pair   *tls.Certificate
	loaded time.Time
}

const (
	maxPEM      = 1 << 20
	reloadAfter = 10 * time.Second
)

// Fingerprint is what a browser shows of the certificate.
func (c *Certificate) Fingerprint() string { return api.Fingerprint(c.current().Leaf) }

func (c *Certificate) current() *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.loaded) > reloadAfter {
		_ = c.load() // halfway through a renewal the old one still serves
	}
	return c.pair
}

func (c *Certificate) load() error {
	c.loaded = time.Now()
	cert, certErr := textfile.ReadFile(c.certFile, maxPEM)
	key, keyErr := textfile.ReadFile(c.keyFile, maxPEM)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return err
	}
	return c.use([]byte(cert), []byte(key))
}

func (c *Certificate) use(cert, key []byte) error {
	pair, err := tls.X509KeyPair(cert, key)
	if err == nil {
		c.pair = &pair
	}
	return err
}

func ownCertificate(certFile, keyFile string) (*Certificate, error) {
	c := &Certificate{certFile: certFile, keyFile: cmp.Or(keyFile, certFile)}
	if err := c.load(); err != nil {
		return nil, fmt.Errorf("%s cannot be used (%w); --tls-cert and --tls-key take PEM files, the key without a passphrase", certFile, err)
	}
	return c, nil
}

// madeCertificate makes a certificate only if the folder has none, since clients pin it.
func madeCertificate(dir string, names []string) (*Certificate, error) {
	file := filepath.Join(dir, "tls", "gateway.pem")
	c := &Certificate{certFile: file, keyFile: file}
	if err := c.load(); err == nil {
		return c, nil
	} else if _, statErr := os.Stat(file); statErr == nil || errors.Is(statErr, fs.ErrPermission) {
		return nil, fmt.Errorf("%s cannot be used (%w); remove it, and takt makes another", file, err)
	}
	both, err := selfSigned(names)
	if err != nil {
		return nil, err
	}
	c.Unstored = os.MkdirAll(filepath.Dir(file), 0o700)
	if c.Unstored == nil {
		c.Unstored = atomicfile.Write(file, both, 0o600)
	}
	return c, c.use(both, both)
}

// selfSigned returns a certificate and its key in PEM.
func selfSigned(names []string) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "takt on " + host},
		// A gateway may not know the date yet. The end is RFC 5280's for "never" (4.1.2.5).
		NotBefore:             time.Unix(0, 0),
		NotAfter:              time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
	}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if ascii, err := idna.ToASCII(name); err == nil {
			template.DNSNames = append(template.DNSNames, ascii)
		}
	}
	addresses, _ := net.InterfaceAddrs() // without them a client can still pin it
	for _, a := range addresses {
		if network, ok := a.(*net.IPNet); ok {
			template.IPAddresses = append(template.IPAddresses, network.IP)
		}
	}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	return append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...,
	), errors.Join(certErr, keyErr)
}
