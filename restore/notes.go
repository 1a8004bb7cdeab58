package restore

import (
	"fmt"
	"slices"
)

// logger passes each note on to the user and into a report, once.
type logger struct {
	report *Report
	notify func(Note)
	// earlier, unless it is nil, has its say first.
	earlier *pending
}

// pending is work in the background. Its findings are taken in by the goroutine that awaits it.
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

func (j *Job) log(r *Report) logger { return logger{r, j.options.Notify, &j.flawSearch} }

func (l logger) add(n Note) {
	if n.Text == "" || l.earlier != nil && l.earlier.await() != nil {
		return
	}
	list := &l.report.Notes
	if n.Warning {
		list = &l.report.Warnings
	}
	if slices.Contains(*list, n.Text) {
		return
	}
	*list = append(slices.Clip(*list), n.Text)
	if l.notify != nil {
		l.notify(n)
	}
}

func (l logger) notef(format string, args ...any) { l.add(Note{Text: fmt.Sprintf(format, args...)}) }

func (l logger) warnf(format string, args ...any) {
	l.add(Note{Text: fmt.Sprintf(format, args...), Warning: true})
}

// relay passes on what another package has to say. The prefix says what about.
func (l logger) relay(prefix string, notes, warnings []string) {
	for i, text := range slices.Concat(notes, warnings) {
		if text != "" {
			l.add(Note{Text: prefix + text, Warning: i >= len(notes)})
		}
	}
}
