//go:build system

package access

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

const meter = `devices:
  - name: Plant
    device: takt/modbus-tcp
    children:
      - {name: Meter, device: %q, params: {Address: "127.0.0.1:1"}}
`

func TestFromAnUploadToARunningDevice(t *testing.T) {
	b := start(t, counter).as(api.Engineer)
	description := read(testenv.Path(t, "examples/meter/devices/meter.devdesc.xml"))
	added := ask[api.Catalogue](b, "PUT /descriptions/meter.xml", description).Devices
	if len(added) != 1 || !slices.Contains(added[0].Needs, "takt.Modbus") {
		t.Fatalf("%+v", added)
	}
	b.expect(412, "PUT /descriptions/meter.xml", description+"\n")

	yaml := ask[api.Project](b, "GET /project", nil).Files[0]
	yaml.Text = plant + fmt.Sprintf(meter, "Nothing")
	preview := ask[api.Preview](b, "POST /project/check", api.Edits{Files: []api.File{yaml}})
	if p := preview.Problems[0]; preview.OK || p.File != "takt.yaml" || p.Line != 8 {
		t.Errorf("%+v", preview)
	}
	b.expect(422, "POST /project/save", api.Edits{Files: []api.File{yaml}})

	yaml.Text = plant + fmt.Sprintf(meter, added[0].Name)
	preview = ask[api.Preview](b, "POST /project/check", api.Edits{Files: []api.File{yaml}})
	if want := []api.Change{{Kind: "device", Name: "Plant", Change: "added"}, {Kind: "device", Name: "Meter", Change: "added"}}; !slices.Equal(preview.Changes, want) {
		t.Errorf("%+v", preview)
	}
	if stored := read(filepath.Join(b.project, "takt.yaml")); stored != plant {
		t.Fatalf("before any save the file has %s", stored)
	}
	before := ask[api.Status](b, "GET /status", nil)
	b.expect(200, "POST /project/save", api.Edits{Files: []api.File{yaml}, Reload: true})
	b.expect(412, "POST /project/save", api.Edits{Files: []api.File{yaml}})
	if after := ask[api.Status](b, "GET /status", nil); after.Plan == before.Plan {
		t.Error("the plan has not changed")
	}
	b.contains(b.expect(200, "POST /project/check", "{}"), `"changes":[]`)

	testenv.Eventually(t, "the device to be healthy", func() bool {
		d := ask[[]api.DeviceDetail](b, "GET /devices", nil)[1]
		return d.Health == "ok" && d.Parent == "Plant" && d.Line == 8 && d.Tags > 0 && slices.Contains(d.Diagnosis, "active")
	})
	b.contains(b.expect(200, "GET /tags?tag=Meter&detail=true", nil), `"tag":"Meter.`, `"device":"Meter"`, `"address":"%I`)
	b.expect(422, "DELETE /descriptions/meter.xml", nil)
	b.contains(b.expect(200, "GET /audit", nil), `"action":"upload","target":"meter.xml"}`, `"action":"save and reload","target":"takt.yaml","value":"added device Plant and Meter"}`)
}

func TestAnUploadIsOneFileInItsFolder(t *testing.T) {
	b := start(t, counter).as(api.Engineer)
	description := read(testenv.Path(t, "examples/meter/devices/meter.devdesc.xml"))
	b.expect(400, "PUT /descriptions/..%2F..%2Fescaped.xml", description)
	b.expect(400, "PUT /descriptions/install.sh", description)
	b.expect(422, "PUT /descriptions/empty.xml", "")
	b.contains(b.expect(422, "PUT /descriptions/cut.xml", description[:len(description)/2]), `"file":"devices/cut.xml","line":`)
	b.headers.Set("Expect", "100-continue")
	b.expect(413, "PUT /descriptions/huge.zip", strings.Repeat("x", 16<<20+1))

	var archive strings.Builder
	entries := zip.NewWriter(&archive)
	for _, name := range []string{"../../escaped.xml", "meter.xml", "install.sh"} {
		w, err := entries.Create(name)
		b.check(err)
		fmt.Fprint(w, description)
	}
	b.check(entries.Close())
	b.expect(200, "PUT /descriptions/vendor.package", archive.String())

	var files []string
	b.check(fs.WalkDir(os.DirFS(filepath.Dir(b.project)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(name, "state/") {
			files = append(files, name)
		}
		return err
	}))
	if got := strings.Join(files, " "); got != "log plant/devices/vendor.package plant/programs/count.st plant/takt.yaml" {
		t.Error(got)
	}
	b.expect(200, "DELETE /descriptions/vendor.package", nil)
	b.expect(404, "DELETE /descriptions/vendor.package", nil)
}

func TestEachViewerOfTheScopeSeesEveryCycle(t *testing.T) {
	b := start(t, counter).as(api.Viewer)
	var viewers []func() api.Samples
	for range 8 {
		viewers = append(viewers, follow[api.Samples](b, "/scope?tag=Count.n&tag=Count.odd"))
	}
	b.contains(b.expect(409, "GET /scope?tag=level", nil), "all 8 scopes")
	for _, next := range viewers {
		var rows [][]any
		for len(rows) < 50 {
			rows = append(rows, next().Rows...)
		}
		first := int(rows[0][1].(float64))
		for i, row := range rows {
			if n := first + i; row[1] != float64(n) || row[2] != float64(n%2) {
				t.Fatalf("row %d after %d is %v", i, first, row)
			}
		}
	}
	var counted uint64
	task := ask[[]api.TaskDetail](b, "GET /tasks", nil)[0]
	for _, n := range task.ExecHistogram {
		counted += n
	}
	if counted < 50 || counted > task.Cycles+1 {
		t.Errorf("%+v", task)
	}

	// A reload that renumbers the tags does not mix them up.
	b.write("programs/count.st", "PROGRAM Count VAR odd : BOOL; x, n : DINT; END_VAR n := -7; END_PROGRAM")
	_, err := b.local.Reload(b.ctx)
	b.check(err)
	testenv.Eventually(t, "the new program's value", func() bool { return viewers[0]().Rows[0][1] == -7.0 })
}

func TestClientsThatStopReadingCostLittleAndDelayNobody(t *testing.T) {
	const stuck, tags = 40, 10_000
	var variables, statements strings.Builder
	for i := range tags {
		fmt.Fprintf(&variables, "v%d : DINT;\n", i)
		fmt.Fprintf(&statements, "v%d := v%[1]d + 1;\n", i)
	}
	b := start(t, "PROGRAM Count VAR "+variables.String()+"END_VAR "+statements.String()+"END_PROGRAM").as(api.Viewer)
	next := follow[api.Changes](b, "/changes")
	resident := func() (kB int) {
		for range 3 {
			if got := len(next().Tags); got < tags {
				t.Fatalf("the client that reads got %d tags", got)
			}
		}
		_, rest, _ := strings.Cut(read(fmt.Sprintf("/proc/%d/status", ask[api.Status](b, "GET /status", nil).ServicesPid)), "VmRSS:")
		_, err := fmt.Sscan(rest, &kB)
		b.check(err)
		return kB
	}
	before := resident()
	for range stuck {
		follow[api.Changes](b, "/changes")
	}
	resident()
	// One event is 1.7 MB. Go's heap may be twice what is in use.
	each := (resident() - before) / stuck
	t.Logf("each costs %d kB", each)
	if each > 2500 {
		t.Fail()
	}
}
