package selftest

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/computetest"
)

// Subject is how one subject of the conformance suite fared.
type Subject struct {
	Name string
	// Cases counts those that were run, and Failures has the first complaint of each that failed.
	Cases    int
	Failures []string
}

// Conform compares every kernel in every build with its definition, and reports each subject as it ends.
func Conform(ctx context.Context, b compute.Backend, report func(Subject)) error {
	computetest.Run(&caseRunner{ctx: ctx, report: report}, b, computetest.Exhaustive)
	return ctx.Err()
}

// caseRunner does for the suite what *testing.T does in a test.
type caseRunner struct {
	ctx     context.Context
	report  func(Subject)
	subject *Subject
	path    []string

	failed, hasNested bool
}

func (t *caseRunner) Run(name string, body func(*caseRunner)) bool {
	if t.ctx.Err() != nil {
		return false
	}
	t.hasNested = true
	nested := &caseRunner{ctx: t.ctx, subject: t.subject, path: append(slices.Clip(t.path), name)}
	if t.subject == nil {
		nested.subject = &Subject{Name: name}
		defer func() { t.report(*nested.subject) }()
	}
	body(nested)
	// A group of cases is one itself only if it has a failure of its own.
	if !nested.hasNested || nested.failed {
		nested.subject.Cases++
	}
	return !nested.failed
}

func (t *caseRunner) Helper() {}

func (t *caseRunner) Errorf(format string, args ...any) {
	if !t.failed {
		t.subject.Failures = append(t.subject.Failures, strings.Join(t.path, "/")+": "+fmt.Sprintf(format, args...))
	}
	t.failed = true
}
