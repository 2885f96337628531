package ram

import (
	"testing"
	"testing/fstest"
)

func machine(files map[string]string) fstest.MapFS {
	root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal:  9000 kB\nMemAvailable:    4000 kB\nSwapFree:  96 kB\n")}}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return root
}

func TestFree(t *testing.T) {
	for name, c := range map[string]struct {
		root fstest.MapFS
		want int64
	}{
		"no proc":     {fstest.MapFS{}, Unlimited},
		"the machine": {machine(nil), 4 << 20},
		"a slice above the service": {machine(map[string]string{
			"proc/self/cgroup": "0::/plc.slice/takt.service\n",
			"sys/fs/cgroup/plc.slice/takt.service/memory.max": "max\n",
			"sys/fs/cgroup/plc.slice/memory.max":              "1000\n",
			"sys/fs/cgroup/plc.slice/memory.current":          "900\n",
			"sys/fs/cgroup/plc.slice/memory.stat":             "anon 600\ninactive_file 200\nactive_file 100\n",
		}), 400},
		"a container on version 1": {machine(map[string]string{
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "1000\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "300\n",
		}), 700},
	} {
		if got := free(c.root); got != c.want {
			t.Errorf("%s: %d bytes are free, want %d", name, got, c.want)
		}
	}
}

func TestFreeAddresses(t *testing.T) {
	for limit, want := range map[string]int64{"unlimited": Unlimited, "3072": 2048} {
		root := machine(map[string]string{
			"proc/self/limits": "Max address space         " + limit + "            unlimited            bytes\n",
			"proc/self/status": "VmSize:\t       1 kB\n",
		})
		if got := freeAddresses(root); got != want {
			t.Errorf("under %s: %d bytes are free, want %d", limit, got, want)
		}
	}
}
