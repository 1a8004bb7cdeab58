package flaws

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/words"
)

// Findings are the flaws of one channel.
type Findings struct {
	Counts Counts
	// Ceiling is the level of the clipped samples, if there are any.
	Ceiling float64
	// Estimated says that the counts are scaled up from a part of a large image.
	Estimated bool
}

// Describe puts the findings of one kind into words, such as "5 samples are dead pixels". It is empty
// if there are none.
func (f Findings) Describe(kind Kind) string {
	if f.Counts[kind] == 0 {
		return ""
	}
	predicate := [...][2]string{
		Clipped:     {fmt.Sprintf("is clipped at %.7g", f.Ceiling), fmt.Sprintf("are clipped at %.7g", f.Ceiling)},
		Hot:         {"is a hot pixel or a cosmic ray", "are hot pixels or cosmic rays"},
		Dead:        {"is a dead pixel", "are dead pixels"},
		Padding:     {"is constant padding", "are constant padding"},
		Transparent: {"is transparent (alpha 0)", "are transparent (alpha 0)"},
	}[kind]
	text := words.Count(f.Counts[kind], "sample "+predicate[0], "samples "+predicate[1])
	if f.Estimated {
		return "about " + text
	}
	return text
}

// String describes all the findings.
func (f Findings) String() string {
	var clauses []string
	for kind, n := range f.Counts {
		if n > 0 {
			clauses = append(clauses, f.Describe(Kind(kind)))
		}
	}
	return strings.Join(clauses, "; ")
}
