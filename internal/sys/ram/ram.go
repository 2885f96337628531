// Package ram tells how much more memory can be taken before the kernel kills
// a process or refuses it any. The planner asks before it builds something large.
// Any goroutine may call it.
package ram

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// Unlimited is the answer where no limit can be read.
const Unlimited = math.MaxInt64

// Small is granted without asking, so an ordinary project starts however full the machine is.
const Small = 32 << 20

// Free returns the bytes that this process and its relatives can still take
// together: the least of what the machine and each of their control groups has left.
func Free() int64 { return free(os.DirFS("/")) }

// FreeAddresses returns what "ulimit -v" leaves to this process alone.
func FreeAddresses() int64 { return freeAddresses(os.DirFS("/")) }

func free(root fs.FS) int64 {
	least := int64(Unlimited)
	machine := read(root, "proc/meminfo")
	swap, _ := number(machine, "SwapFree:")
	if kibibytes, known := number(machine, "MemAvailable:"); known {
		least = (kibibytes + swap) << 10
	}
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		if files, limitsMemory := controllers[controller]; limitsMemory {
			least = min(least, files.free(root, group))
		}
	}
	return max(least, 0)
}

// groupFiles names the files of a control group, and the lines of its memory.stat
// that count cached files, which the kernel drops before it kills.
type groupFiles struct {
	mount, limit, usage string
	cache               [2]string
}

// controllers has versions 2 and 1 of control groups, by their names in /proc/self/cgroup.
var controllers = map[string]groupFiles{
	"":       {"sys/fs/cgroup", "memory.max", "memory.current", [2]string{"active_file ", "inactive_file "}},
	"memory": {"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", [2]string{"total_active_file ", "total_inactive_file "}},
}

// free looks at a group and at all above it, since each of their limits holds.
func (f groupFiles) free(root fs.FS, group string) int64 {
	least := int64(Unlimited)
	for group = path.Clean("/" + group); ; group = path.Dir(group) {
		dir := path.Join(f.mount, group) + "/"
		if limit, limited := number(read(root, dir+f.limit), ""); limited {
			used, _ := number(read(root, dir+f.usage), "")
			stat := read(root, dir+"memory.stat")
			for _, key := range f.cache {
				cached, _ := number(stat, key)
				used -= cached
			}
			least = min(least, limit-max(used, 0))
		}
		if group == "/" {
			return least
		}
	}
}

func freeAddresses(root fs.FS) int64 {
	limit, limited := number(read(root, "proc/self/limits"), "Max address space")
	if !limited {
		return Unlimited
	}
	kibibytes, _ := number(read(root, "proc/self/status"), "VmSize:")
	return max(limit-kibibytes<<10, 0)
}

// read takes a file that is missing for an empty one, which sets no limit.
func read(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name)
	return string(data)
}

// number returns the number after key, on the first line that starts with key.
func number(text, key string) (n int64, found bool) {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, key); ok {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			n, err := strconv.ParseInt(word, 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}
