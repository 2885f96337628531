package cli

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/iec"
)

// argsFromUse checks the number of arguments against the command's Use line, in
// which "[X]" is optional and "X..." may repeat.
func argsFromUse(cmd *cobra.Command, args []string) error {
	words := strings.Fields(cmd.Use)[1:]
	if len(args) < len(words) && !strings.HasPrefix(words[len(args)], "[") {
		missing := strings.TrimSuffix(words[len(args)], "...")
		return usagef("%s is missing; write %s %s", missing, cmd.CommandPath(), strings.Join(words, " "))
	}
	if len(args) > len(words) && !strings.Contains(cmd.Use, "...") {
		return usagef("%q is one argument too many; write %s", args[len(words)], strings.Join(append([]string{cmd.CommandPath()}, words...), " "))
	}
	return nil
}

var negative = regexp.MustCompile(`^-\.?\d`)

// protectNegative keeps the -5 of "set x -5" from being read as a flag. It
// applies to commands whose last argument is a VALUE, and moves that behind "--".
func protectNegative(root *cobra.Command, args []string) []string {
	i := slices.IndexFunc(args, negative.MatchString)
	if i < 0 || slices.Contains(args, "--") {
		return args
	}
	if cmd, _, err := root.Find(args[:i]); err != nil || !strings.HasSuffix(strings.TrimRight(cmd.Use, ".]"), "VALUE") {
		return args
	}
	return slices.Concat(args[:i], args[i+1:], []string{"--", args[i]})
}

// A duration is a flag that takes what takt.yaml takes: 10ms or t#10ms.
type duration time.Duration

func (d *duration) value() time.Duration { return time.Duration(*d) }

func (d *duration) Set(text string) error {
	parsed, err := iec.ParseDuration(text)
	*d = duration(parsed)
	return err
}

func (d *duration) String() string {
	if *d == 0 {
		return "0" // which help does not show as a default
	}
	return d.value().String()
}

func (*duration) Type() string { return "duration" }

// completeDir completes a single argument that is a folder.
func completeDir(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveFilterDirs
}
