package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

func project(file string) drivertest.Project {
	return drivertest.Project{
		Text:         fmt.Sprintf("version: 2\ndevices: [{name: Air, device: Thermometer, params: {File: %q}}]", file),
		Libraries:    iodrv.Registry{library},
		Descriptions: descriptions,
	}
}

func TestAnEmptyFileIsBadAndNotZero(t *testing.T) {
	file := filepath.Join(t.TempDir(), "temp")
	must(t, os.WriteFile(file, []byte("51500\n"), 0o644))
	air := project(file).Load(t)["Air"]
	if celsius := air.Await("celsius", iodrv.Good); celsius.Float() != 51.5 {
		t.Errorf("it is %v °C", celsius)
	}

	must(t, os.Truncate(file, 0))
	if celsius := air.Await("celsius", iodrv.Bad); celsius.Float() != 51.5 {
		t.Errorf("the last value has become %v", celsius)
	}
	if diagnosis, message := air.Status(); diagnosis.OK() || !strings.Contains(message, "check the parameter File") {
		t.Errorf("the device says %q", message)
	}
}

func TestCheckRefusesARelativePath(t *testing.T) {
	if problems := project("temp").Check(); !strings.Contains(problems.String(), "takt.yaml:2: Air: File cannot be") {
		t.Errorf("check says %q", problems)
	}
}
