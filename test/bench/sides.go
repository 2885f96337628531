package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A rig builds each program once, so that no compiler runs during a turn.
type rig struct {
	dir   string // for a comparison's files too; removed at the end
	built map[string]string
}

// build runs a go command, such as "build ./cmd/takt", and returns the binary's path.
func (r *rig) build(ctx context.Context, verb string, args ...string) (string, error) {
	key := fmt.Sprint(verb, args)
	if r.built[key] == "" {
		binary := filepath.Join(r.dir, fmt.Sprint("program", len(r.built)))
		if _, err := output(ctx, "", "go", append([]string{verb, "-o", binary}, args...)...); err != nil {
			return "", err
		}
		r.built[key] = binary
	}
	return r.built[key], nil
}

// goBenchmark is the side that runs one benchmark, such as "BenchmarkCycle/10000",
// of a package, such as "./busCycle". Its figures are named by their units: "ns/op".
// The build tag system is set, so the benchmark may be one that starts a peer.
func goBenchmark(pkg, name string) side {
	return side{name, func(ctx context.Context, r *rig, turn time.Duration) (figures, error) {
		binary, err := r.build(ctx, "test", "-c", "-tags=system", pkg)
		if err != nil {
			return nil, err
		}
		exactly := "^" + strings.ReplaceAll(name, "/", "$/^") + "$"
		text, err := output(ctx, pkg, binary, "-test.run=^$", "-test.bench="+exactly, "-test.benchmem", "-test.benchtime="+turn.String())
		if err != nil {
			return nil, err
		}
		return parseBenchmark(text)
	}}
}

// parseBenchmark reads a line of the form "BenchmarkX-2 100 12.5 ns/op 0 B/op".
func parseBenchmark(text []byte) (figures, error) {
	var found []figures
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		if len(words) < 4 || !strings.HasPrefix(words[0], "Benchmark") {
			continue
		}
		got := figures{}
		for i := 2; i+1 < len(words); i += 2 {
			value, err := strconv.ParseFloat(words[i], 64)
			if err != nil {
				return nil, fmt.Errorf("%q: %w", line, err)
			}
			got[words[i+1]] = value
		}
		found = append(found, got)
	}
	if len(found) != 1 {
		return nil, fmt.Errorf("want the result of one benchmark, got %d:\n%s", len(found), text)
	}
	return found[0], nil
}

// command is the side that runs a program and parses its standard output. The
// program "takt" is built from this checkout.
func command(program string, args func(turn time.Duration) []string, parse func([]byte) (figures, error)) side {
	return side{program, func(ctx context.Context, r *rig, turn time.Duration) (figures, error) {
		binary := program
		if program == "takt" {
			var err error
			binary, err = r.build(ctx, "build", "./cmd/takt")
			if err != nil {
				return nil, err
			}
		}
		text, err := output(ctx, "", binary, args(turn)...)
		if err != nil {
			return nil, err
		}
		return parse(text)
	}}
}

func output(ctx context.Context, dir, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", cmd, err, text, &stderr)
	}
	return text, nil
}
