// Package tile restores images that do not fit a device, the host or one machine.
//
// A [Plan] cuts the image into a regular grid of cores. Each tile solves the problem on a window,
// its core and a halo around it, and writes the core alone. It leaves a record of its faces in a
// [Journal]. When a round of tiles is complete, the records tell where neighbours disagree, and
// those tiles go into another round with a wider halo. Without a blur they also take over the flux
// that their neighbours found across the window's edge, which makes the rounds a Schwarz iteration.
// Where the records give a duality gap for the whole image and the seams keep it too large, all tiles
// iterate in lockstep instead, which is the solve of the whole image a few steps at a time.
//
// A tile's result depends on the plan and on the records of earlier rounds, never on the order of
// work. So devices, processes and resumed runs may share the tiles as they like.
package tile
