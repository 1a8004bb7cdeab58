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

// Describe puts the findings of some kinds into words, such as "5 samples are dead pixels". It is empty
// if there are none.
func (f Findings) Describe(kinds ...Kind) string {
	predicates := [...][2]string{
		Clipped:     {fmt.Sprintf("is clipped at %.7g", f.Ceiling), fmt.Sprintf("are clipped at %.7g", f.Ceiling)},
		Hot:         {"is a hot pixel or a cosmic ray", "are hot pixels or cosmic rays"},
		Dead:        {"is a dead pixel", "are dead pixels"},
		Padding:     {"is constant padding", "are constant padding"},
		Transparent: {"is transparent (alpha 0)", "are transparent (alpha 0)"},
	}
	var clauses []string
	for _, kind := range kinds {
		if f.Counts[kind] == 0 {
			continue
		}
		clause := words.Count(f.Counts[kind], "sample "+predicates[kind][0], "samples "+predicates[kind][1])
		if f.Estimated {
			clause = "about " + clause
		}
		clauses = append(clauses, clause)
	}
	return strings.Join(clauses, ", and ")
}

// String describes all the findings.
func (f Findings) String() string { return f.Describe(Clipped, Hot, Dead, Padding, Transparent) }
