package logs

import (
	"os"
	"slices"
	"sync"
	"testing"
)

func add(t *testing.T, b RollingFile[int], records ...int) {
	for _, r := range records {
		if err := b.Append(r, false); err != nil {
			t.Error(err)
		}
	}
}

func expect(t *testing.T, b RollingFile[int], n int, want ...int) {
	t.Helper()
	if got, err := b.Last(n); err != nil || !slices.Equal(got, want) {
		t.Errorf("the last %d are %v (%v), want %v", n, got, err, want)
	}
}

func TestTheOldestRecordsMakeRoom(t *testing.T) {
	b := NewRollingFile[int](t.TempDir(), "test", 6) // three records in each file
	expect(t, b, 9)
	add(t, b, 1, 2, 3, 4, 5, 6, 7, 8)
	expect(t, b, 9, 8, 7, 6, 5, 4)
	expect(t, b, 3, 8, 7, 6)
}

func TestATornRecordCostsOnlyItself(t *testing.T) {
	b := NewRollingFile[int](t.TempDir(), "test", 100)
	add(t, b, 1)
	if err := os.WriteFile(b.path, []byte("1\n{\"ha\x00\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	add(t, b, 2)
	expect(t, b, 9, 2, 1)
}

func TestWritersLoseNothingWhenTheFileChanges(t *testing.T) {
	b := NewRollingFile[int](t.TempDir(), "test", 500) // 200 records of 4 bytes fill it once
	var writers sync.WaitGroup
	for i := range 200 {
		writers.Go(func() { add(t, b, 100+i) })
	}
	writers.Wait()
	got, err := b.Last(1000)
	slices.Sort(got)
	if err != nil || len(slices.Compact(got)) != 200 {
		t.Errorf("%v, %v", got, err)
	}
}
