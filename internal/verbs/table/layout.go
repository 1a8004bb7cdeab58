package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// layout says where in a text the numbers are.
type layout struct {
	text      string
	separator rune
	// firstLine is that of the first row of numbers, and totalsLine that of a closing row of totals, or 0.
	firstLine, totalsLine int
	// vector says that the table is one column, so none can be left out.
	vector bool
	// header has a name for each position. It is nil if there is none.
	header []string
	// used tells, for each position in a row, whether it is read.
	used  []bool
	notes []string
}

func findLayout(text string, o Options) (*layout, error) {
	l := &layout{vector: o.Vector}
	l.separator, l.text = findSeparator(text, o.Vector)
	rows := sample(l.text, l.separator)
	if len(rows) == 0 {
		return nil, errors.New("it is empty")
	}
	width := usualWidth(rows)
	start := findStart(rows, numericPositions(rows, width), o)
	if width == 0 || start == len(rows) {
		return nil, fmt.Errorf("it has no row of numbers: row %d starts with %s", rows[len(rows)-1].line, quote(rows[len(rows)-1].cells[0]))
	}
	l.firstLine = rows[start].line
	l.readPreamble(rows[:start], rows[start:], width, o.Header)
	l.used = make([]bool, max(width, len(l.header)))
	if l.header != nil {
		l.header = append(l.header, make([]string, len(l.used)-len(l.header))...)
	}
	l.findTotals()
	l.pickColumns(slices.DeleteFunc(rows[start:], func(r record) bool { return r.line == l.totalsLine }))
	return l, l.ignore(o.Ignore)
}

// numericPositions lists the columns that mostly hold numbers. Only they tell a header from data.
func numericPositions(rows []record, width int) (positions []int) {
	rows = slices.DeleteFunc(slices.Clone(rows), record.isComment)
	rows = rows[len(rows)/2:]
	for position := range width {
		numbers := 0
		for _, r := range rows {
			if isNumber(r.cell(position)) {
				numbers++
			}
		}
		if 2*numbers >= len(rows) {
			positions = append(positions, position)
		}
	}
	return positions
}

// findStart returns the index of the first row of data. A row of mostly numbers is data whatever else it
// holds, so that a damaged first row is reported rather than taken for the header.
func findStart(rows []record, numeric []int, o Options) int {
	// headed: a row of words has been seen. named: it had a word for every column.
	named, headed := false, false
	for i, r := range rows {
		words, numbers, filled := r.count(numeric, isWord), r.count(numeric, isNumber), len(numeric)-r.count(numeric, isBlank)
		switch {
		case r.isComment():
		case !named && 2*filled <= len(numeric) && slices.ContainsFunc(r.cells, isWord) && (words > 0 || filled == 0):
			// A title.
		case o.Header == NoHeader:
			return i
		case headed && isUnits(r, numeric):
		case 2*words > len(numeric) && numbers == 0:
			// Names, or the units below them.
			named, headed = named || filled == len(numeric) && len(numeric) > 1, true
		case !named && (o.Header == WithHeader || words > numbers || isWord(o.Mentioned) && slices.Contains(r.cells, o.Mentioned) ||
			isCountingHeader(r, rows[i+1:])):
			if i+1 < len(rows) && isUnits(rows[i+1], numeric) {
				return i + 2
			}
			return i + 1
		default:
			return i
		}
	}
	return len(rows)
}

// isUnits recognises a row below the names that has only words, and the dashes of quantities without a unit.
func isUnits(r record, numeric []int) bool {
	words, dashes, blanks := r.count(numeric, isWord), r.count(numeric, isDash), r.count(numeric, isBlank)
	return words+dashes+blanks == len(numeric) && (dashes > 0 || words > blanks)
}

func isBlank(cell string) bool { return cell == "" }
func isDash(cell string) bool  { return cell != "" && strings.Trim(cell, "-–—") == "" }

// isCountingHeader recognises the names 0, 1, 2... that pandas gives to columns that have none. With no
// blank above the row labels they could be data, so they count only above fractions.
func isCountingHeader(r record, below []record) bool {
	names, labelled := r.cells, r.cells[0] == ""
	if labelled {
		names = names[1:]
	}
	for i, name := range names {
		if name != strconv.Itoa(i) {
			return false
		}
	}
	if labelled {
		return len(below) > 0 && areLabels(below, 0)
	}
	whole := func(cell string) bool { return !strings.ContainsAny(cell, ".,") }
	return len(names) > 2 && len(below) > 0 && !slices.ContainsFunc(below[0].cells, whole)
}

// areLabels reports whether a column holds words, or whole numbers that differ from each other.
func areLabels(rows []record, position int) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		cell := r.cell(position)
		if _, err := strconv.Atoi(cell); !isWord(cell) && (err != nil || seen[cell]) {
			return false
		}
		seen[cell] = true
	}
	return true
}

// readPreamble finds the header among the rows above the data: the first that is as wide, since units may
// follow it. Failing that it is the last, which may be a comment, as NumPy writes it.
func (l *layout) readPreamble(above, data []record, width int, choice Header) {
	at := slices.IndexFunc(above, func(r record) bool {
		return width > 1 && len(r.cells) >= width && !r.isComment() && !slices.Contains(r.cells[max(1, len(r.cells)-2):], "")
	})
	if at < 0 {
		at = len(above) - 1
		for at > 0 && isDash(strings.Join(above[at].cells, "")) {
			at--
		}
	}
	if at >= 0 && choice != NoHeader {
		l.header = namesIn(above[at], data, width)
	}
	for i, r := range above {
		if !r.isComment() && (i != at || l.header == nil) {
			l.notes = append(l.notes, fmt.Sprintf("row %d (%s) lies above the numbers, and is left out", r.line, quote(strings.Join(r.cells, " "))))
		}
	}
}

// namesIn returns nil if the row does not fit the data.
func namesIn(r record, data []record, width int) []string {
	names := slices.Clone(r.cells)
	if r.isComment() {
		switch {
		case names[0] == "#" && len(names) == width+1:
			names = names[1:]
		case len(names) != width:
			return nil
		case names[0] != "#":
			names[0] = trim(names[0][1:])
		}
	}
	switch {
	case len(names) == width-1 && width > 2 && areLabels(data, 0):
		// R's write.table puts nothing above its row labels.
		return append([]string{""}, names...)
	case 2*len(names) <= width:
		return nil
	}
	return names
}

// pickColumns leaves out the columns that are blank, and a first one of row labels with no name.
func (l *layout) pickColumns(data []record) {
	for position := range l.used {
		l.used[position] = l.name(position) != "" || slices.ContainsFunc(data, func(r record) bool { return r.cell(position) != "" })
	}
	first := slices.Index(l.used, true)
	if name := l.name(first); l.header != nil && (name == "" || name == "Unnamed: 0") && areLabels(data, first) {
		l.used[first] = false
		l.notes = append(l.notes, fmt.Sprintf("column %d has no name and labels the rows, so it is left out", first+1))
	}
}

func (l *layout) name(position int) string {
	if position < len(l.header) {
		return l.header[position]
	}
	return ""
}

func (l *layout) ignore(columns []string) error {
	positions := make([]int, len(l.used))
	for i := range positions {
		positions[i] = i
	}
	for _, column := range columns {
		position, err := findColumn(l.header, positions, column)
		if err != nil {
			return err
		}
		l.used[position] = false
	}
	if !slices.Contains(l.used, true) {
		return errors.New("no column is left")
	}
	return nil
}

// quote shortens a cell for a message.
func quote(cell string) string {
	const longest = 40
	if runes := []rune(cell); len(runes) > longest {
		cell = string(runes[:longest]) + "..."
	}
	return strconv.Quote(cell)
}
