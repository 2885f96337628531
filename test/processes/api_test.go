//go:build system

package processes

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/sys/unixsock"
	"github.com/taktplc/takt/internal/testenv"
)

func TestRequestsAsAScriptSendsThem(t *testing.T) {
	p := newPlant(t)
	p.run()
	client := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return unixsock.Dial(ctx, api.Socket(p.state))
	}}}
	for _, c := range []struct {
		request, body string
		status        int
		want          string
	}{
		{"POST /set", `{"tag":"PUMP","value":true}`, 200, `"tag":"pump"`},
		{"GET /tags?tag=pump", ``, 200, `"value":true`},
		{"POST /set", `{"tag":"total","value":18446744073709551615}`, 200, `"value":18446744073709551615`},
		{"POST /set", `{"tag":"total","value":"16#FF"}`, 200, `"value":255`},
		{"POST /set", `{"tag":"mischief","value":"<b>\"ä"}`, 200, `"value":"\u003cb\u003e\"ä"`},
		{"POST /force", `{"tag":"vent","value":false}`, 200, `"forced":true`},
		{"POST /unforce", `{"all":true}`, 200, `["Board.vent"]`},
		{"GET /tags?tag=vent", ``, 200, `"forced":false`},
		{"POST /set", `{"tag":"total","value":-1}`, 400, "total"},
		{"POST /set", `{"tag":"total"}`, 400, "give a tag and a value"},
		{"POST /set", `{"tag":"pump","valeu":1}`, 400, "valeu"},
		{"POST /set", `{"tag":"pump","value":1}{}`, 400, "more than one"},
		{"POST /set", ``, 400, "empty"},
		{"POST /set", `{"tag":"` + strings.Repeat("x", 1<<20+1000), 413, "1 MB"},
		{"POST /unforce", `{}`, 400, "either"},
		{"POST /set", `{"tag":"pmup","value":1}`, 404, "pump"},
		{"POST /set", `{"tag":"Board","value":1}`, 404, "no tag"},
		{"GET /changes?tag=nothing", ``, 404, "no tag"},
		{"POST /scan", `{"device":"Baord"}`, 404, "Board"},
		{"POST /scan", `{"device":"board"}`, 409, "Board"},
		{"POST /set", `{"tag":"Board.cycles","value":1}`, 409, "input"},
		{"GET /stop", ``, 405, "POST"},
		{"GET /nothing", ``, 404, "no such route"},
		{"POST /stop", ``, 200, `"state":"STOP"`},
		{"GET /tags?tag=pump", ``, 200, `"value":false`},
		{"POST /set", `{"tag":"pump","value":true}`, 409, "STOP"},
	} {
		method, route, _ := strings.Cut(c.request, " ")
		request, err := http.NewRequestWithContext(p.ctx, method, "http://takt/api/v1"+route, strings.NewReader(c.body))
		p.check(err)
		response, err := client.Do(request)
		p.check(err)
		var body json.RawMessage
		p.check(json.NewDecoder(response.Body).Decode(&body))
		response.Body.Close()
		if response.StatusCode != c.status || !strings.Contains(string(body), c.want) {
			t.Errorf("%s %.50s: got %d %s, want %d with %s", c.request, c.body, response.StatusCode, body, c.status, c.want)
		}
	}
}

func TestAStreamOutlastsTheCoreButNotItsTag(t *testing.T) {
	p := newPlant(t)
	_, status := p.pumping()
	events := make(chan string, 100)
	go func() {
		err := p.Watch(p.ctx, []string{"pump"}, func(c api.Changes) error {
			for _, tag := range c.Tags {
				events <- fmt.Sprint(c.State, " ", c.Full, " ", tag.Text)
			}
			return nil
		})
		events <- err.Error()
		close(events)
	}()
	await := func(want string) {
		t.Helper()
		for event := range events {
			if strings.Contains(event, want) {
				return
			}
		}
		t.Fatalf("the stream ended without %q", want)
	}
	await("RUN true TRUE")
	p.did(p.Set(p.ctx, "pump", "false"))
	await("RUN false FALSE")
	p.signal(status.CorePid, syscall.SIGKILL)
	await("FAULT true FALSE")
	p.edit("tag: pump", "tag: feed")
	p.did(p.Reload(p.ctx))
	await(`there is no tag "pump"`)
}

func TestATraceIsDecoded(t *testing.T) {
	p := newPlant(t)
	p.run()
	found := errors.New("found")
	ended := make(chan error, 1)
	go func() {
		ended <- p.Trace(p.ctx, "board", func(f api.Frame) error {
			if f.Device == "Board" && f.Sent && f.Hex == "01 01" && f.Text == "output 1 becomes 1" {
				return found
			}
			return nil
		})
	}()
	testenv.Eventually(t, "a frame", func() bool {
		p.did(p.Set(p.ctx, "pump", "true"))
		p.did(p.Set(p.ctx, "pump", "false"))
		return len(ended) > 0
	})
	if err := <-ended; !errors.Is(err, found) {
		t.Error(err)
	}
}
