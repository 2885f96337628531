//go:build image

package image_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/qemu"
)

// A board is a machine that QEMU can be. Its arguments use the drive "card" and
// the network "net", which reaches nothing but two forwarded ports on loopback.
type board struct {
	name, goarch, processor string
	settings                string // what the emulator needs in gateway.txt
	args                    func(t *testing.T, c card, dir string) []string
}

var imx6ul = board{"imx6ul", "arm", "arm", "", func(t *testing.T, c card, dir string) []string {
	return append(c.loadSlot(t, dir), "-M", "mcimx6ul-evk", "-icount", qemu.OwnTime, "-m", "512M", "-serial", "chardev:console",
		"-device", "sd-card,drive=card", "-device", "max7310,bus=i2c-bus.1,address=0x27",
		"-net", "nic", "-net", "nic,netdev=net")
}}

// QEMU does not run the Pi's firmware, so it is given what that would load. Its
// watchdog resets as soon as it is armed. The second port is the mini-UART, which is
// the header's until Linux starts.
var rpi = board{"rpi", "arm64", "aarch64", "watchdog = off", func(t *testing.T, c card, dir string) []string {
	run(t, "mcopy", "-n", "-i", c.fat(bootStart), "::u-boot.bin", "::bcm2837-rpi-3-b.dtb", dir)
	return []string{"-M", "raspi3b", "-kernel", dir + "/u-boot.bin", "-dtb", dir + "/bcm2837-rpi-3-b.dtb",
		"-serial", "chardev:console", "-serial", "chardev:shell", "-device", "sd-card,drive=card", "-device", "usb-net,netdev=net"}
}}

var uefi = board{"arm64-uefi", "arm64", "aarch64", "", func(*testing.T, card, string) []string {
	return []string{"-M", "virt", "-cpu", "cortex-a53", "-m", "512M", "-bios", "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd",
		"-boot", "menu=on,splash-time=0", "-serial", "chardev:console", "-device", "i6300esb",
		"-device", "virtio-blk-pci,drive=card,bootindex=0", "-device", "virtio-net-pci,netdev=net,romfile="}
}}

const host = "root@127.0.0.1"

// A gateway is a board with a card, which is switched on and off.
type gateway struct {
	*qemu.Machine
	board   board
	card    card
	dir     string
	takt    string // the laptop's
	sshPort string
	webPort string
}

// newGateway flashes a card with the system "1", and leaves it as it comes.
func newGateway(t *testing.T, b board) *gateway {
	g := &gateway{board: b, dir: t.TempDir(), takt: testenv.Takt(t, runtime.GOARCH)}
	g.card, _ = build(t, b.name, testenv.Takt(t, b.goarch), "1", "")
	run(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(g.dir, "key"))
	t.Cleanup(g.pullPlug)
	return g
}

// settings writes gateway.txt as Notepad would. The guest stands still whenever
// the host is busy, so the core gets time.
func (g *gateway) settings(t *testing.T, more ...string) {
	t.Helper()
	key, err := os.ReadFile(filepath.Join(g.dir, "key.pub"))
	check(t, err)
	lines := append([]string{"\ufeffhostname = pump-house", g.board.settings, "core-timeout = 10s", "ssh-key = " + string(key)}, more...)
	g.card.copyIn(t, folder(t, map[string]string{"gateway.txt": strings.Join(lines, "\r\n")}))
}

func (g *gateway) pullPlug() {
	if g.Machine != nil {
		g.PowerOff()
		g.Machine = nil
	}
}

func (g *gateway) powerUp(t *testing.T) {
	t.Helper()
	g.pullPlug()
	g.sshPort, g.webPort = freePort(t), freePort(t)
	g.Machine = qemu.Start(t, g.board.processor, append(g.board.args(t, g.card, g.dir), "-no-reboot",
		"-drive", "id=card,if=none,format=raw,cache=unsafe,file="+string(g.card),
		"-netdev", "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:"+g.sshPort+"-:22,hostfwd=tcp:127.0.0.1:"+g.webPort+"-:443")...)
}

func freePort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

// followReboot waits until the gateway resets itself, which ends QEMU, and starts that again.
func (g *gateway) followReboot(t *testing.T) {
	t.Helper()
	g.Await(t, "a reboot", func() bool { return !g.Running() })
	g.powerUp(t)
}

func (g *gateway) awaitConsole(t *testing.T, text string) {
	t.Helper()
	g.Await(t, fmt.Sprintf("%q on the console", text), func() bool { return strings.Contains(g.Console(), text) })
}

// awaitPLC waits until the PLC is in a state and SSH works.
func (g *gateway) awaitPLC(t *testing.T, state string) (status qemu.Status) {
	t.Helper()
	g.awaitConsole(t, "takt: the address is")
	g.awaitConsole(t, "takt: the PLC is in "+state)
	g.Await(t, "the state "+state, func() bool {
		output, _ := g.ssh(t, "takt status --json").Output()
		return json.Unmarshal(output, &status) == nil && status.State == state
	})
	return status
}

// sshCommand insists on the first host key that it has seen, as a user's ssh does.
func (g *gateway) sshCommand() string {
	return fmt.Sprintf("ssh -F none -p %s -i %s/key -o UserKnownHostsFile=%[2]s/known -o StrictHostKeyChecking=accept-new"+
		" -o HostKeyAlias=gateway -o BatchMode=yes -o ConnectTimeout=120 -o LogLevel=error", g.sshPort, g.dir)
}

func (g *gateway) ssh(t *testing.T, command string) *exec.Cmd {
	return limited(t, "ssh", append(strings.Fields(g.sshCommand())[1:], host, command)...)
}

// login returns the web page's status for a password. It trusts only the gateway's certificate, and only for its host name.
func (g *gateway) login(t *testing.T, name, password string) int {
	t.Helper()
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(succeed(t, g.ssh(t, "cat /var/lib/takt/tls/gateway.pem"))))
	browser := http.Client{Timeout: qemu.Patience, Transport: &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: trusted},
		DialContext: func(context.Context, string, string) (net.Conn, error) {
			return net.Dial("tcp", "127.0.0.1:"+g.webPort)
		},
	}}
	answer, err := browser.Post("https://pump-house/api/v1/login", "application/json",
		strings.NewReader(fmt.Sprintf(`{"name": %q, "password": %q}`, name, password)))
	check(t, err)
	defer answer.Body.Close()
	return answer.StatusCode
}

// laptop returns a takt command for the gateway, such as deploy.
func (g *gateway) laptop(t *testing.T, args ...string) *exec.Cmd {
	return limited(t, g.takt, append(args, host, "--ssh", g.sshCommand())...)
}

func limited(t *testing.T, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), qemu.Patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, program, args...)
}

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return strings.TrimSpace(string(output))
}

func refused(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != 1 {
		t.Fatalf("%s: %v, want exit status 1\n%s", cmd, err, output)
	}
	return string(output)
}

type system struct {
	Version, Slot string
	OnTrial       bool
}

func (g *gateway) system(t *testing.T) (s system) {
	t.Helper()
	check(t, json.Unmarshal([]byte(succeed(t, g.ssh(t, "takt gateway status --json"))), &s))
	return s
}
