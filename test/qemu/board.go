package qemu

import (
	"bufio"
	_ "embed"
	"encoding/base64"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
)

// Hardware says what is plugged into the board.
type Hardware struct {
	Devices    []string // values of QEMU's -device
	Modules    []string // kernel modules to load, besides those for GPIO and I2C
	DeviceTree []string // edits, each the arguments of an fdtput with the file left out
	Programs   []string // main packages to put on the PATH, besides takt
	Card       string   // an image file for the SD slot
	Traces     []string // QEMU's trace events, besides those of I2C; see [Board.Trace]
}

// A Board is NXP's i.MX6UL evaluation kit, booted into a busybox shell with takt on its PATH.
type Board struct {
	*Machine
	shell   net.Conn
	answers *bufio.Reader
	asked   int

	pins       net.Conn // QEMU's qtest protocol
	pinAnswers *bufio.Reader
}

//go:embed init.sh
var initScript []byte

// Boot starts a board and waits for its shell. The caller powers it off.
func Boot(tb testing.TB, hardware Hardware) *Board {
	tb.Helper()
	for _, tool := range []string{"qemu-system-arm", "apt-get", "cpio", "depmod", "fdtput"} {
		testenv.Tool(tb, tool)
	}
	debian := filepath.Join(testenv.CacheDir(tb, "qemu"), "armhf")
	if _, err := os.Stat(debian); err != nil {
		host(tb, "", testenv.Path(tb, "scripts/fetch-debs"), "armhf", debian, "linux-image-rt-armmp", "busybox-static")
	}
	pins, err := net.Listen("tcp", "127.0.0.1:0")
	check(tb, err)
	defer pins.Close()
	args := []string{
		"-accel", "tcg", "-qtest", "tcp:" + pins.Addr().String(), "-qtest-log", "none",
		"-M", "mcimx6ul-evk", "-icount", OwnTime, "-m", "512M", "-no-reboot",
		"-serial", "chardev:console", "-serial", "chardev:shell",
		"-kernel", find(tb, debian, "boot/vmlinuz-*"),
		"-dtb", deviceTree(tb, debian, hardware.DeviceTree),
		"-initrd", initramfs(tb, debian, hardware),
		"-append", "console=ttymxc0 quiet panic=-1 cryptomgr.notests",
	}
	for _, device := range hardware.Devices {
		args = append(args, "-device", device)
	}
	if hardware.Card != "" {
		args = append(args, "-drive", "id=card,if=none,format=raw,cache=unsafe,file="+hardware.Card, "-device", "sd-card,drive=card")
	}
	for _, event := range hardware.Traces {
		args = append(args, "-trace", event)
	}
	b := &Board{Machine: Start(tb, "arm", args...)}
	b.pins, err = pins.Accept()
	check(tb, err)
	b.pinAnswers = bufio.NewReader(b.pins)
	b.shell = b.dial(tb, "shell")
	b.answers = bufio.NewReader(b.shell)
	b.Await(tb, "the guest's shell", func() bool { return strings.Contains(b.Console(), "ready for commands") })
	b.Await(tb, "the shell's first answer", func() bool { return b.greet(tb) })
	return b
}

// greet reports whether the shell answers soon. What is sent while the guest
// is still opening the port can be lost.
func (b *Board) greet(tb testing.TB) bool {
	tb.Helper()
	b.asked++
	greeting := fmt.Sprintf("hello %d\n", b.asked)
	check(tb, b.shell.SetDeadline(time.Now().Add(2*time.Second)))
	_, err := fmt.Fprint(b.shell, "\necho ", greeting)
	for line := ""; err == nil && line != greeting; {
		line, err = b.answers.ReadString('\n')
	}
	return err == nil
}

func deviceTree(tb testing.TB, debian string, edits []string) string {
	tb.Helper()
	tree := filepath.Join(tb.TempDir(), "board.dtb")
	host(tb, "", "cp", find(tb, debian, "usr/lib/linux-image-*/imx6ul-14x14-evk.dtb"), tree)
	for _, edit := range edits {
		host(tb, "", "fdtput", append([]string{tree}, strings.Fields(edit)...)...)
	}
	return tree
}

func initramfs(tb testing.TB, debian string, hardware Hardware) string {
	tb.Helper()
	modules := append([]string{"gpio-mxc", "i2c-dev", "i2c-imx"}, hardware.Modules...)
	root, archive := tb.TempDir(), filepath.Join(tb.TempDir(), "initramfs")
	host(tb, "", testenv.Path(tb, "scripts/pick-modules"), append([]string{debian, root}, modules...)...)
	host(tb, root, "install", "-D", "-t", "bin", find(tb, debian, "bin/busybox", "usr/bin/busybox"), testenv.Takt(tb, "arm"))
	for _, program := range hardware.Programs {
		host(tb, root, "install", testenv.Build(tb, program, "arm"), "bin/"+path.Base(program))
	}
	check(tb, os.WriteFile(filepath.Join(root, "init"), initScript, 0o755))
	check(tb, os.WriteFile(filepath.Join(root, "modules"), []byte(strings.Join(modules, " ")), 0o644))
	host(tb, root, "sh", "-c", `find . | cpio --quiet -o -H newc -R 0:0 >"$0"`, archive)
	return archive
}

// Trace returns QEMU's trace so far, one event on each line.
func (b *Board) Trace() string { return b.read("trace") }

// Try runs a shell command in the guest. It returns standard output and
// standard error together, and the exit status. What the command leaves in the
// background must have its output redirected.
func (b *Board) Try(tb testing.TB, command string) (output string, status int) {
	tb.Helper()
	b.asked++
	end := fmt.Sprintf("end of answer %d:", b.asked)
	check(tb, b.shell.SetDeadline(time.Now().Add(Patience)))
	_, err := fmt.Fprintf(b.shell, "sh -c %s </dev/null 2>&1; printf '\\n%s %%d\\n' $?\n", quote(command), end)
	check(tb, err)
	var answer strings.Builder
	for {
		line, err := b.answers.ReadString('\n')
		if err != nil {
			tb.Fatalf("%s: %v\n%s\n%s", command, err, &answer, b.lastWords())
		}
		if _, err := fmt.Sscanf(line, end+" %d", &status); err == nil {
			return strings.TrimSpace(answer.String()), status
		}
		answer.WriteString(line)
	}
}

// Run is [Board.Try] for a command that must succeed.
func (b *Board) Run(tb testing.TB, command string) string {
	tb.Helper()
	output, status := b.Try(tb, command)
	if status != 0 {
		tb.Fatalf("%s: exit status %d\n%s", command, status, output)
	}
	return output
}

// Exec replaces the guest's shell, its first process, with a command. What
// that starts must take further commands from the same port.
func (b *Board) Exec(tb testing.TB, command string) {
	tb.Helper()
	_, err := fmt.Fprintln(b.shell, "exec", command)
	check(tb, err)
}

// Put copies files to a folder of the guest. They go over a serial line, so keep them small.
func (b *Board) Put(tb testing.TB, dir string, files fs.FS) {
	tb.Helper()
	check(tb, fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		target := path.Join(dir, name)
		b.Run(tb, fmt.Sprintf("mkdir -p %s && echo %s | base64 -d >%s",
			quote(path.Dir(target)), base64.StdEncoding.EncodeToString(data), quote(target)))
		return nil
	}))
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// find returns the one file below dir that matches a pattern.
func find(tb testing.TB, dir string, patterns ...string) string {
	tb.Helper()
	for _, pattern := range patterns {
		if matches, _ := filepath.Glob(filepath.Join(dir, pattern)); len(matches) == 1 {
			return matches[0]
		}
	}
	tb.Fatalf("%s holds no single %s; remove the folder to fetch it afresh", dir, patterns[0])
	return ""
}

// host runs a program outside the guest.
func host(tb testing.TB, dir, program string, args ...string) {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), program, args...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", cmd, err, output)
	}
}
