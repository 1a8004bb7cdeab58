package restore

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// identity describes all that bears on a tile's result. Its keys name what changed, when a resume is refused.
func (j *Job) identity(f File) (map[string]string, error) {
	o, info := j.options, j.image.Info
	settings := o.Solver
	settings.Method = cmp.Or(settings.Method, solver.Auto)
	stop := setFields(solver.Settings{Tol: settings.Tol, AbsoluteGap: settings.AbsoluteGap, MaxIter: settings.MaxIter})
	settings.Tol, settings.AbsoluteGap, settings.MaxIter, settings.MaxTime = nil, 0, 0, 0
	files := sha256.New()
	for _, name := range f.Inputs {
		fmt.Fprintln(files, strings.TrimPrefix(name, raster.FileOf(name)))
		for _, file := range raster.FilesOf(name) {
			if err := listVersions(files, file); err != nil {
				return nil, err
			}
		}
	}
	digest := func(values ...any) string { return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendln(nil, values...)))[:32] }
	identity := map[string]string{
		"the input":             digest(files.Sum(nil), info.Shape, info.Axes, info.Type, j.mask != nil, j.background != nil),
		"lambda":                fmt.Sprint(o.Lambda, o.Strength),
		"the gain or offset":    setFields(Options{AutoGain: o.AutoGain, Gain: o.Gain, Offset: o.Offset}),
		"the solver":            setFields(settings),
		"the stopping rule":     stop,
		"the output's encoding": fmt.Sprint(cmp.Or(f.Type, raster.DefaultType(f.Path, j.Result())), " ", f.Options.Compression),
	}
	encodePSF := formatTaps
	for name, value := range j.laterOptions() {
		if !reflect.ValueOf(value).IsZero() {
			identity[name], encodePSF = digest(value), hashTaps
		}
	}
	identity["the model"] = digest(modelIdentity(j.spec, encodePSF))
	return identity, nil
}

// listVersions prints the size and time of a file, or of each file in a store. The name and time of
// the store's own folder say nothing of the samples.
func listVersions(w io.Writer, name string) error {
	root, err := filepath.EvalSymlinks(name)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		stat, err := os.Stat(path)
		if err == nil {
			fmt.Fprintln(w, strings.TrimPrefix(path, root), stat.Size(), stat.ModTime().UnixNano())
		}
		return err
	})
}

// laterOptions lists, under their keys in the identity, the options that bear on a tile's result and
// are newer than format version 1. One at its zero value is left out of the identity, so older work resumes.
// The values must print the same in every process: no pointers.
func (j *Job) laterOptions() map[string]any {
	return map[string]any{
		"a channel's PSF":     j.otherBlurs(),
		"the choice of prior": j.options.Prior == AutoPrior,
		"the noise model":     j.options.Noise == AutoNoise,
		"the margin":          strings.TrimPrefix(string(j.options.Margin), string(FullMargin)),
		"the automatic mask":  j.options.Masking == AutoMask,
		"the saturation":      setFields(Options{Saturation: j.options.Saturation}),
		"the light":           j.light.White,
		"the variance":        j.variance != nil,
		"the flat":            j.flat != nil,
		"the mosaic":          j.image.Cell() > 1,
		"the floor":           strings.TrimPrefix(string(j.options.Floor), string(NoFloor)),
		"the read noise":      setFields(Options{ReadNoise: j.options.ReadNoise}),
	}
}

// formatTaps encodes a PSF as format version 1 does. That takes a second for a wide one, so it serves only jobs that
// the first release could have begun.
func formatTaps(taps []float64) string { return fmt.Sprint(taps) }

// hashTaps encodes a PSF for all other jobs.
func hashTaps(taps []float64) string {
	hash, bits := sha256.New(), []byte(nil)
	for some := range slices.Chunk(taps, 1<<12) {
		bits = bits[:0]
		for _, tap := range some {
			bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(tap))
		}
		hash.Write(bits)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// modelIdentity encodes a model with the names of format version 1.
func modelIdentity(s engine.Spec, encodePSF func([]float64) string) string {
	var psf string
	if !s.PSF.Empty() {
		psf = fmt.Sprintf("{%v %v}", s.PSF.Shape, encodePSF(s.PSF.Data))
	}
	fields := map[string]any{
		"Fidelity": int(s.Fidelity), "Background": s.Background, "NonNegative": s.NonNegative,
		"PSF": psf, "Boundary": int(s.Boundary), "Factor": s.Factor, "Ridge": s.Ridge,
	}
	maps.Copy(fields, s.Stated().Identity())
	return formatFields(fields)
}

// setFields encodes the fields of a public struct, whose names cannot change.
func setFields(structure any) string {
	fields := map[string]any{}
	for field, value := range reflect.ValueOf(structure).Fields() {
		fields[field.Name] = value.Interface()
	}
	return formatFields(fields)
}

// formatFields names the values that are set, callbacks aside. So one that a later release adds leaves the
// identity of earlier work as it was.
func formatFields(fields map[string]any) string {
	var set []string
	for name, field := range fields {
		if value := reflect.ValueOf(field); value.IsValid() && !value.IsZero() && value.Kind() != reflect.Func {
			set = append(set, fmt.Sprintf("%s=%v", name, reflect.Indirect(value)))
		}
	}
	slices.Sort(set)
	return strings.Join(set, " ")
}
