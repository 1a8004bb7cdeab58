package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// totalsLabel matches what spreadsheets put before a row of sums.
var totalsLabel = regexp.MustCompile(`(?i)^((grand )?total[es]?|sum|summe|gesamt(summe|ergebnis)?|totaal|` +
	`somme|somma|suma|итого|合计|合計|总计):?$`)

// findTotals looks for a last row that is labelled as the totals. A word that an earlier row has in that
// column too is a category.
func (l *layout) findTotals() {
	const blank = " \t\r\n,;|"
	text := strings.TrimRight(l.text, blank)
	start := strings.LastIndexByte(text, '\n') + 1
	line := strings.Count(text[:start], "\n") + 1
	for last := range records(text[start:], l.separator) {
		at := slices.IndexFunc(last.cells, totalsLabel.MatchString)
		if at < 0 || line <= l.firstLine {
			return
		}
		for r := range records(text[:start], l.separator) {
			if r.line >= l.firstLine && strings.EqualFold(r.cell(at), last.cells[at]) {
				return
			}
		}
		l.totalsLine = line
		l.notes = append(l.notes, fmt.Sprintf("row %d (%s) holds totals, and is left out", line, quote(last.cells[at])))
	}
}

// endsInSums reports whether the last row adds up the others, in a table too large for that to be chance.
func (t *Table) endsInSums() bool {
	const fewestRows, rounding = 6, 1e-4
	if t.Rows < fewestRows || t.Columns < 2 {
		return false
	}
	last := t.Data[len(t.Data)-t.Columns:]
	for column, total := range last {
		var sum float64
		for row := range t.Rows - 1 {
			sum += t.Data[row*t.Columns+column]
		}
		if math.Abs(sum-total) > rounding*math.Abs(total) {
			return false
		}
	}
	return slices.ContainsFunc(last, func(total float64) bool { return total != 0 })
}
