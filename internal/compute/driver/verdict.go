package driver

import (
	"errors"
	"fmt"
	"slices"
)

// Fault is a wrong answer from a device, which it would give again.
type Fault struct { //nolint:errname // The field's word.
	Symptom string
}

func (f *Fault) Error() string { return f.Symptom }

// verdictFormat changes whenever the examination does, so that every device takes the new one.
const verdictFormat = 1

type verdictFile struct {
	Format int `json:"format"`
	// Device is there for whoever reads the file; its name decides what it applies to.
	Device string `json:"device"`
	// Fault is empty if the device passed.
	Fault string `json:"fault"`
}

// verdictPath tells two cards of one model apart, since only one may be failing.
func verdictPath(o Options) string {
	return CachePath("verdicts", ".json", o.Device, o.Shape.On(o.Device), o.Device.Bus)
}

// Verdict returns what is remembered of a device and its driver. The fault is nil if it passed, or is not known.
func Verdict(o Options) (fault *Fault, known bool) {
	var file verdictFile
	if !recall(verdictPath(o), &file) || file.Format != verdictFormat {
		return nil, false
	}
	if file.Fault != "" {
		fault = &Fault{file.Fault}
	}
	return fault, true
}

// Examine checks a device that was opened with these options, and replaces the verdict if it reaches one.
func Examine(b Backend, o Options) error {
	err := b.Examine()
	file := verdictFile{Format: verdictFormat, Device: o.Device.Name}
	if fault, wrong := errors.AsType[*Fault](err); wrong {
		file.Fault = fault.Symptom
	} else if err != nil {
		return err
	}
	_ = remember(verdictPath(o), file) // Without a cache, every run checks.
	return err
}

// OpenChecked opens the device that the options name, unless it computes wrongly. Only its first use pays for finding out.
func OpenChecked(o Options) (Backend, error) {
	fault, known := Verdict(o)
	if fault != nil {
		return nil, fmt.Errorf("%s failed its check in an earlier run: %w (`gpufista verify` checks it again)", o.Device.Name, fault)
	}
	b, err := Open(o)
	if err != nil || known {
		return b, err
	}
	if err := Examine(b, o); err != nil {
		_ = b.Close() // The check's error says more.
		return nil, fmt.Errorf("%s failed its check: %w", o.Device.Name, err)
	}
	return b, nil
}

// OpenFirst opens the first of the devices that works or, with all set, each that does, and no card twice. It says
// why it passed over any other.
func OpenFirst(candidates []Options, all bool) (open []Backend, refusals []error) {
	var taken []Device
	for _, o := range candidates {
		if len(open) > 0 && !all || slices.ContainsFunc(taken, o.Device.twinOf) {
			continue
		}
		b, err := OpenChecked(o)
		if err != nil {
			refusals = append(refusals, err)
			continue
		}
		open, taken = append(open, b), append(taken, o.Device)
	}
	return open, refusals
}
