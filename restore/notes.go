package restore

import (
	"fmt"
	"slices"
)

// logger passes each note on to the user and into a report, once.
type logger struct {
	report *Report
	notify func(Note)
}

func (j *Job) log(r *Report) logger { return logger{r, j.options.Notify} }

func (l logger) add(n Note) {
	list := &l.report.Notes
	if n.Warning {
		list = &l.report.Warnings
	}
	if n.Text == "" || slices.Contains(*list, n.Text) {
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
