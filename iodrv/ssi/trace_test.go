package ssi_test

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/ssi"
)

func TestTraceTellsOfParametersThatItCannotRead(t *testing.T) {
	library := ssi.Library()
	cfg := &iodrv.Config{Name: "Link", Params: library.Params}
	if text := library.Decode(cfg, iodrv.Received, []byte{0}); strings.Contains(text, "not decoded") {
		t.Errorf("with the default parameters: %s", text)
	}
	cfg.Params = append(iodrv.Params{{Name: "Peer", Value: iec.Text("nobody")}}, cfg.Params...)
	if text := library.Decode(cfg, iodrv.Received, []byte{0}); !strings.Contains(text, "not decoded") || !strings.Contains(text, "Peer") {
		t.Errorf("with a wrong Peer: %s", text)
	}
}
