package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// Two stacks share one description, in the first file. Each is spread over two files.
func TestEachOMESetIsRestoredOnce(t *testing.T) {
	d := newDesk(t)
	xml := "<OME>"
	for _, names := range []string{"ab", "cd"} {
		xml += fmt.Sprintf(`<Image><Pixels DimensionOrder="XYZCT" SizeX="2" SizeY="2" SizeZ="2" SizeC="1" SizeT="1">`+
			`<TiffData><UUID FileName="%c.tif"/></TiffData><TiffData FirstZ="1"><UUID FileName="%c.tif"/></TiffData>`+
			`</Pixels></Image>`, names[0], names[1])
	}
	const write = `import sys, numpy, tifffile
for i, name in enumerate("abcd"):
    text = '<OME><BinaryOnly MetadataFile="a.tif"/></OME>' if i else sys.argv[2]
    tifffile.imwrite(f"{sys.argv[1]}/{name}.tif", numpy.full((2, 2), i, "u1"), description=text, metadata=None)`
	if printed, err := d.execute(nil, rig.Python(t, "tifffile"), "-c", write, d.folder, xml+"</OME>"); err != nil {
		t.Fatal(err, printed)
	}
	_, messages := d.run("denoise @c.tif @a.tif @b.tif @d.tif --lambda 0 -o @out --backend cpu")
	if results, _ := os.ReadDir(d.path("out")); len(results) != 2 || !strings.Contains(messages, "2 inputs belong to the same") {
		t.Fatalf("the results are %v:\n%s", results, messages)
	}
	d.near("the first stack", d.load("out/a.tif"), []float64{0, 0, 0, 0, 1, 1, 1, 1}, 0)
	d.near("the second stack", d.load("out/c.tif"), []float64{2, 2, 2, 2, 3, 3, 3, 3}, 0)
}
