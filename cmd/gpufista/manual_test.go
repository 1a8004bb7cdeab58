package main

import (
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
)

const checkout = "../.."

func readPage(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(checkout, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// blocks returns a page's fenced code in one language.
func blocks(page, language string) (code []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(page, -1) {
		code = append(code, match[1])
	}
	return code
}

// TestManualCommandsRun gives each page's commands to a shell, at the top of what looks like a fresh checkout.
func TestManualCommandsRun(t *testing.T) {
	installing := regexp.MustCompile(`(?m)^(make|go|git|sudo) .*$`)
	pages := []string{"README.md", "docs/guide/photograph.md", "docs/guide/stack.md", "docs/guide/fits.md", "docs/reference/psf.md"}
	for _, name := range pages {
		t.Run(filepath.Base(name), func(t *testing.T) {
			script := installing.ReplaceAllString(strings.Join(blocks(readPage(t, name), "sh"), ""), "")
			if name != "README.md" && !strings.Contains(script, "gpufista ") {
				t.Fatal("the page shows no command")
			}
			shell := exec.CommandContext(t.Context(), rig.Tool(t, "sh"), "-exc", script)
			shell.Dir = t.TempDir()
			for _, folder := range []string{"docs/data", "testdata", "internal/testkit/sample"} {
				if err := os.CopyFS(filepath.Join(shell.Dir, folder), os.DirFS(filepath.Join(checkout, folder))); err != nil {
					t.Fatal(err)
				}
			}
			out, err := shell.CombinedOutput()
			t.Logf("%s", out)
			if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`[^\w\n -]`)
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md"} {
		names, _ := fs.Glob(os.DirFS(checkout), pattern) // The patterns are sound.
		for _, name := range names {
			for _, match := range link.FindAllStringSubmatch(readPage(t, name), -1) {
				target, anchor := name, match[2]
				if match[1] != "" {
					target = filepath.Join(filepath.Dir(name), match[1])
				}
				text, err := os.ReadFile(filepath.Join(checkout, target))
				// A heading's anchor is its words in lower case, joined by hyphens. Its marks leave one more in front.
				slugs := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(string(text)), ""), " ", "-")
				if err != nil || anchor != "" && !strings.Contains("\n"+slugs, "\n-"+anchor+"\n") {
					t.Errorf("%s: the link %s leads nowhere", name, match[0][1:])
				}
			}
		}
	}
}

func TestManualGoExampleCompiles(t *testing.T) {
	programs := blocks(readPage(t, "README.md"), "go")
	if len(programs) == 0 {
		t.Fatal("the README has no Go example")
	}
	for _, program := range programs {
		source := filepath.Join(t.TempDir(), "main.go")
		if err := os.WriteFile(source, []byte(program), 0o666); err != nil {
			t.Fatal(err)
		}
		if out, err := exec.CommandContext(t.Context(), rig.Tool(t, "go"), "build", "-o", os.DevNull, source).CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}

func TestManualNamesEveryVerbAndField(t *testing.T) {
	page := readPage(t, "docs/reference/commands.md")
	root, _ := newRoot(newConsole(io.Discard, io.Discard))
	var names []string
	for _, cmd := range root.Commands() {
		if cmd.GroupID != "" {
			names = append(names, cmd.Name())
		}
	}
	for _, printed := range []any{fitReport{}, description{}, scores{}, listedDevice{}} {
		names = append(names, jsonNames(reflect.TypeOf(printed))...)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if !strings.Contains(page, "`"+name+"`") && !strings.Contains(page, "`"+name+" ") {
			t.Errorf("docs/reference/commands.md lacks %s", name)
		}
	}
}

func jsonNames(t reflect.Type) (names []string) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice:
		return jsonNames(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name != "" && name != "-" {
				names = append(names, name)
			}
			if name != "" || field.Anonymous {
				names = append(names, jsonNames(field.Type)...)
			}
		}
	}
	return names
}
