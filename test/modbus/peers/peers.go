// Package peers starts other people's Modbus programs for tests and benchmarks:
// libmodbus and pymodbus as servers, libmodbus and mbpoll as clients. They use
// the loopback interface or a pair of pseudo-terminals, and end with the test.
//
// Call its functions from the test's own goroutine. Any goroutine may read and
// write a server's tables.
package peers

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"unsafe"

	"golang.org/x/term"

	"github.com/taktplc/takt/internal/testenv"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func source(tb testing.TB, name string) string {
	return testenv.Path(tb, "test", "modbus", "peers", "programs", name)
}

var compiling sync.Mutex

// libmodbus returns the program that libmodbus.c compiles to.
func libmodbus(tb testing.TB) string {
	tb.Helper()
	return compile(tb, "libmodbus.c", "-pthread", "-lmodbus")
}

// compile returns the program that a C file compiles to.
func compile(tb testing.TB, name string, flags ...string) string {
	tb.Helper()
	compiling.Lock()
	defer compiling.Unlock()
	text, err := os.ReadFile(source(tb, name))
	check(tb, err)
	binary := filepath.Join(testenv.CacheDir(tb, "modbus"), fmt.Sprintf("%s-%.8x", strings.TrimSuffix(name, ".c"), sha256.Sum256(text)))
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	fresh := fmt.Sprint(binary, ".", os.Getpid())
	cc := exec.Command(testenv.CHeader(tb, "modbus/modbus.h"), append([]string{"-O2", "-o", fresh, source(tb, name)}, flags...)...)
	if output, err := cc.CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", cc, err, output)
	}
	check(tb, os.Rename(fresh, binary))
	return binary
}

// share returns a zero T in a file that a program can map too, and the file's path.
func share[T any](tb testing.TB) (shared *T, path string) {
	tb.Helper()
	file, err := os.Create(filepath.Join(tb.TempDir(), "shared"))
	check(tb, err)
	defer file.Close()
	size := unsafe.Sizeof(*shared)
	check(tb, file.Truncate(int64(size)))
	mapped, err := syscall.Mmap(int(file.Fd()), 0, int(size), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	check(tb, err)
	tb.Cleanup(func() { check(tb, syscall.Munmap(mapped)) })
	return (*T)(unsafe.Pointer(&mapped[0])), file.Name()
}

// start returns when the program has printed a line, and that line.
func start(tb testing.TB, args ...string) (*exec.Cmd, string) {
	tb.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stderr, cmd.SysProcAttr = &complaints, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	stdout, err := cmd.StdoutPipe()
	check(tb, err)
	check(tb, cmd.Start())
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		end(cmd)
		tb.Fatalf("%s did not start:\n%s", cmd, &complaints)
	}
	return cmd, strings.TrimSpace(line)
}

func end(cmd *exec.Cmd) {
	_ = cmd.Process.Kill() // it may have ended by itself
	_ = cmd.Wait()         // it says "killed"
}

// Cable returns the two ends of a serial line.
func Cable(tb testing.TB) (near, far string) {
	tb.Helper()
	var relaying sync.WaitGroup
	tb.Cleanup(relaying.Wait)
	near, far = filepath.Join(tb.TempDir(), "ttyA"), filepath.Join(tb.TempDir(), "ttyB")
	ends := []*os.File{testenv.PlugPTY(tb, near), testenv.PlugPTY(tb, far)}
	for i, from := range ends {
		// An end that no program has open must not echo.
		raw, err := from.SyscallConn()
		check(tb, err)
		check(tb, raw.Control(func(fd uintptr) { _, err = term.MakeRaw(int(fd)) }))
		check(tb, err)
		relaying.Go(func() { _, _ = io.Copy(ends[1-i], from) }) // until the test closes them
	}
	return near, far
}

var polledValue = regexp.MustCompile(`(?m)^\[\d+\]:\s+(\S+)`)

// Mbpoll makes one request with mbpoll, which counts addresses from 0 here. It
// returns the values read, with spaces between them, or mbpoll's complaint.
func Mbpoll(tb testing.TB, args ...string) (values string, err error) {
	tb.Helper()
	var complaint strings.Builder
	cmd := exec.Command(testenv.Tool(tb, "mbpoll"), append([]string{"-1", "-0", "-q", "-o", "10"}, args...)...)
	cmd.Stderr = &complaint
	output, err := cmd.Output()
	if err != nil || complaint.Len() > 0 {
		return "", fmt.Errorf("mbpoll: %s", strings.TrimSpace(complaint.String()))
	}
	for _, m := range polledValue.FindAllSubmatch(output, -1) {
		values += " " + string(m[1])
	}
	return strings.TrimSpace(values), nil
}
