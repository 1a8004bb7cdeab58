// Package gpu fulfils the compute contract on an OpenCL device, in float32.
//
// An operation names a kernel and launches it. Neither step returns an error: the first failure
// sticks, and later calls do nothing.
//
//	k := b.kernel("probe.cl", "triad")
//	b.sweep(k, gridOf(x), gridOf(x), written(dst), x, y, 0.5)
//
//	k = b.kernel("probe.cl", "summarise")
//	b.reduce(k, []target{sumInto(&s.Total), maxInto(&s.Largest)}, gridOf(x), x)
//
// Kernels with a traversal of their own use launch, or reduce with b.sumGroups groups.
//
// # Arguments
//
// They follow the kernel's parameters, in order:
//
//	compute.Buffer, *buffer    a global pointer that is read; nil is a null pointer
//	written(buf), updated(buf) one that is written, or both read and written
//	int, bool                  int
//	float64                    float
//	int32, uint32, float32     the same
//	grid, structs and arrays   a struct by value, whose fields are all of the above numbers
//	localBytes(n)              local memory for the group
//	localBytesPerItem(n)       the same, times the group's size
package gpu
