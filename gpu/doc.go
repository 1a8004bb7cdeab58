// Package gpu opens an OpenCL device, on which package models solves problems in float32. The device may be a graphics
// card or, through a driver such as PoCL, the processor.
//
// The driver is loaded at run time, so a program starts without one, and [Open] then fails. Compiled kernels are kept in
// the user's cache folder, or in the one that GPUFISTA_CACHE names. A device serves one goroutine at a time.
package gpu
