package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster"
)

// createImage has fill write an image, which appears whole or not at all.
func createImage(path string, info raster.Info, options raster.WriteOptions, fill func(raster.Sink) error) error {
	dst, err := raster.Create(path, info, options)
	if err != nil {
		return err
	}
	if err = fill(dst); err == nil {
		err = dst.Commit()
	}
	return errors.Join(err, dst.Abort())
}

// output is the sink of a solve. A result that arrives in one piece is held until the solve is
// over, so that the file's history can say how it ended.
type output struct {
	path    string
	info    raster.Info
	options raster.WriteOptions

	mu    sync.Mutex
	whole *raster.Array
	sink  raster.Sink
}

func (o *output) Describe() raster.Info { return o.info }

func (o *output) WriteRegion(origin []int, region *raster.Array) error {
	if slices.Equal(region.Shape, o.info.Shape) && o.sink == nil {
		o.whole = region
		return nil
	}
	if err := o.begin(); err != nil {
		return err
	}
	return o.sink.WriteRegion(origin, region)
}

func (o *output) begin() (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.sink == nil {
		o.sink, err = raster.Create(o.path, o.info, o.options)
	}
	return err
}

// Sync does nothing: no part of this output is meant to survive a crash.
func (o *output) Sync() error { return nil }

func (o *output) Commit() error {
	err := o.begin()
	if err == nil && o.whole != nil {
		err = o.sink.WriteRegion(make([]int, len(o.info.Shape)), o.whole)
	}
	if o.whole = nil; err != nil {
		return err
	}
	return o.sink.Commit()
}

func (o *output) Abort() error {
	if o.sink == nil {
		return nil
	}
	return o.sink.Abort()
}

// stepAside gives an interrupted result another name, if its own is taken or its header was written
// too early to be marked. It reports false for a store that cannot change its name any more.
func (o *output) stepAside() bool {
	begun := o.sink != nil
	if !begun && !exists(o.path) {
		return true
	}
	stem, extension := splitName(o.path)
	other := stem + ".interrupted" + extension
	for n := 2; exists(other); n++ {
		other = fmt.Sprintf("%s.interrupted-%d%s", stem, n, extension)
	}
	if begun && strings.EqualFold(extension, ".zarr") {
		return false
	}
	if begun {
		atomicfile.Divert(o.path, other)
	}
	o.path = other
	return true
}
