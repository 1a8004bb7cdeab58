package computetest

// Reporter is the part of *testing.T that a check uses. With it the command `verify` runs the suite too.
type Reporter interface {
	Helper()
	Cleanup(func())
	Error(args ...any)
	Errorf(format string, args ...any)
	// Fatal and Fatalf end the case.
	Fatal(args ...any)
	Fatalf(format string, args ...any)
}

// Runner is a Reporter with named cases under it.
type Runner[T any] interface {
	Reporter
	Run(name string, body func(T)) bool
}

// scope is a Runner of any type.
type scope struct {
	Reporter
	run func(name string, body func(scope))
}

func scopeOf[T Runner[T]](t T) scope {
	return scope{t, func(name string, body func(scope)) { t.Run(name, func(t T) { body(scopeOf(t)) }) }}
}
