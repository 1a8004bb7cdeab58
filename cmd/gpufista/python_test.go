package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/testkit/apicheck"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// python runs the interpreter beside the module, which finds this build of the command on the PATH.
func python(t *testing.T, modules []string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), rig.Python(t, modules...), args...)
	cmd.Dir, cmd.Env = checkout+"/python", append(os.Environ(), "GPUFISTA_COMMAND="+rig.Tool(t, "gpufista"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func TestPythonModule(t *testing.T) {
	// Go keeps a test's result until a file changes that the test itself has read.
	if err := os.CopyFS(t.TempDir(), os.DirFS(checkout+"/python")); err != nil {
		t.Fatal(err)
	}
	t.Log(python(t, []string{"pytest", "numpy", "tqdm", "xarray", "dask", "zarr", "tifffile", "pip"}, "-B", "-m", "pytest", "-q"))
}

const pythonOpening = `# "make api" generates this file from the command's flags. Edit those, in cmd/gpufista, instead.
"""One function for each verb of the command, with one keyword for each flag."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Literal

from numpy.typing import DTypeLike, NDArray

from . import _calls
from ._result import Result
from ._types import FilePath, Image, Progress
`

// pythonVerb is what the command cannot say about a function: its arrays, and the function of _calls.py that does the work.
type pythonVerb struct {
	name, call, returns string
	// inputs are the positional parameters: a name, a type and a meaning.
	inputs [][3]string
}

func pythonVerbs() (verbs []pythonVerb) {
	image := [][3]string{{"image", "Image", "An array of any order and type, or the path of a file."}}
	for _, name := range []string{"restore", "denoise", "deblur", "inpaint", "upscale"} {
		verbs = append(verbs, pythonVerb{name, "solve", "Result", image})
	}
	return append(verbs,
		pythonVerb{"fit", "fit", "Result", [][3]string{
			{"x", "Image", "A matrix with one row for each observation, or the path of a table."},
			{"y", "Image", "One number for each row, the path of a file of them, or the name of a column of the table."},
		}},
		pythonVerb{"psf", "psf", "NDArray[Any]", [][3]string{
			{"spec", "Image | Sequence[Image]", "A description such as gaussian:1.5, an array or a path, or one for each channel."},
		}})
}

var pythonTypes = map[string]string{
	"": "bool", "X": "float", "N": "int", "Z,Y,X": "Sequence[float]", "PSF": "Image | Sequence[Image]", "TYPE": "DTypeLike",
	"DURATION": "str | float | timedelta", "SIZE": "str | int", "COLUMNS": "str | int | Sequence[str | int]",
}

func (d flagDoc) keyword() string {
	if d.name == "lambda" {
		return "lambda_"
	}
	return strings.ReplaceAll(d.name, "-", "_")
}

func (d flagDoc) writes() bool {
	_, side := sideFlags[d.name]
	return side || d.name == "output"
}

// reads reports that the flag can name an image, for which Python may give an array.
func (d flagDoc) reads() bool {
	return !d.writes() && (strings.Contains(d.value, "FILE") || d.value == "PSF")
}

func (d flagDoc) pythonType() string {
	if d.writes() {
		return "FilePath"
	}
	var words, types []string
	for form := range strings.SplitSeq(d.value, "|") {
		switch {
		case form == "FILE":
			types = append(types, "Image")
		case form != strings.ToUpper(form):
			words = append(words, strconv.Quote(form))
		default:
			types = append(types, cmp.Or(pythonTypes[form], "str"))
		}
	}
	if strings.Contains(d.meaning, "X,X") {
		types = append(types, "Sequence[float]")
	}
	if words != nil {
		types = slices.Insert(types, 0, "Literal["+strings.Join(words, ", ")+"]")
	}
	return strings.Join(types, " | ")
}

const pythonWidth = 120

// parameter gives a declaration's words lines of their own if it is too long for one.
func parameter(declaration string) string {
	line := "    " + declaration + ","
	if len(line) <= pythonWidth {
		return line + "\n"
	}
	first, last := strings.IndexByte(line, '[')+1, strings.IndexByte(line, ']')
	return line[:first] + "\n" + indented(line[first:last]) + "    " + line[last:] + "\n"
}

// indented wraps text at the second level of indentation.
func indented(text string) string {
	line := "        " + text
	if len(line) <= pythonWidth {
		return line + "\n"
	}
	cut := strings.LastIndexByte(line[:pythonWidth+1], ' ')
	return line[:cut] + "\n" + indented(line[cut+1:])
}

func (d flagDoc) docstring() string {
	text := flagInText.ReplaceAllStringFunc(d.meaning, func(flag string) string { return "`" + flagDoc{name: flag[2:]}.keyword() + "`" })
	text = strings.ToUpper(text[:1]) + text[1:] + "."
	if d.fallback != "" {
		text += " Default: " + d.fallback + "."
	}
	return "    " + d.keyword() + "\n" + indented(text)
}

func (v pythonVerb) source(t *testing.T) string {
	cmd := verbNamed(t, v.name)
	var parameters, docs strings.Builder
	for _, input := range v.inputs {
		fmt.Fprintf(&parameters, "    %s: %s,\n", input[0], input[1])
		docs.WriteString("    " + input[0] + "\n" + indented(input[2]))
	}
	parameters.WriteString("    *,\n")
	var images []string
	for _, d := range append(documentFlags(cmd), flagDoc{name: "quiet", meaning: "show no progress, and log no notes"}) {
		declaration := d.keyword() + ": " + d.pythonType()
		if f := cmd.Flag(d.name); d.name == "output" || f.Annotations[cobra.BashCompOneRequiredFlag] == nil {
			declaration += " | None = None"
		}
		parameters.WriteString(parameter(declaration))
		docs.WriteString(d.docstring())
		if d.reads() {
			images = append(images, strconv.Quote(d.keyword()))
		}
	}
	return fmt.Sprintf(`

def %[1]s(
%[2]s    progress: Progress | None = None,
) -> %[3]s:
    """%[4]s.

    This runs ~gpufista %[1]s~. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
%[5]s    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.%[6]s(%[1]q, dict(locals()), images=[%[7]s])
`, v.name, parameters.String(), v.returns, cmd.Short, docs.String(), v.call, strings.Join(images, ", "))
}

// TestGeneratedPython is what fails when the keywords drift from the flags.
func TestGeneratedPython(t *testing.T) {
	source := pythonOpening
	for _, v := range pythonVerbs() {
		source += v.source(t)
	}
	apicheck.Generated(t, checkout+"/python/gpufista/_verbs.py", strings.ReplaceAll(source, "~", "`"))
}

// TestPromisedPython follows TestGeneratedPython, so that one `make api` lists a new keyword.
func TestPromisedPython(t *testing.T) {
	names := python(t, []string{"numpy"}, "-B", "-m", "tests.public_names")
	apicheck.Check(t, checkout+"/api/python.txt", strings.Split(strings.TrimSpace(names), "\n"))
}
