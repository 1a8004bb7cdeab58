package raster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// setXML describes a stack with one slice in each file, as the file with that UUID has it.
func setXML(uuid int, names ...string) string {
	text := fmt.Sprintf(`<OME UUID="urn:uuid:%d"><Image>`+
		`<Pixels DimensionOrder="XYZCT" SizeX="1" SizeY="1" SizeZ="%d" SizeC="1" SizeT="1">`, uuid, len(names))
	for z, name := range names {
		text += fmt.Sprintf(`<TiffData FirstZ="%d"><UUID FileName="%s">urn:uuid:%[1]d</UUID></TiffData>`, z, name)
	}
	return text + "</Pixels></Image></OME>"
}

func binaryOnly(uuid int, master string, masterUUID int) string {
	return fmt.Sprintf(`<OME UUID="urn:uuid:%d"><BinaryOnly MetadataFile="%s" UUID="urn:uuid:%d"/></OME>`, uuid, master, masterUUID)
}

func writeMember(t *testing.T, path string, value byte, description string) {
	t.Helper()
	succeed(t, os.WriteFile(path, onePage([]byte{value}, 1, 1, tags{tagDescription: description}), 0o600))
}

func wantSet(t *testing.T, path string, want []byte, note string) {
	t.Helper()
	a := must(raster.Read(path))(t)
	if !slices.Equal(a.Bytes(), want) || a.AxesGuessed || !strings.Contains(fmt.Sprint(a.Notes), note) {
		t.Errorf("%s gave %v along %s with the notes %q, want %v and %q", path, a.Bytes(), a.Axes, a.Notes, want, note)
	}
}

func TestOMESetOpensFromAnyOfItsFiles(t *testing.T) {
	names := []string{"a.tif", "b.tif", "c.tif"}
	for layout, describe := range map[string]func(z int) string{
		"XML in each": func(z int) string { return setXML(z, names...) },
		"a master":    func(z int) string { return []string{setXML(0, names...), binaryOnly(z, "a.tif", 0)}[min(z, 1)] },
		"a companion": func(z int) string { return binaryOnly(z, "set.companion.ome", 9) },
	} {
		t.Run(layout, func(t *testing.T) {
			t.Chdir(t.TempDir())
			succeed(t, os.WriteFile("set.companion.ome", []byte(setXML(9, names...)), 0o600))
			for z, name := range names {
				writeMember(t, name, byte(10+z), describe(z))
			}
			writeMember(t, "copy.tif", 99, describe(1))
			wantSet(t, "copy.tif", []byte{10, 99, 12}, "")
			for _, name := range append(names, "set.companion.ome") {
				wantSet(t, name, []byte{10, 11, 12}, "several files")
			}
			if files := raster.FilesOf("b.tif"); files[0] != "b.tif" || !slices.Contains(files, "a.tif") || !slices.Contains(files, "c.tif") {
				t.Errorf("the files are %q", files)
			}
			succeed(t, os.Remove("b.tif"))
			_, err := raster.Open("c.tif")
			wantError(t, err, raster.ErrInvalid, `"b.tif" is missing`)
		})
	}
}

func TestOMESetOfMoreFilesThanStayOpen(t *testing.T) {
	t.Chdir(t.TempDir())
	var names []string
	var want []byte
	for z := range 200 {
		names, want = append(names, fmt.Sprint(z, ".tif")), append(want, byte(z))
		writeMember(t, names[z], byte(z), binaryOnly(z, "0.tif", 0))
	}
	writeMember(t, names[0], 0, setXML(0, names...))
	wantSet(t, "7.tif", want, "199 more")
}

func TestOMESetStaysWithinItsFolder(t *testing.T) {
	dir := t.TempDir()
	outside, path := filepath.Join(dir, "outside.tif"), filepath.Join(dir, "set", "a.tif")
	succeed(t, os.Mkdir(filepath.Dir(path), 0o700))
	writeMember(t, outside, 66, setXML(1, "a.tif", "outside.tif"))
	writeMember(t, filepath.Join(dir, "set", "stranger.tif"), 66, setXML(5, "stranger.tif"))
	for name, note := range map[string]string{
		"../outside.tif": "not within", outside: "not within", `..\outside.tif`: "not within", "stranger.tif": "another set", ".": "missing",
	} {
		writeMember(t, path, 10, setXML(0, "a.tif", name))
		wantSet(t, path, []byte{10}, note)
	}
	writeMember(t, path, 10, binaryOnly(0, "../outside.tif", 1))
	wantSet(t, path, []byte{10}, "not within")
}
