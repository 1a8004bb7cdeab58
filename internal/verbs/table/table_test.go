package table_test

import (
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/internal/verbs/table"
)

const clean = "dose,größe,y\n1.5,-2,1\n0.25,1200.5,0\n3,4e-3,1\n"

var (
	cleanNames = []string{"dose", "größe", "y"}
	cleanData  = []float64{1.5, -2, 1, 0.25, 1200.5, 0, 3, 4e-3, 1}
)

func encoded(t *testing.T, e encoding.Encoding) string {
	t.Helper()
	text, err := e.NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func replaced(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func expect(t *testing.T, text string, o table.Options, names []string, data []float64) *table.Table {
	t.Helper()
	got, err := table.Parse([]byte(text), o)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	if !slices.Equal(got.Names, names) || !slices.Equal(got.Data, data) || got.Rows*got.Columns != len(data) {
		t.Errorf("%q gave %+v, want %q and %v", text, got, names, data)
	}
	return got
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, text := range map[string]string{
		"clean":                   clean,
		"byte-order mark":         "\ufeff" + clean,
		"UTF-16":                  encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 with no mark":     encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":                  encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":            encoded(t, charmap.Windows1252),
		"CRLF and Ctrl-Z":         replaced("\n", "\r\n") + "\x1a",
		"a Markdown fence":        "```csv\n" + clean + "```\n",
		"full-width digits":       replaced("1.5", "１．５", "-2", "－２"),
		"CR":                      replaced("\n", "\r"),
		"tabs":                    replaced(",", "\t"),
		"aligned with spaces":     replaced(",", "   ", "\n", " \n  "),
		"spaces after commas":     replaced(",", ", "),
		"decimal commas":          replaced(",", ";", ".", ","),
		"decimal commas and tabs": replaced(",", "\t", ".", ","),
		"quoted decimal commas":   `"` + strings.TrimSuffix(replaced(",", `","`, ".", ",", "\n", "\"\n\""), `"`),
		"declared separator":      "sep=;\r\n" + replaced(",", ";"),
		"thousands":               replaced("1200.5", `"1,200.5"`),
		"German thousands":        replaced("1200.5", "1.200,5", ",", ";", ".", ","),
		"French thousands":        replaced("1200.5", "1\u202f200,5", ",", ";", ".", ","),
		"typographic minus":       replaced("-", "\u2212"),
		"truth values":            replaced(",1\n", ",TRUE\n", ",0\n", ",False\n"),
		"title":                   "Trial 7\n\n" + clean,
		"padded title":            "Trial 7,,\n,,\n" + clean,
		"title of another kind":   "Trial 7, second run\n" + replaced(",", ";", ".", ","),
		"units":                   replaced("y\n", "y\nmg,mm,class\n"),
		"comments":                "# made by, hand\n" + clean + "# end\n",
		"header in a comment":     "# " + replaced(",", " "),
		"blank rows":              replaced("\n", "\n\n,,\n"),
		"blank columns":           "," + replaced("\n", ",,\n,"),
		"repeated header":         replaced("\n3,", "\ndose,größe,y\n3,"),
		"totals":                  ",dose,größe,y\na,1.5,-2,1\nb,0.25,1200.5,0\nc,3,4e-3,1\nTotal,4.75,1198.504,2\n,,,\n",
		"totals of one column":    clean + "Grand Total,,2\n",
		"pandas index":            ",dose,größe,y\n0,1.5,-2,1\n1,0.25,1200.5,0\n2,3,4e-3,1\n",
		"R's write.table":         "\"dose\" \"größe\" \"y\"\n\"a\" 1.5 -2 1\n\"b\" 0.25 1200.5 0\n\"c\" 3 4e-3 1\n",
	} {
		t.Run(name, func(t *testing.T) { expect(t, text, table.Options{}, cleanNames, cleanData) })
	}
}

func TestHeaders(t *testing.T) {
	_, body, _ := strings.Cut(clean, "\n")
	expect(t, body, table.Options{}, nil, cleanData)
	if titled := expect(t, "Trial 7\n"+body, table.Options{}, nil, cleanData); len(titled.Notes) != 1 {
		t.Errorf("the notes on a title are %q", titled.Notes)
	}
	expect(t, "400,410,420\n"+body, table.Options{Header: table.WithHeader}, []string{"400", "410", "420"}, cleanData)
	expect(t, "400,410,y\n"+body, table.Options{Mentioned: "y"}, []string{"400", "410", "y"}, cleanData)
	expect(t, ",0,1\n0,5,6\n1,7,8\n", table.Options{}, []string{"0", "1"}, []float64{5, 6, 7, 8})
	expect(t, "0,1,2\n.5,.6,.7\n", table.Options{}, []string{"0", "1", "2"}, []float64{.5, .6, .7})
	expect(t, "0,1,2\n.5,.6,.7\n", table.Options{Header: table.NoHeader}, nil, []float64{0, 1, 2, .5, .6, .7})
	expect(t, "0,1,2\n2,1,0\n0,1,2\n", table.Options{}, nil, []float64{0, 1, 2, 2, 1, 0, 0, 1, 2})
	expect(t, "0,1,2\n2,1,0\n0,1,2\n", table.Options{Header: table.WithHeader}, []string{"0", "1", "2"}, []float64{2, 1, 0, 0, 1, 2})
	expect(t, "id,site,x\nab,c,1\nd,,2\n", table.Options{Ignore: []string{"id", "2"}}, []string{"x"}, []float64{1, 2})
}

func TestNamesMatchInAnyCase(t *testing.T) {
	expect(t, "ID,x,X\na,1,2\n", table.Options{Ignore: []string{"id", "X"}}, []string{"x"}, []float64{1})
}

func TestRowsThatMayBeTotalsAreKept(t *testing.T) {
	expect(t, "kind,x\ntotal,1\npartial,2\ntotal,3\n", table.Options{Ignore: []string{"kind"}}, []string{"x"}, []float64{1, 2, 3})
	sums := expect(t, strings.Repeat("1,2\n", 5)+"5,10\n", table.Options{}, nil, append(slices.Repeat([]float64{1, 2}, 5), 5, 10))
	if len(sums.Notes) != 1 || !strings.Contains(sums.Notes[0], "sum of the others") {
		t.Errorf("the notes are %q", sums.Notes)
	}
}

func TestCommasInOneColumn(t *testing.T) {
	expect(t, "1,5\n2,25\n", table.Options{}, nil, []float64{1, 5, 2, 25})
	expect(t, "1,5\n2,25\n3\n", table.Options{Vector: true}, nil, []float64{1.5, 2.25, 3})
	expect(t, "y\n1,5\n2,25\n", table.Options{}, []string{"y"}, []float64{1.5, 2.25})
	expect(t, "Trial 7\nblood sugar\n1,5\n2,25\n", table.Options{}, []string{"blood sugar"}, []float64{1.5, 2.25})
	expect(t, ",y\n0,5\n1,25\n", table.Options{Vector: true}, []string{"y"}, []float64{5, 25})
	expect(t, "1,234;5,678\n", table.Options{}, nil, []float64{1.234, 5.678})
	expect(t, "1,234\t5\n", table.Options{Decimal: '.'}, nil, []float64{1234, 5})
}

func TestBadTablesAreRefusedByPlace(t *testing.T) {
	for text, want := range map[string]string{
		"":                          "empty",
		"a,b\n":                     "no row of numbers",
		"PK\x03\x04":                "workbook",
		"a\x00bcdefgh":              "not text",
		"a,b\n\n1,2\n3,\n":          `row 4, column 2 ("b"): the cell is empty`,
		"a,b\n1,\n2,\n":             `row 2, column 2 ("b"): the cell is empty`,
		"a,b,c\n1,2,\n2,3,\n":       `row 2, column 3 ("c"): the cell is empty`,
		"a\tb\tc\n1\t\t3\n1\t2\t3":  `row 2, column 2 ("b"): the cell is empty`,
		"a,b\nx,2\n3,4\n5,6\n":      `row 2, column 1 ("a"): "x" is not a number`,
		"a,b\nx,\n3,4\n5,6\n":       `row 2, column 1 ("a"): "x" is not a number`,
		"1,oops,3\n4,5,6\n7,8,9\n":  `row 1, column 2: "oops" is not a number`,
		"NA,NA\n1,2\n3,4\n":         `row 1, column 1: "NA"`,
		"a,b\n1,2\n#N/A,4\n":        `row 3, column 1 ("a"): "#N/A"`,
		"a,b\n1,2\n#3,4\n":          `row 3, column 1 ("a"): "#3"`,
		"1,2\n3,nan\n":              `row 2, column 2: "nan"`,
		"1,2\n3,1e999\n":            `row 2, column 2: "1e999"`,
		"1,2\n3,0x10\n":             `row 2, column 2: "0x10"`,
		"1,2\n3,4\n5,6,7\n":         `row 3, column 3: "7" lies beyond`,
		"1,5;2,5\n3,5;x\n":          `row 2, column 2: "x"`,
		"1,5;2,5\n3,5;4.5\n":        `row 2, column 2: "4.5" does not have the decimal mark`,
		"1,234\t5\n":                `row 1, column 1: "1,234" could have`,
		"1.234;5\n":                 `row 1, column 1: "1.234" could have`,
		"id,x\nann,1\nbob,2\n":      `row 2, column 1 ("id"): "ann" is not a number (--ignore`,
		"a,b\n1,2\nTotal,6\n3,4\n":  `row 3, column 1 ("a"): "Total"`,
		"y\n1\n2\n3\noops\n4\n5\n6": `row 5, column 1 ("y"): "oops"`,
	} {
		if got, err := table.Parse([]byte(text), table.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %+v and %v, want an error with %s", text, got, err, want)
		}
	}
}

func TestAnyTextGivesATableOrAnError(t *testing.T) {
	pieces := []string{"0", "1", "2.5", "a", "NA", "#", ",", ",", ";", "\t", " ", "\"", "\n", "\n", "\r"}
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 30).Draw(t, "pieces"), "")
		o := table.Options{Header: table.Header(rapid.IntRange(0, 2).Draw(t, "header")), Vector: rapid.Bool().Draw(t, "vector")}
		got, err := table.Parse([]byte(text), o)
		if err == nil && (len(got.Data) == 0 || got.Rows*got.Columns != len(got.Data) || slices.ContainsFunc(got.Data, math.IsNaN)) {
			t.Fatalf("%q gave %+v", text, got)
		}
	})
}

func TestTake(t *testing.T) {
	got := expect(t, clean, table.Options{}, cleanNames, cleanData)
	dose, _ := got.Take("dose")
	y, _ := got.Take("3")
	if !slices.Equal(dose, []float64{1.5, 0.25, 3}) || !slices.Equal(y, []float64{1, 0, 1}) ||
		!slices.Equal(got.Data, []float64{-2, 1200.5, 4e-3}) || got.Name(0) != "größe" {
		t.Errorf("took %v and %v, leaving %+v", dose, y, got)
	}
	if _, err := got.Take("dose"); !errors.Is(err, table.ErrNoColumn) {
		t.Errorf("taking a column twice: %v", err)
	}
}

func TestNamesStayText(t *testing.T) {
	guarded := []string{"=1+1", "+x", "-x", "@SUM(A1)", " =x", "\tx", "007", "1e5", "3/4", "SEPT2", "TRUE"}
	plain := []string{"dose", "a,b", `say "x"`, "two\nlines", "x-1", "5HT", "größe"}
	names := slices.Concat(guarded, plain)
	var out strings.Builder
	if err := table.Write(&out, ',', [2]string{"name", "value"}, names, slices.Repeat([]float64{-0.1}, len(names))); err != nil {
		t.Fatal(err)
	}
	text, marked := strings.CutPrefix(out.String(), "\ufeff")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || !marked || len(rows) != len(names)+1 {
		t.Fatalf("wrote %q: %v", out.String(), err)
	}
	for i, name := range names {
		if i < len(guarded) {
			name = "'" + name
		}
		if !slices.Equal(rows[i+1], []string{name, "-0.1"}) {
			t.Errorf("wrote %q, want %q", rows[i+1], name)
		}
	}
}

func TestARowOfUnitsMayHoldDashes(t *testing.T) {
	for _, units := range []string{"mg,-,-", "-,cm,-", "-,-,-", "-,,%", "–,cm,—", "----,-----,-"} {
		got := expect(t, replaced(",y\n", ",y\n"+units+"\n"), table.Options{}, cleanNames, cleanData)
		if !strings.Contains(strings.Join(got.Notes, "\n"), "row 2") {
			t.Errorf("%s was left out with the notes %q", units, got.Notes)
		}
	}
	expect(t, "400,500\n-,nm\n1,2\n3,4\n", table.Options{Header: table.WithHeader}, []string{"400", "500"}, []float64{1, 2, 3, 4})
	expect(t, "y\n-\n1\n2\n", table.Options{Vector: true}, []string{"y"}, []float64{1, 2})
	for _, damaged := range []string{"1,-,-", "NA,NA,NA"} {
		if _, err := table.Parse([]byte(replaced(",y\n", ",y\n"+damaged+"\n")), table.Options{}); err == nil {
			t.Errorf("the first row %s was passed over", damaged)
		}
	}
}
