// Package atomicfile writes files that appear whole or not at all.
//
// The content goes to a temporary file beside the destination, which is synced
// and then renamed. Until then an earlier file of that name is untouched.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// File is an output in the making. End it with Commit or Abort.
type File struct {
	file   *os.File
	name   string // as the caller spelled it, for messages
	target string // name with symbolic links resolved
	keep   bool   // Abort leaves the temporary file for a later Resume
	done   bool
}

// Create starts a file that Commit will put at path.
func Create(path string) (*File, error) { return Resume(path, "") }

// Resume is Create with a temporary file of the caller's choice, unless partial is empty. It must be on the same
// file system as path. What it holds is kept, and Abort leaves it.
func Resume(path, partial string) (*File, error) {
	target, err := resolve(path)
	if err != nil {
		return nil, err
	}
	f := &File{name: path, target: target, keep: partial != ""}
	if f.keep {
		f.file, err = os.OpenFile(partial, os.O_RDWR|os.O_CREATE, 0o666)
	} else if f.file, err = os.OpenFile(TemporaryBeside(target), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666); err == nil {
		unfinished.Store(f, nil)
	}
	if err != nil {
		return nil, describe(cmp.Or(partial, path), err)
	}
	return f, nil
}

// Check reports why path could not be written, and leaves nothing behind.
func Check(path string) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	return f.Abort()
}

// CheckBeside reports why nothing could be made in the folder of path, whatever path itself holds.
func CheckBeside(path string) error {
	probe := TemporaryBeside(path)
	if err := os.Mkdir(probe, 0o777); err != nil {
		return describe(path, err)
	}
	return os.Remove(probe)
}

// Write puts at path what fill writes, unless fill fails.
func Write(path string, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(f, 1<<16)
	if err = fill(buffered); err == nil {
		err = buffered.Flush()
	}
	if err != nil {
		return errors.Join(err, f.Abort())
	}
	return f.Commit()
}

// WriteFile puts data at path.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Write appends to the file.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, describe(f.name, err)
}

// WriteAt writes at an offset. It is safe for concurrent use.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, describe(f.name, err)
}

// ReadAt reads back what was written.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, describe(f.name, err)
}

// Size returns the file's present length.
func (f *File) Size() (int64, error) {
	stat, err := f.file.Stat()
	if err != nil {
		return 0, describe(f.name, err)
	}
	return stat.Size(), nil
}

// Truncate sets the file's length.
func (f *File) Truncate(size int64) error { return describe(f.name, f.file.Truncate(size)) }

// Sync returns once everything written so far is on the disk.
func (f *File) Sync() error { return describe(f.name, f.file.Sync()) }

// Commit syncs the file and gives it its name. If that fails, it aborts.
func (f *File) Commit() error {
	if f.done {
		return describe(f.name, fs.ErrClosed)
	}
	f.done = true
	defer unfinished.Delete(f)
	if other, ok := diverted.LoadAndDelete(f.name); ok {
		f.name, f.target = other.(string), other.(string)
	}
	if earlier, err := os.Stat(f.target); err == nil {
		_ = f.file.Chmod(earlier.Mode().Perm()) // Some file systems have no modes.
	}
	err := f.file.Sync()
	if closeErr := f.file.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(f.file.Name(), f.target)
	}
	if err != nil {
		return errors.Join(describe(f.name, err), f.discard())
	}
	syncDirectory(filepath.Dir(f.target))
	return nil
}

// Abort gives the file up. After Commit it does nothing, so it can be deferred.
func (f *File) Abort() error {
	if f.done {
		return nil
	}
	f.done = true
	defer unfinished.Delete(f)
	return errors.Join(describe(f.name, f.file.Close()), f.discard())
}

func (f *File) discard() error {
	if f.keep {
		return nil
	}
	return os.Remove(f.file.Name())
}

// resolve follows symbolic links, so that the rename replaces the file and not
// the link, and refuses what a rename would destroy.
func resolve(path string) (string, error) {
	stat, err := os.Stat(path)
	switch {
	case path == "":
		return "", errors.New("cannot write a file with an empty name")
	case errors.Is(err, fs.ErrNotExist):
		return path, nil
	case err != nil:
		return "", describe(path, err)
	case stat.IsDir():
		return "", describe(path, errors.New("it is a directory"))
	case !stat.Mode().IsRegular():
		return "", describe(path, errors.New("it is not a regular file"))
	case IsReadOnly(stat):
		return "", describe(path, errors.New("it is read-only"))
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", describe(path, err)
	}
	return target, CheckFolder(target)
}

// IsReadOnly reports whether nobody may write to a file or folder. The system would let a rename
// replace such a file, and lets root do anything. Windows marks folders so for other reasons.
func IsReadOnly(stat fs.FileInfo) bool {
	return stat.Mode().Perm()&0o222 == 0 && (!stat.IsDir() || runtime.GOOS != "windows")
}

// CheckFolder refuses to replace path if the folder that holds it is read-only.
func CheckFolder(path string) error {
	if stat, err := os.Stat(filepath.Dir(path)); err == nil && IsReadOnly(stat) {
		return describe(path, errors.New("its folder is read-only"))
	}
	return nil
}

// syncDirectory makes a rename durable on the systems that allow it.
func syncDirectory(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

// Cause is the system's reason for a failure, without the names of files that mean nothing to the user.
func Cause(err error) error {
	if reason, ok := errors.AsType[syscall.Errno](err); ok {
		return reason
	}
	return err
}

// describe names the user's file instead of the temporary one.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: directory %s: %w", path, filepath.Dir(path), err)
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// TemporaryPrefix starts every name that TemporaryBeside makes.
const TemporaryPrefix = ".gpufista-"

// TemporaryBeside names a temporary file or folder in the folder of path. The name is short and fixed
// in length, so it fits wherever path does.
func TemporaryBeside(path string) string {
	return filepath.Join(filepath.Dir(path), TemporaryPrefix+rand.Text()[:12]+".tmp")
}
