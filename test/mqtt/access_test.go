//go:build system

package mqtt

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

// Each mistake is named in the status, and mended without a restart.
func TestTLSWithCertificatesAndAPassword(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, name := range []string{"broker", "gateway", "other"} {
		pipe(t, "", "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
			"-subj", "/CN="+name, "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", in(name+".key"), "-out", in(name+".pem"))
	}
	pipe(t, "", "mosquitto_passwd", "-b", "-c", in("passwords"), "gw", "open sesame")
	check(t, os.WriteFile(in("acl"), []byte("user gw\ntopic plant/gw/#\n"), 0o600))
	address, err := mosquitto.FreeAddress()
	check(t, err)
	startBroker(t, "allow_anonymous false", "password_file "+in("passwords"), "acl_file "+in("acl"), mosquitto.Listener(address),
		"certfile "+in("broker.pem"), "keyfile "+in("broker.key"), "cafile "+in("gateway.pem"), "require_certificate true")

	settings := fmt.Sprintf("mqtt: {broker: \"mqtts://%s\", group: plant, node: gw, username: gw, passwordFile: password, ca: ca.pem, certificate: gateway.pem, key: gateway.key}\n", address)
	g := run(t, variables)
	give := func(from, to string) {
		text, err := os.ReadFile(in(from))
		check(t, err)
		g.save(to, "\uFEFF"+strings.ReplaceAll(string(text), "\n", "\r\n"))
	}
	give("other.pem", "ca.pem")
	give("gateway.pem", "gateway.pem")
	give("gateway.key", "gateway.key")
	g.reload(settings + variables)
	g.awaitTrouble("there is no file password")
	g.save("password", "wrong")
	g.awaitTrouble("unknown authority")
	give("broker.pem", "ca.pem")
	g.awaitTrouble("does not authorize")

	// The gateway's own file beats the project's.
	check(t, os.Mkdir(filepath.Join(g.state, "mqtt"), 0o700))
	check(t, os.WriteFile(filepath.Join(g.state, "mqtt", "password"), []byte("open sesame\r\n"), 0o600))
	g.awaitLink()
	g.reload(strings.Replace(settings, "node: gw", "node: stranger", 1) + variables)
	g.awaitTrouble("check its access list")
}

const readMetrics = `
import sys
from prometheus_client.parser import text_string_to_metric_families
for family in text_string_to_metric_families(sys.stdin.read()):
    for s in family.samples:
        print(family.type, s.name, *sorted(s.labels.values()), s.value)
`

func TestMetricsNeedATokenAndAreUnderstood(t *testing.T) {
	t.Parallel()
	began := time.Now()
	python := testenv.Python(t, "prometheus_client")
	address, err := mosquitto.FreeAddress()
	check(t, err)
	nobody, err := mosquitto.FreeAddress()
	check(t, err)
	g := run(t, project(startBroker(t), ", buffer: 77")+`tasks: [{name: Main, interval: 10ms}]
devices:
  - name: Plant
    device: takt/modbus-tcp
    children:
      - {name: Zähler, device: takt/modbus-station, params: {Address: "`+nobody+`"}, points: [{name: p, address: "holding:0", type: INT}]}
`, "--listen", address)
	g.await("a cycle and the link", func(s api.Status) bool { return s.MQTT.OK && s.Tasks[0].Cycles > 0 })
	account, err := g.AddAccount(t.Context(), api.NewAccount{Name: "prometheus", Role: api.Viewer, Token: true})
	check(t, err)
	scrape := func(token string, status int) string {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+"/metrics", nil)
		check(t, err)
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		check(t, err)
		if response.StatusCode != status {
			t.Fatalf("%s, want %d:\n%s", response.Status, status, body)
		}
		return string(body)
	}
	scrape("", http.StatusUnauthorized)
	scrape("wrong", http.StatusUnauthorized)
	parsed := pipe(t, scrape(account.Secret, http.StatusOK), python, "-X", "utf8", "-c", readMetrics)
	parsed = strings.ReplaceAll(parsed, ".0\n", "\n")
	contains(t, parsed, "gauge takt_state RUN 1\n", "gauge takt_state FAULT 0\n", "gauge takt_task_interval_seconds Main 0.01\n",
		"counter takt_task_cycles_total Main ", "histogram takt_task_latency_seconds_bucket 0.001024 Main ",
		"gauge takt_device_up Zähler 0\n", "takt_device_counter Zähler errors ", "takt_device_counter Zähler queued ",
		"counter takt_device_events_total Zähler errors ", "gauge takt_device_queued Zähler ",
		"gauge takt_mqtt_up 1\n", "gauge takt_mqtt_buffer 77\n", "counter takt_mqtt_dropped_total 0\n")
	_, count, _ := strings.Cut(parsed, "takt_task_execution_seconds_count Main ")
	count, _, _ = strings.Cut(count, "\n")
	contains(t, parsed, "takt_task_execution_seconds_bucket +Inf Main "+count+"\n")
	if count == "0" {
		t.Error("the histogram is empty")
	}
	if strings.Contains(parsed, "takt_device_events_total Zähler queued") {
		t.Error("a gauge is among the counters")
	}
	value := func(name string) (v float64) {
		_, rest, _ := strings.Cut(parsed, name+" Main ")
		_, err := fmt.Sscan(rest, &v)
		check(t, err)
		return v
	}
	for _, name := range []string{"takt_task_execution", "takt_task_latency"} {
		if sum := value(name + "_seconds_sum"); sum <= 0 || sum > time.Since(began).Seconds() {
			t.Errorf("%s has the sum %v s", name, sum)
		}
	}
}
