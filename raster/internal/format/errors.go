package format

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/words"
)

// ErrInvalid marks a file that is damaged or breaks its format's rules.
var ErrInvalid = errors.New("invalid file")

// Invalidf returns an error that wraps ErrInvalid.
func Invalidf(text string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(text, args...))
}

type unsupportedError string

func (e unsupportedError) Error() string { return "not supported: " + string(e) }
func (unsupportedError) Unwrap() error   { return errors.ErrUnsupported }

// Unsupportedf names a valid feature that we lack. It wraps errors.ErrUnsupported.
func Unsupportedf(text string, args ...any) error {
	return unsupportedError(fmt.Sprintf(text, args...))
}

// Classified reports whether an error already says whose fault it is: the file's, ours or the system's.
func Classified(err error) bool {
	_, systemFault := errors.AsType[*fs.PathError](err)
	return systemFault || errors.Is(err, ErrInvalid) || errors.Is(err, errors.ErrUnsupported)
}

// Converter is another program's command that turns the file IN into one that we read. OUT is its name less the extension.
type Converter struct{ From, Command string }

// The converters that serve many formats.
var (
	BioFormats  = Converter{"Bio-Formats", "bfconvert IN OUT.ome.tif"}
	LibRaw      = Converter{"LibRaw", "dcraw_emu -4 -T -w IN"}
	ImageMagick = Converter{"ImageMagick", "magick IN OUT.tif"}
)

// Refuse names a format that we do not read, and the command that converts the file at path.
func (c Converter) Refuse(name, path string) error {
	if c.Command == "" {
		return Unsupportedf("%s", name)
	}
	if path == "" {
		path = "FILE"
	}
	stem := strings.TrimSuffix(path, ".gz")
	stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	args := strings.Fields(c.Command)
	for i, word := range args {
		if extension, ok := strings.CutPrefix(word, "OUT"); ok {
			if stem+extension == path { // The file's name belies its content.
				stem += "-converted"
			}
			args[i] = shellPath(stem + extension)
		} else if word == "IN" {
			args[i] = shellPath(path)
		}
	}
	return Unsupportedf("%s; convert it with %s: %s", name, c.From, strings.Join(args, " "))
}

// shellPath keeps a file's name from being taken for a flag.
func shellPath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return words.ForShell(path)
}
