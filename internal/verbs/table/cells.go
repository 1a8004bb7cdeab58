package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// reading is the outcome of reading every cell with one decimal mark.
type reading struct {
	table *Table
	// marked is the first cell with a point or a comma, and grouped the first with its thousands set apart.
	marked, grouped *cellError
	err             *cellError
}

// cellError is a remark about one cell.
type cellError struct {
	line, position int
	name, text     string
}

func (e *cellError) Error() string {
	place := fmt.Sprintf("row %d, column %d", e.line, e.position+1)
	if e.name != "" {
		place += " (" + quote(e.name) + ")"
	}
	return place + ": " + e.text
}

func (l *layout) about(r record, position int, format string, args ...any) *cellError {
	return &cellError{r.line, position, l.name(position), fmt.Sprintf(format, args...)}
}

// readWithEitherMark takes the one decimal mark that suits every cell. Only cells such as 1,234 suit both.
func (l *layout) readWithEitherMark(decimal byte) (*Table, error) {
	if decimal != 0 {
		return l.read(decimal).result()
	}
	point := l.read('.')
	if point.err == nil && (point.marked == nil || point.grouped == nil && l.separator != ';') {
		return point.result()
	}
	comma := l.read(',')
	switch {
	case point.err != nil && comma.err != nil:
		// The mark that got further is the file's.
		if slices.Compare([]int{comma.err.line, comma.err.position}, []int{point.err.line, point.err.position}) > 0 {
			return comma.result()
		}
		return point.result()
	case comma.err != nil:
		return point.result()
	case point.err != nil || l.separator == ';' && comma.grouped == nil:
		return comma.result()
	}
	point.marked.text += " could have a decimal mark or thousands set apart: choose with --decimal point or --decimal comma"
	return nil, point.marked
}

func (r reading) result() (*Table, error) {
	if r.err != nil {
		return nil, r.err
	}
	if r.table.Rows == 0 {
		return nil, errors.New("it has no row of numbers")
	}
	if r.grouped != nil {
		r.table.Notes = append(r.table.Notes, r.grouped.Error())
	}
	if r.table.endsInSums() {
		r.table.Notes = append(r.table.Notes, "the last row is the sum of the others, but is not labelled as totals, so it counts as data")
	}
	return r.table, nil
}

func (l *layout) read(decimal byte) reading {
	t := &Table{Notes: slices.Clone(l.notes)}
	for position, used := range l.used {
		if used {
			t.positions = append(t.positions, position)
			if l.header != nil {
				t.Names = append(t.Names, l.header[position])
			}
		}
	}
	t.Columns = len(t.positions)
	t.Data = make([]float64, 0, min(t.Columns*(strings.Count(l.text, "\n")+1), len(l.text)/2+1))
	out := reading{table: t}
	for r := range records(l.text, l.separator) {
		if r.line < l.firstLine || r.line == l.totalsLine || l.isSkipped(r) {
			continue
		}
		if out.err = l.readRow(r, decimal, &out); out.err != nil {
			break
		}
		t.Rows++
	}
	return out
}

// isSkipped recognises a comment, which a row whose first cell merely starts with # is not, and the
// header that joined files repeat.
func (l *layout) isSkipped(r record) bool {
	if r.isComment() {
		return strings.HasPrefix(r.cells[0]+" ", "# ") || len(r.cells) != len(l.used) || !slices.ContainsFunc(r.cells, isNumber)
	}
	return slices.Equal(r.cells, l.header) && slices.ContainsFunc(r.cells, isWord)
}

func (l *layout) readRow(r record, decimal byte, out *reading) *cellError {
	if last := len(r.cells) - 1; last >= len(l.used) {
		return l.about(r, last, "%s lies beyond the table's %d columns", quote(r.cells[last]), len(l.used))
	}
	for _, position := range out.table.positions {
		cell := r.cell(position)
		value, isGrouped, ok := parseNumber(cell, decimal)
		if !ok {
			return l.refuse(r, position)
		}
		if out.marked == nil && strings.ContainsAny(cell, ".,") {
			out.marked = l.about(r, position, "%s", quote(cell))
		}
		if out.grouped == nil && isGrouped {
			out.grouped = l.about(r, position, "%s is read as %.15g, with its thousands set apart", quote(cell), value)
		}
		out.table.Data = append(out.table.Data, value)
	}
	return nil
}

func (l *layout) refuse(r record, position int) *cellError {
	cell, advice := r.cell(position), ""
	switch {
	case cell == "":
		return l.about(r, position, "the cell is empty")
	case isNumber(cell):
		return l.about(r, position, "%s does not have the decimal mark of the other cells", quote(cell))
	case l.vector && position > 0:
		advice = ", and there must be one column only"
	case l.vector || r.line != l.firstLine || !isWord(cell):
	case l.header == nil:
		advice = " (--header yes takes this row as names; --ignore leaves a column out)"
	default:
		advice = " (--ignore leaves a column out)"
	}
	return l.about(r, position, "%s is not a number%s", quote(cell), advice)
}
