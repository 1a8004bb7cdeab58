//go:build unix

package atomicfile_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantFile also checks that the folder holds that many entries and no leftovers.
func wantFile(t *testing.T, path, content string, mode fs.FileMode, entries int) {
	t.Helper()
	got, err := os.ReadFile(path)
	succeed(t, err)
	stat, err := os.Stat(path)
	succeed(t, err)
	all, err := os.ReadDir(filepath.Dir(path))
	succeed(t, err)
	if string(got) != content || stat.Mode() != mode || len(all) != entries {
		t.Errorf("got %q with mode %v among %v, want %q with %v among %d", got, stat.Mode(), all, content, mode, entries)
	}
}

func TestNewFilesHonourTheUmask(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o027))
	path := filepath.Join(t.TempDir(), strings.Repeat("n", 255))
	succeed(t, atomicfile.Check(path))
	succeed(t, atomicfile.WriteFile(path, []byte("new")))
	wantFile(t, path, "new", 0o640, 1)
}

func TestReplacingKeepsModeAndLink(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	succeed(t, os.WriteFile(path, []byte("earlier"), 0o600))
	succeed(t, os.Symlink("file", link))
	succeed(t, atomicfile.WriteFile(link, []byte("new")))
	wantFile(t, path, "new", 0o600, 2)
}

func TestAFailureLeavesTheEarlierFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	succeed(t, os.WriteFile(path, []byte("earlier"), 0o600))
	err := atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<20))
		return errors.Join(err, syscall.ENOSPC)
	})
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got the error %v", err)
	}
	wantFile(t, path, "earlier", 0o600, 1)
}

func TestResumeKeepsTheWork(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for i, end := range []func(*atomicfile.File) error{(*atomicfile.File).Abort, (*atomicfile.File).Commit} {
		f, err := atomicfile.Resume(path, path+".part")
		succeed(t, err)
		_, err = f.WriteAt([]byte{"ab"[i]}, int64(i))
		succeed(t, errors.Join(err, os.Chmod(path+".part", 0o600), end(f), f.Abort()))
	}
	wantFile(t, path, "ab", 0o600, 1)
}

func TestCheckNamesTheObstacle(t *testing.T) {
	dir := t.TempDir()
	succeed(t, os.WriteFile(filepath.Join(dir, "locked"), nil, 0o400))
	succeed(t, syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600))
	for name, cause := range map[string]string{
		".": "is a directory", "locked": "read-only", "pipe": "not a regular file", "missing/file": "no such file",
	} {
		if err := atomicfile.Check(filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got the error %v, want one that says %q", name, err, cause)
		}
	}
}
