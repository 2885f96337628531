package cli

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

//go:embed starter
var starter embed.FS

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init DIR",
		Short: "Write a commented starter project",
		Long: `Init writes a small project to start from: a takt.yaml that explains itself, the
description of one IO board, a program and its test. It never overwrites a file.`,
		Example:           "  takt init plant",
		Args:              argsFromUse,
		ValidArgsFunction: completeDir,
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := args[0]
			if err := writeStarter(dir); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Next:\n  takt check %[2]s\n  takt run %[2]s --simulate\n",
				filepath.Join(dir, "takt.yaml"), dir)
			return nil
		},
	}
}

func writeStarter(dir string) error {
	files, err := fs.Sub(starter, "starter")
	if err != nil {
		return err
	}
	// Check every file before writing any, so that a refusal does not leave half a project behind.
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		path := filepath.Join(dir, name)
		if _, statErr := os.Lstat(path); statErr == nil && !entry.IsDir() {
			return fmt.Errorf("%s exists already; name another folder", path)
		}
		return err
	})
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}
