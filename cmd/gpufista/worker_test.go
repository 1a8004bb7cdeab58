package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The tests of python/ cover the protocol. These cover what cannot be seen from there.

func TestWorkerKeepsItsDeviceUntilAnotherIsAskedFor(t *testing.T) {
	var held heldDevice
	defer held.close()
	denoise := func(flags ...string) any {
		c := newConsole(io.Discard, io.Discard)
		c.device = &held
		args := []string{"denoise", casesFolder + "/noisy.npy", "--backend=cpu", "--lambda=1", "-o", filepath.Join(t.TempDir(), "x.npy")}
		if status := execute(t.Context(), c, append(args, flags...)); status != exitOK || held.device == nil {
			t.Fatalf("status %d, and the device is %v", status, held.device)
		}
		return held.device
	}
	first := denoise()
	if denoise("--prior=l1") != first {
		t.Error("the device was opened again")
	}
	if denoise("--memory=1GiB") == first {
		t.Error("a device with other options was used")
	}
}

func TestWorkerRemovesOnlyTheModulesOwnFolder(t *testing.T) {
	for name, stays := range map[string]bool{scratchPrefix + "x": false, "results": true} {
		folder := filepath.Join(t.TempDir(), name)
		if err := os.Mkdir(folder, 0o777); err != nil {
			t.Fatal(err)
		}
		w := &worker{out: io.Discard, scratch: folder}
		if err := w.serve(t.Context(), strings.NewReader("")); err != nil || exists(folder) != stays {
			t.Errorf("%s: error %v, and it exists: %v", name, err, exists(folder))
		}
	}
}
