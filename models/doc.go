// Package models puts an operator, a data term and a prior together, and minimises
//
//	F(x) = data(Ax) + lambda prior(x) + (ridge/2)|x|^2
//
// with any solver of package solver, on a device from package cpu or gpu. It reads no files and chooses
// no parameters; package restore does both. All values are in the caller's units, whatever their scale.
package models
