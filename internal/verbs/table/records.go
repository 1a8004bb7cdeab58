package table

import (
	"encoding/csv"
	"iter"
	"regexp"
	"slices"
	"strings"
)

// unseparated stands for the separator of a table with one column. Decoded text never holds it in a number.
const unseparated = '\x1f'

// The layout is judged from the start of a file: so many rows, or for a wide table so many cells.
const (
	sampleRows    = 200
	sampleCells   = 20_000
	minSampleRows = 12
)

// record is a row of trimmed cells, of which the last is not empty.
type record struct {
	line  int
	cells []string
}

func (r record) cell(position int) string {
	if position < len(r.cells) {
		return r.cells[position]
	}
	return ""
}

// count returns how many of the cells at these positions pass a test.
func (r record) count(positions []int, is func(cell string) bool) (n int) {
	for _, position := range positions {
		if is(r.cell(position)) {
			n++
		}
	}
	return n
}

func (r record) isComment() bool {
	return strings.HasPrefix(r.cells[0], "#") && !missing.MatchString(r.cells[0])
}

// records yields the rows that are not blank. Their cells last until the next.
func records(text string, separator rune) iter.Seq[record] {
	return func(yield func(record) bool) {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = separator, -1, true
		// With lazy quotes the only error is the end. Trimming would swallow the empty cells between tabs.
		reader.LazyQuotes, reader.TrimLeadingSpace = true, separator != '\t'
		for cells, err := reader.Read(); err == nil; cells, err = reader.Read() {
			filled := 0
			for i, cell := range cells {
				if cells[i] = trim(cell); cells[i] != "" {
					filled = i + 1
				}
			}
			fence := filled == 1 && strings.HasPrefix(cells[0], "```") // around a table pasted from Markdown
			if line, _ := reader.FieldPos(0); filled > 0 && !fence && !yield(record{line, cells[:filled]}) {
				return
			}
		}
	}
}

// sample returns the first rows. Comments among them do not count towards its size.
func sample(text string, separator rune) (first []record) {
	rows, cells := 0, 0
	for r := range records(text, separator) {
		first = append(first, record{r.line, slices.Clone(r.cells)})
		if !r.isComment() {
			rows, cells = rows+1, cells+len(r.cells)
		}
		if rows == sampleRows || rows >= minSampleRows && cells >= sampleCells {
			break
		}
	}
	return first
}

// usualWidth is the commonest width among the rows that hold numbers; the widest, if several are.
func usualWidth(rows []record) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		if r.isComment() || !slices.ContainsFunc(r.cells, isNumber) {
			continue
		}
		n := len(r.cells)
		if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
			width = n
		}
	}
	return width
}

// separatorLine is Excel's way to declare the separator.
var separatorLine = regexp.MustCompile(`^"?sep=([,;\t| :])"?\r?\n`)

// findSeparator takes the separator that turns most of the text into numbers. It returns the text less
// any declaration.
func findSeparator(text string, vector bool) (rune, string) {
	if declared := separatorLine.FindStringSubmatch(text); declared != nil {
		return rune(declared[1][0]), text[len(declared[0])-1:]
	}
	best, bestScore := rune(unseparated), 0.0
	for _, separator := range []rune{'\t', ';', '|', ',', ' '} {
		rows := sample(text, separator)
		if score := numericShare(rows); score > bestScore && usualWidth(rows) > 1 {
			best, bestScore = separator, score
		}
	}
	lines := sample(text, unseparated)
	if usualWidth(lines) == 0 && bestScore == 0 && strings.Contains(text, ",") {
		return ',', text
	}
	if numericShare(lines) >= bestScore && (best != ',' && best != ' ' || isOneColumn(lines, best, vector)) {
		return unseparated, text
	}
	return best, text
}

// numericShare is the part of the cells that are numbers in rows of the usual width, from the first such row on.
func numericShare(rows []record) float64 {
	width, numbers, cells := usualWidth(rows), 0, 0
	for _, r := range rows {
		if r.isComment() || cells == 0 && (len(r.cells) != width || !slices.ContainsFunc(r.cells, isNumber)) {
			continue
		}
		for _, cell := range r.cells {
			if cell != "" {
				cells++
			}
			if len(r.cells) == width && isNumber(cell) {
				numbers++
			}
		}
	}
	return float64(numbers) / float64(max(cells, 1))
}

// isOneColumn decides whether lines such as 1,5 are one number or two. A header knows best.
func isOneColumn(lines []record, separator rune, vector bool) bool {
	start := slices.IndexFunc(lines, func(r record) bool { return isNumber(r.cells[0]) })
	if start > 0 {
		return !strings.ContainsRune(lines[start-1].cells[0], separator) || vector && separator == ' '
	}
	return vector
}
