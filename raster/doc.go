// Package raster holds images as arrays with named axes, and reads and writes
// them whole or by region.
//
// [Read] and [Write] move a whole [Array]. [Open] and [Create] return a [Source]
// and a [Sink], for images that are larger than memory. Files are recognised by
// their content when read, and by their extension when written.
//
// Samples keep the type and the values that the file gave them. They are in
// row-major order, and each axis has one of tifffile's letters: T (time),
// C (channel), Z, Y, X, and S (the colour samples of a pixel), which comes last.
//
// An error wraps [ErrInvalid] if the file is damaged, and [errors.ErrUnsupported]
// if it is valid but uses a feature that this package lacks.
package raster
