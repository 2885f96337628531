package mqtt

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/sparkplug"
	"github.com/taktplc/takt/internal/testenv"
)

// tck-id-operational-behavior-data-publish-nbirth-order
func TestTimeNeverGoesBackWithinAMessage(t *testing.T) {
	var changes []change
	for i, ms := range []int64{5, 5, 7, 6, 8, 1} {
		c := change{point: &point{declaration: declaration{name: fmt.Sprint(i)}}}
		c.Value, c.Time = iec.Int(0), ms*int64(time.Millisecond)
		changes = append(changes, c)
	}
	for historical, want := range map[bool][]string{false: {"012", "34", "5"}, true: {"012345"}} {
		var got []string
		for _, m := range (&edgeNode{session: &session{peer: &peer{}}}).data(changes, historical) {
			var names strings.Builder
			metrics, _ := sparkplug.Commands(m.Payload)
			for _, metric := range metrics {
				names.WriteString(metric.Name)
			}
			got = append(got, names.String())
		}
		if !slices.Equal(got, want) {
			t.Errorf("historical %t: the messages hold %q, want %q", historical, got, want)
		}
	}
}

// tck-id-message-flow-edge-node-birth-publish-phid-wait-timestamp
func TestAHostIsNotOnlineByAMessageFromBeforeItsDeath(t *testing.T) {
	n := &edgeNode{hostOnline: make(chan struct{})}
	n.hearHost([]byte(`{"online": false, "timestamp": 2000}`))
	n.hearHost([]byte(`{"online": true, "timestamp": 1999}`))
	if n.hostSeen {
		t.Error("an older birth counts")
	}
	n.hearHost([]byte(`{"online": true, "timestamp": 2000}`))
	if !n.hostSeen {
		t.Error("a birth of the same time does not count")
	}
}

// tck-id-operational-behavior-data-commands-rebirth-action-1. This broker also
// forbids leaving a topic, as an access list may.
func TestARebirthInterruptsTheData(t *testing.T) {
	ours, theirs := net.Pipe()
	defer ours.Close()
	s := &session{peer: &peer{backlog: newBacklog()}, client: newClient5(ours, testenv.Patience, events{lost: func(error) {}})}
	s.format, s.backlog.room = &edgeNode{session: s}, 2*batchSize
	go func() {
		for {
			p, err := packets.ReadPacket(theirs)
			if err != nil {
				return
			}
			switch request := p.Content.(type) {
			case *packets.Connect:
				_, _ = theirs.Write([]byte{0x20, 3, 0, 0, 0})
			case *packets.Unsubscribe:
				s.backlog.wantBirth()
				_, _ = theirs.Write([]byte{0xB0, 4, byte(request.PacketID >> 8), byte(request.PacketID), 0, 0x87})
			}
		}
	}()
	if _, err := s.client.connect(t.Context(), login{will: &message{Topic: "will"}}, terms{}); err != nil {
		t.Fatal(err)
	}
	err := s.deliver(t.Context(), report{changes: slices.Repeat([]change{{point: &point{}}}, batchSize+1)})
	if waiting, _, _ := s.backlog.counts(); err != nil || s.sent.Load() != batchSize || waiting != 1 {
		t.Errorf("%d changes were sent and %d wait, with %v", s.sent.Load(), waiting, err)
	}
}
