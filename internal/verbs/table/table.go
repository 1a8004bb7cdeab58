// Package table reads tables of numbers as people and spreadsheets save them, and writes named values.
//
// The encoding, the separator, the decimal mark and the header are found from the content. Titles,
// comments, blank rows, blank columns, row labels and a row of totals are left out, with a note where
// that could surprise. Anything else that is not a number is an error that names its row and column.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Header says whether a table starts with the names of its columns.
type Header int

// The choices of Header.
const (
	DetectHeader Header = iota
	WithHeader
	NoHeader
)

// Options settle what the content may leave open. The zero value detects everything.
type Options struct {
	Header Header
	// Decimal is '.' or ','.
	Decimal byte
	// Ignore lists columns to leave out, by name or by number from 1. They may hold anything.
	Ignore []string
	// Mentioned is a column's name, if one is known. A row that holds it is the header.
	Mentioned string
	// Vector expects one column, so that 1,5 is one number rather than two.
	Vector bool
}

// Table is a matrix of finite numbers.
type Table struct {
	Rows, Columns int
	// Data is in row-major order.
	Data []float64
	// Names has one name for each column, and is nil without a header.
	Names []string
	// Notes tell what was left out or assumed.
	Notes []string
	// positions holds the number that each column has in the file, from 0. Nil means its own.
	positions []int
}

// Parse reads a table from the content of a file.
func Parse(content []byte, o Options) (*Table, error) {
	text, note, err := decode(content)
	if err != nil {
		return nil, err
	}
	l, err := findLayout(text, o)
	if err != nil {
		return nil, err
	}
	t, err := l.readWithEitherMark(o.Decimal)
	if err != nil {
		return nil, err
	}
	if note != "" {
		t.Notes = append(t.Notes, note)
	}
	return t, nil
}

// Name returns a column's name: that in the header, or else x and its number in the file.
func (t *Table) Name(column int) string {
	name := ""
	if t.Names != nil {
		name = t.Names[column]
	}
	return cmp.Or(name, "x"+strconv.Itoa(t.position(column)+1))
}

func (t *Table) position(column int) int {
	if t.positions == nil {
		return column
	}
	return t.positions[column]
}

// ErrNoColumn marks a name or a number that is not a column's.
var ErrNoColumn = errors.New("no column")

// Take removes a column, given by name or by its number in the file, and returns its values.
func (t *Table) Take(nameOrNumber string) ([]float64, error) {
	positions := make([]int, t.Columns)
	for column := range positions {
		positions[column] = t.position(column)
	}
	column, err := findColumn(t.Names, positions, nameOrNumber)
	if err != nil {
		return nil, err
	}
	values, rest := make([]float64, 0, t.Rows), t.Data[:0]
	for row := range slices.Chunk(t.Data, t.Columns) {
		values = append(values, row[column])
		rest = append(append(rest, row[:column]...), row[column+1:]...)
	}
	t.Data, t.Columns, t.positions = rest, t.Columns-1, slices.Delete(positions, column, column+1)
	if t.Names != nil {
		t.Names = slices.Delete(t.Names, column, column+1)
	}
	return values, nil
}

// findColumn prefers a name to a number, since names may be numbers too.
func findColumn(names []string, positions []int, nameOrNumber string) (int, error) {
	exactly := func(name string) bool { return name == nameOrNumber }
	inAnyCase := func(name string) bool { return strings.EqualFold(name, nameOrNumber) }
	for _, matches := range []func(string) bool{exactly, inAnyCase} {
		if column := slices.IndexFunc(names, matches); column >= 0 {
			if slices.ContainsFunc(names[column+1:], matches) {
				return 0, fmt.Errorf("several columns are named %q: give the number of the one you mean", nameOrNumber)
			}
			return column, nil
		}
	}
	if number, err := strconv.Atoi(nameOrNumber); err == nil && slices.Contains(positions, number-1) {
		return slices.Index(positions, number-1), nil
	}
	if names == nil {
		return 0, fmt.Errorf("%w %q among %d that have no names", ErrNoColumn, nameOrNumber, len(positions))
	}
	const shown = 8
	if len(names) > shown {
		return 0, fmt.Errorf("%w %q among %q and %d more", ErrNoColumn, nameOrNumber, names[:shown], len(names)-shown)
	}
	return 0, fmt.Errorf("%w %q among %q", ErrNoColumn, nameOrNumber, names)
}
