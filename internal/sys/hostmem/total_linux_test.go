package hostmem

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestControlGroupsLimitTheHost(t *testing.T) {
	root := t.TempDir()
	for name, limit := range map[string]string{
		"job/memory.max": "4000\n", "job/step/memory.max": "max\n", "memory/old/memory.limit_in_bytes": "3000\n",
	} {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(limit), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	for groups, want := range map[string]int64{"0::/job/step\n": 4000, "5:cpu:/job\n4:memory:/old\n": 3000, "0::/\n": 9000, "": 9000} {
		if got := groupLimit(root, groups, 9000); got != want {
			t.Errorf("%q allows %d, want %d", groups, got, want)
		}
	}
}
