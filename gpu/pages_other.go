//go:build !linux

package gpu

// mapPages leaves memory to the driver.
func mapPages(int) (pages, aligned []byte) { return nil, nil }

func unmapPages([]byte) error { return nil }
