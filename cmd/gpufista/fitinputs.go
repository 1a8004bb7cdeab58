package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/verbs/table"
	"github.com/gpufista/gpufista/raster"
)

const npyMagic = "\x93NUMPY"

// tableFlags settle what a table's content leaves open.
type tableFlags struct {
	header, decimal string
	ignore          []string
	// parsed says that an input was text, so that the flags had a use.
	parsed bool
}

func (f *tableFlags) addFlags(cmd *cobra.Command) {
	f.header, f.decimal = "auto", "auto"
	section(cmd, "Tables", func() {
		choiceFlag(cmd, &f.header, "header", "whether the first row of X holds names", "auto", "yes", "no")
		choiceFlag(cmd, &f.decimal, "decimal", "the decimal mark", "auto", "point", "comma")
		cmd.Flags().StringSliceVar(&f.ignore, "ignore", nil, "`COLUMNS` of X to leave out, by name or by number from 1")
	})
}

// read returns X and y. X's notes cover both, and name their files.
func (f *tableFlags) read(cmd *cobra.Command, xPath, yName string) (x *table.Table, y []float64, err error) {
	options := table.Options{
		Header: map[string]table.Header{"yes": table.WithHeader, "no": table.NoHeader}[f.header],
		Ignore: f.ignore,
	}
	stat, err := os.Stat(yName)
	isColumn := err != nil || stat.IsDir()
	if isColumn {
		options.Mentioned = yName
	}
	if x, err = f.readFile(xPath, options); err != nil {
		return nil, nil, err
	}
	if err := refuseFlags(cmd, !f.parsed, "applies to a table, and "+xPath+" is an array", "header", "ignore"); err != nil {
		return nil, nil, err
	}
	if isColumn {
		y, err = takeTarget(x, xPath, yName)
	} else {
		y, err = f.readTarget(x, xPath, yName)
	}
	return x, y, cmp.Or(err, refuseFlags(cmd, !f.parsed, "applies to tables, and the inputs are arrays", "decimal"))
}

func takeTarget(x *table.Table, xPath, column string) ([]float64, error) {
	y, err := x.Take(column)
	switch {
	case errors.Is(err, table.ErrNoColumn):
		return nil, fmt.Errorf("there is no file %s, and %s has %w", column, xPath, err)
	case err == nil && x.Columns == 0:
		return nil, fmt.Errorf("%s has no column besides the target", xPath)
	}
	return y, err
}

// readTarget takes a column or a row.
func (f *tableFlags) readTarget(x *table.Table, xPath, path string) ([]float64, error) {
	y, err := f.readFile(path, table.Options{Vector: true})
	switch {
	case err != nil:
		return nil, err
	case y.Rows > 1 && y.Columns > 1:
		return nil, fmt.Errorf("the target %s must be one column, but has %d rows and %d columns", path, y.Rows, y.Columns)
	case len(y.Data) != x.Rows:
		mismatch := fmt.Sprintf("%s has %d rows of %d numbers, but the target %s has %d values", xPath, x.Rows, x.Columns, path, len(y.Data))
		if f.parsed {
			mismatch += ", blank rows aside"
		}
		return nil, errors.New(strings.Join(slices.Concat([]string{mismatch}, x.Notes, y.Notes), "; "))
	}
	x.Notes = append(x.Notes, y.Notes...)
	return y.Data, nil
}

func (f *tableFlags) readFile(path string, options table.Options) (*table.Table, error) {
	content, isArray, err := readUnlessArray(path)
	switch {
	case err != nil:
		return nil, err
	case isArray:
		return readArray(path)
	}
	f.parsed, options.Decimal = true, map[string]byte{"point": '.', "comma": ','}[f.decimal]
	t, err := table.Parse(content, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, note := range t.Notes {
		t.Notes[i] = path + ": " + note
	}
	return t, nil
}

// readUnlessArray opens a table only once, so that it may be a pipe.
func readUnlessArray(path string) (content []byte, isArray bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, false, err
	}
	defer file.Close()
	var all bytes.Buffer
	if _, err = io.CopyN(&all, file, int64(len(npyMagic))); err != nil && !errors.Is(err, io.EOF) {
		return nil, false, err
	}
	if all.String() == npyMagic || strings.EqualFold(filepath.Ext(path), ".npy") {
		return nil, true, nil
	}
	_, err = all.ReadFrom(file)
	return all.Bytes(), false, err
}

// readArray takes a vector as one column.
func readArray(path string) (*table.Table, error) {
	array, err := raster.Read(path)
	if err != nil {
		return nil, err
	}
	if len(array.Shape) > 2 {
		return nil, fmt.Errorf("%s has the shape %v, and is neither a matrix nor a vector", path, array.Shape)
	}
	return &table.Table{Rows: array.Shape[0], Columns: array.Len() / array.Shape[0], Data: raster.Samples[float64](array)}, nil
}
