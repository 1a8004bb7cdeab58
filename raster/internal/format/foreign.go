package format

import (
	"path/filepath"
	"regexp"
	"strings"
)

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
	words := strings.Fields(c.Command)
	for i, word := range words {
		if extension, ok := strings.CutPrefix(word, "OUT"); ok {
			if stem+extension == path { // The file's name belies its content.
				stem += "-converted"
			}
			words[i] = shellWord(stem + extension)
		} else if word == "IN" {
			words[i] = shellWord(path)
		}
	}
	return Unsupportedf("%s; convert it with %s: %s", name, c.From, strings.Join(words, " "))
}

var plainWord = regexp.MustCompile(`^[\w./:+,@-]+$`)

func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
