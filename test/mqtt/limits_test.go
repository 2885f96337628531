//go:build system

package mqtt

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The status is the last message of a birth, and the broker takes it.
func TestARefusalOfOneTagIsNoticed(t *testing.T) {
	t.Parallel()
	list := filepath.Join(t.TempDir(), "acl")
	check(t, os.WriteFile(list, []byte("topic deny plant/gw/tags/level\ntopic readwrite #\n"), 0o600))
	run(t, project(startBroker(t, "acl_file "+list), "")).awaitTrouble("refuses messages on plant/gw/tags/level (16#87)")
}

// MQTT 5.0, 3.2.2.3.6
func TestNoMessageIsLargerThanTheBrokerTakes(t *testing.T) {
	t.Parallel()
	b := startBroker(t, "max_packet_size 1000")
	l := listen(t, b, ndata)
	keys := ", format: sparkplug, primaryHost: scada, tags: [level]"
	g := run(t, project(b, keys))
	g.awaitTrouble("waiting for the primary host")
	const changes = 30 // of about 50 bytes
	for n := range changes {
		g.buffer("level", 100+n)
	}
	l.publish("spBv1.0/STATE/scada", `{"online": true, "timestamp": 1}`, true)
	var history string
	for seq := 1; strings.Count(history, "is_historical") < changes; seq++ {
		message := bare(l.decoded(ndata))
		contains(t, message, fmt.Sprintf("} seq: %d", seq))
		history += message
	}
	for n := range changes {
		_, rest, found := strings.Cut(history, fmt.Sprintf("int_value: %d ", 100+n))
		history = rest
		if !found {
			t.Fatalf("change %d is missing, or out of order", n)
		}
	}

	var more strings.Builder
	for n := range 30 {
		fmt.Fprintf(&more, "  - {name: more%d, type: INT}\n", n)
	}
	g.reload(project(b, ", format: sparkplug, primaryHost: scada") + more.String())
	g.awaitTrouble(nbirth + " is too large for the broker, which takes 1000 bytes")
}
