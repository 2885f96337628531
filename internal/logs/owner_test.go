package logs

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestWhatRootAppendsIsHandedToTheFoldersOwner(t *testing.T) {
	const plcUser = 4711
	dir := t.TempDir()
	if err := os.Chown(dir, plcUser, plcUser); err != nil {
		t.Skip("only root can play two users:", err)
	}
	file := NewRollingFile[int](dir, "numbers", 100)
	if err := file.Append(1, false); err != nil {
		t.Fatal(err)
	}
	if err := HandOver(dir); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{file.path, filepath.Dir(file.path)} {
		if info, err := os.Stat(path); err != nil || info.Sys().(*syscall.Stat_t).Uid != plcUser {
			t.Errorf("%s is not the owner's (%v)", path, err)
		}
	}
}
