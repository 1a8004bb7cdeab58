package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"gpufista": main, "stubborn": stubborn})
}

// stubborn is a program that begins a file and then pays no heed to the first Ctrl-C.
func stubborn() {
	interruptible()
	_, err := atomicfile.Create(os.Args[1])
	must(err)
	fmt.Fprintln(os.Stderr, "begun")
	time.Sleep(time.Minute)
}

// TestScripts runs testdata/script/*.txtar, each in an empty folder. $CASES names the folder of
// solved problems.
func TestScripts(t *testing.T) {
	cases, err := filepath.Abs(casesFolder)
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "refuses": refuses, "truncate": truncate, "empty": empty,
		},
		Condition: func(condition string) (bool, error) {
			if path, ok := strings.CutPrefix(condition, "exists:"); ok {
				return exists(path), nil
			}
			return false, fmt.Errorf("unknown condition %q", condition)
		},
		Setup: func(env *testscript.Env) error {
			env.Setenv("CASES", cases)
			// Scripts have no home of their own, and share the caches of built kernels.
			if cache, err := os.UserCacheDir(); err == nil {
				env.Setenv("XDG_CACHE_HOME", cache)
			}
			return nil
		},
	})
}

const casesFolder = "../../testdata/cases"

// exits is the script command "exits STATUS PROGRAM ARGS...", which wants that exact status.
func exits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits STATUS PROGRAM ARGS...")
	}
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

// refuses is the script command "refuses STATUS PATTERN ARGS...". It wants gpufista to end with that
// status and one line, which matches.
func refuses(ts *testscript.TestScript, negated bool, args []string) {
	exits(ts, negated, append([]string{args[0], "gpufista"}, args[2:]...))
	if line := `^gpufista: .*` + args[1] + `.*\n$`; !regexp.MustCompile(line).MatchString(ts.ReadFile("stderr")) {
		ts.Fatalf("standard error is not one line that matches %s", args[1])
	}
}

// truncate is the script command "truncate FROM TO BYTES", which copies the start of a file.
func truncate(ts *testscript.TestScript, _ bool, args []string) {
	n, err := strconv.Atoi(args[2])
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(ts.ReadFile(args[0])[:n]), 0o666))
}

// empty is the script command "empty FOLDER", which wants no file there, hidden or not.
func empty(ts *testscript.TestScript, _ bool, args []string) {
	entries, err := os.ReadDir(ts.MkAbs(args[0]))
	ts.Check(err)
	if len(entries) > 0 {
		ts.Fatalf("%s holds %v", args[0], entries)
	}
}
