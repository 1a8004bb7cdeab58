package raster_test

// fataler is the part of testing.T and rapid.T that the helpers use.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// must returns a function that ends the test on err, and else returns value.
func must[T any](value T, err error) func(fataler) T {
	return func(t fataler) T {
		t.Helper()
		succeed(t, err)
		return value
	}
}

func succeed(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}
