package promises

import (
	"cmp"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

func takt(t *testing.T, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Takt(t, runtime.GOARCH), args...)
	cmd.Dir = t.TempDir()
	text, err := cmd.Output()
	check(t, err)
	return text
}

var (
	examplesInHelp = regexp.MustCompile(`(?m)^Examples:\n(.+\n)*`)
	commandInHelp  = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z][a-z]`)
	flagInHelp     = regexp.MustCompile(`(?m)^ +(-\w, )?(--[a-z-]+)`)
)

func TestCommandsAndFlags(t *testing.T) {
	var lines []string
	var visit func(words ...string)
	visit = func(words ...string) {
		name := strings.Join(append([]string{"takt"}, words...), " ")
		lines = append(lines, name)
		_, usage, _ := strings.Cut(string(takt(t, append(words, "--help")...)), "Usage:")
		if !strings.Contains(usage, name) {
			t.Fatalf("%s is no command", name)
		}
		usage = examplesInHelp.ReplaceAllString(usage, "")
		for _, flag := range flagInHelp.FindAllStringSubmatch(usage, -1) {
			if flag[2] != "--help" {
				lines = append(lines, name+" "+flag[1]+flag[2])
			}
		}
		for _, command := range commandInHelp.FindAllStringSubmatch(usage, -1) {
			visit(append(slices.Clip(words), command[1])...)
		}
	}
	visit()
	keep(t, "commands.txt", lines)
}

func TestBuiltInDevices(t *testing.T) {
	var devices []struct{ Name string }
	check(t, json.Unmarshal(takt(t, "devices", "--json"), &devices))
	var lines []string
	for _, d := range devices {
		lines = append(lines, d.Name)
	}
	keep(t, "devices.txt", lines)
}

func TestRoutes(t *testing.T) {
	// A test of the services holds them to this description.
	var described struct {
		Paths map[string]map[string]struct {
			Parameters []struct{ Name string }
		}
	}
	check(t, yaml.Unmarshal(api.OpenAPI, &described))
	var lines []string
	for path, operations := range described.Paths {
		for method, operation := range operations {
			route := strings.ToUpper(method) + " " + api.Prefix + path
			lines = append(lines, route)
			for _, p := range operation.Parameters {
				lines = append(lines, route+" "+p.Name)
			}
		}
	}
	keep(t, "routes.txt", lines)
}

// TestJSONFields reads the source, since most of what commands print has no exported type.
func TestJSONFields(t *testing.T) {
	printers := []string{"diag", "internal/api", "internal/cli", "internal/sys/devnode", "internal/cli/doctor", "internal/services/mqtt", "internal/gateway/update"}
	var lines []string
	for _, p := range product(t) {
		if !slices.Contains(printers, folder(p.ImportPath)) {
			continue
		}
		for _, name := range p.GoFiles {
			file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(p.Dir, name), nil, 0)
			check(t, err)
			lines = append(lines, jsonFields(file)...)
		}
	}
	keep(t, "json.txt", lines)
}

// releasedAs gives the name that a package had when its fields were recorded.
var releasedAs = map[string]string{"update": "slot"}

func jsonFields(file *ast.File) (lines []string) {
	pkg, within := cmp.Or(releasedAs[file.Name.Name], file.Name.Name), ""
	for node := range ast.Preorder(file) {
		switch n := node.(type) {
		case *ast.TypeSpec:
			within = n.Name.Name
		case *ast.FuncDecl:
			within = n.Name.Name
		case *ast.Field:
			if n.Tag == nil {
				continue
			}
			if name, _, _ := strings.Cut(reflect.StructTag(strings.Trim(n.Tag.Value, "`")).Get("json"), ","); name != "" && name != "-" {
				typ, _, _ := strings.Cut(types.ExprString(n.Type), "{")
				lines = append(lines, fmt.Sprintf("%s.%s: %s %s", pkg, within, name, typ))
			}
		}
	}
	return lines
}

func TestProjectKeys(t *testing.T) {
	text, err := os.ReadFile(testenv.Path(t, "schemas", "project.schema.json"))
	check(t, err)
	var schema any
	check(t, json.Unmarshal(text, &schema))
	keep(t, "project.txt", keys("takt.yaml", schema))
}

// keys lists what a JSON Schema allows: its keys, their choices and their defaults.
func keys(path string, schema any) (lines []string) {
	object, _ := schema.(map[string]any)
	for keyword, value := range object {
		named, _ := value.(map[string]any)
		list, _ := value.([]any)
		switch keyword {
		case "definitions":
			for name, inner := range named {
				lines = append(lines, keys(name, inner)...)
			}
		case "properties":
			for name, inner := range named {
				lines = append(append(lines, path+"."+name), keys(path+"."+name, inner)...)
			}
		case "enum":
			for _, choice := range list {
				lines = append(lines, fmt.Sprint(path, " may be ", choice))
			}
		case "default":
			lines = append(lines, fmt.Sprint(path, " defaults to ", value))
		default:
			for _, inner := range append(list, value) {
				lines = append(lines, keys(path, inner)...)
			}
		}
	}
	return lines
}
