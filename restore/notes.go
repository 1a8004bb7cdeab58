package restore

import (
	"fmt"
	"slices"
)

// logger passes each note on to the user and into a report, once.
type logger struct {
	report *Report
	notify func(Note)
	prefix string
	// earlier, unless it is nil, is awaited before any note, so that its own notes come first.
	earlier *pending
}

// pending is work in the background. The goroutine that awaits it calls conclude, which takes in its results.
type pending struct {
	conclude func() error
	err      error
}

// await concludes the work, unless that has begun already.
func (p *pending) await() error {
	if conclude := p.conclude; conclude != nil {
		p.conclude = nil
		p.err = conclude()
	}
	return p.err
}

func (j *Job) log(r *Report) logger {
	return logger{report: r, notify: j.options.Notify, earlier: &j.flawSearch}
}

// about returns a logger that starts each note with a prefix.
func (l logger) about(prefix string) logger {
	l.prefix = prefix
	return l
}

// add ignores an empty note.
func (l logger) add(n Note) {
	if n.Text == "" || l.earlier != nil && l.earlier.await() != nil {
		return
	}
	list := &l.report.Notes
	if n.Warning {
		list = &l.report.Warnings
	}
	if n.Text = l.prefix + n.Text; slices.Contains(*list, n.Text) {
		return
	}
	*list = append(slices.Clip(*list), n.Text)
	if l.notify != nil {
		l.notify(n)
	}
}

func (l logger) notes(texts ...string) {
	for _, text := range texts {
		l.add(Note{Text: text})
	}
}

func (l logger) warnings(texts ...string) {
	for _, text := range texts {
		l.add(Note{Text: text, Warning: true})
	}
}

func (l logger) notef(format string, args ...any) { l.notes(fmt.Sprintf(format, args...)) }

func (l logger) warnf(format string, args ...any) { l.warnings(fmt.Sprintf(format, args...)) }
