package cli

import (
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
)

// TestAnswersOfFieldDevices covers what a simulated PLC never says. The rest
// is in the scenarios of cmd/takt.
func TestAnswersOfFieldDevices(t *testing.T) {
	const never = ""
	for _, c := range []struct {
		command, answer string
		status          int
		stdout, stderr  string
	}{
		{"stop", `{"state":"STOP","unreached":["Meter"]}`, 1, `^STOP\n$`, `Meter did not confirm.*takt write-off`},
		{
			"status --timeout 1m", `{"state":"STOP","owed":[{"device":"Pumps","tags":["p1","p2","p3","p4"],"removed":true,"message":"no answer"}]}`,
			0, `(?s)^State +STOP\nOWED +stop values to Pumps: OUTPUTS MAY.*\nPumps +p1 to p4 \(no longer in the project\) +no answer\n.*takt write-off DEVICE`, `^$`,
		},
		{"write-off Pumps", `{"device":"Pumps","tags":["pump","valve"]}`, 0, `^Written off: pump and valve of Pumps\.`, `^$`},
		{"scan Bus1", `[{"address":"16#27","device":"SM_8RELAY","params":{"1":"16#27"}}]`, 0, `^children:\n  - \{name: SM_8RELAY_27, device: SM_8RELAY, params: \{1: 16#27\}\}\n$`, `^$`},
		{"scan Bus1", `[]`, 0, `^Nothing answers on Bus1`, `^$`},
		{"scan Bus1 --json", `null`, 0, `^\[\]\n$`, `^$`},
		{
			"status", `{"state":"RUN","devices":[{"name":"Meter","message":"no\nanswer","counters":{"timeouts":3}}]}`,
			0, `\nMeter +FAILED +no\\nanswer +timeouts=3\n$`, `^$`,
		},
		{
			"trace Meter", `data: {"device":"Meter","sent":true,"hex":"01 03","text":"read"}

data: {"device":"Meter","hex":"01 83","lost":4}

event: error
data: {"error":"Meter was removed"}
`,
			1, `Meter > 01 03  read\n.*Meter < 01 83\n$`, `4 are missing\ntakt: Meter was removed\n$`,
		},
		{"set limit 5 --timeout 10ms", never, 1, `^$`, `did not answer within 10ms`},
	} {
		t.Run(c.command, func(t *testing.T) {
			t.Chdir(t.TempDir()) // for a short path to the socket
			listener, err := net.Listen("unix", api.Socket("."))
			if err != nil {
				t.Fatal(err)
			}
			server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				if c.answer == never {
					<-t.Context().Done()
				}
				_, _ = io.WriteString(w, c.answer)
			})}
			go func() { _ = server.Serve(listener) }()
			defer listener.Close()

			var stdout, stderr strings.Builder
			root := new(app).root()
			root.SetOut(&stdout)
			root.SetErr(&stderr)
			status := execute(root, strings.Fields(c.command+" --state ."))
			if status != c.status || !regexp.MustCompile(c.stdout).MatchString(stdout.String()) || !regexp.MustCompile(c.stderr).MatchString(stderr.String()) {
				t.Errorf("status %d, want %d\nstdout %q, want %#q\nstderr %q, want %#q", status, c.status, &stdout, c.stdout, &stderr, c.stderr)
			}
		})
	}
}
