package fits

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/grid"
)

// The keywords of world coordinates. The closing letter names an alternative system.
var (
	axisKeyword   = regexp.MustCompile(`^(CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA|CNAME|CRDER|CSYER|LTV|CNPIX)([1-9])([A-Z]?)$`)
	matrixKeyword = regexp.MustCompile(`^(CD|PC|LTM|PV|PS)(?:([1-9])_(\d+)|00([1-9])00([1-9]))([A-Z]?)$`)
	sipKeyword    = regexp.MustCompile(`^(?:A|B|AP|BP)_(\d+)_(\d+)$`)
	// pixelSize matches the informal keywords in which cameras give a pixel's size.
	pixelSize = regexp.MustCompile(`^([XY]PIX(EL)?SZ|PIXSCALE?\d?|PXSCAL\d|PIXSIZE\d|SECPIX\d?)$`)
	section   = regexp.MustCompile(`^'\[ *(\d+): *(\d+), *(\d+): *(\d+) *\] *'$`)
)

// wcsKey is a keyword with one or two axis numbers.
type wcsKey struct {
	name   string
	i, j   int
	system string
}

func parseKey(key string) (k wcsKey) {
	if m := axisKeyword.FindStringSubmatch(key); m != nil {
		return wcsKey{name: m[1], i: int(m[2][0] - '0'), system: m[3]}
	}
	if m := matrixKeyword.FindStringSubmatch(key); m != nil {
		k = wcsKey{name: m[1], system: m[6]}
		k.i, _ = strconv.Atoi(m[2] + m[4])
		k.j, _ = strconv.Atoi(m[3] + m[5])
	}
	return k
}

// regrid takes pixel p of FITS axis i to scale(i)*(p - 1/2 - origin(i)) + 1/2,
// since the edge of the first pixel is at 1/2.
type regrid struct {
	scales  []float64
	origins []int
}

func (g regrid) scale(axis int) float64 {
	if i := len(g.scales) - axis; axis > 0 && i >= 0 {
		return g.scales[i]
	}
	return 1
}

func (g regrid) origin(axis int) float64 {
	if i := len(g.origins) - axis; axis > 0 && i >= 0 {
		return float64(g.origins[i])
	}
	return 0
}

func (g regrid) pixel(axis int, p float64) float64 { return g.scale(axis)*(p-0.5-g.origin(axis)) + 0.5 }

// Regrid corrects a header for an image that starts at origin in the old one and
// has scale times as many samples on each axis. Either may be nil. Both are in
// the order of a shape, and the axes that are scaled share one factor.
func (c Cards) Regrid(origin []int, scale []float64) Cards {
	g := regrid{scale, origin}
	c = g.withDefaults(c)
	for n, card := range c {
		key := keyword(card)
		value, comment, _ := split(card)
		if x, ok := parseReal(value); ok {
			if y := g.correct(key, x); y != x {
				c[n] = valueCard(key, formatReal(y), comment)
			}
		} else if m := section.FindStringSubmatch(value); m != nil && (key == "DATASEC" || key == "TRIMSEC" || key == "BIASSEC") {
			c[n] = valueCard(key, quote(fmt.Sprintf("[%s,%s]", g.span(1, m[1], m[2]), g.span(2, m[3], m[4]))), comment)
		}
	}
	return c
}

func (g regrid) correct(key string, x float64) float64 {
	switch k := parseKey(key); k.name {
	case "CRPIX", "LTV":
		return g.pixel(k.i, x)
	case "CDELT":
		return x / g.scale(k.i)
	case "CD":
		return x / g.scale(k.j)
	case "PC": // CDELT has taken the scale of the row.
		return x * (g.scale(k.i) / g.scale(k.j))
	case "LTM":
		return x * g.scale(k.j)
	case "CNPIX": // the corner in a scan of a survey plate
		return (x + g.origin(k.i)) * g.scale(k.i)
	}
	if m := sipKeyword.FindStringSubmatch(key); m != nil {
		p, _ := strconv.Atoi(m[1])
		q, _ := strconv.Atoi(m[2])
		return x * math.Pow(g.scale(1), float64(1-p-q))
	}
	switch {
	case key == "A_DMAX", key == "B_DMAX":
		return x * g.scale(1)
	case pixelSize.MatchString(key):
		return x / g.scale(2)
	}
	return x
}

// span corrects a range of pixels, such as 1:512.
func (g regrid) span(axis int, first, last string) string {
	from, _ := parseReal(first)
	to, _ := parseReal(last)
	return fmt.Sprintf("%.0f:%.0f", max(math.Ceil(g.pixel(axis, from-0.5)+0.5), 1), max(math.Floor(g.pixel(axis, to+0.5)-0.5), 1))
}

// withDefaults returns a copy that spells out the default values that will change.
func (g regrid) withDefaults(header Cards) Cards {
	c := slices.Clone(header)
	add := func(key, value string) {
		if !c.has(key) {
			c = append(c, valueCard(key, value, ""))
		}
	}
	hasCD, physical := map[string]bool{}, false
	for _, card := range header {
		switch k := parseKey(keyword(card)); k.name {
		case "CTYPE", "CRVAL", "CRPIX", "CDELT", "PC", "CD":
			hasCD[k.system] = hasCD[k.system] || k.name == "CD"
		case "LTV", "LTM":
			physical = true
		}
	}
	for axis := 1; axis <= max(len(g.scales), len(g.origins)); axis++ {
		if g.scale(axis) == 1 && g.origin(axis) == 0 {
			continue
		}
		for _, system := range slices.Sorted(maps.Keys(hasCD)) {
			add(fmt.Sprint("CRPIX", axis, system), "0.0")
			if !hasCD[system] {
				add(fmt.Sprint("CDELT", axis, system), "1.0")
			}
		}
		if physical {
			add(fmt.Sprint("LTV", axis), "0.0")
			add(fmt.Sprintf("LTM%d_%d", axis, axis), "1.0")
		}
	}
	return c
}

// Renumber corrects a header whose cards take an array's axes in the order from, for the order to.
func (c Cards) Renumber(from, to []int) Cards {
	order := grid.Permute(grid.Inverse(from), to)
	if slices.IsSorted(order) {
		return c
	}
	moved := func(axis int) int {
		if i := slices.Index(order, len(order)-axis); i >= 0 {
			return len(order) - i
		}
		return axis
	}
	c = slices.Clone(c)
	for n, card := range c {
		k := parseKey(keyword(card))
		switch {
		case k.name == "":
			continue
		case axisKeyword.MatchString(keyword(card)):
			c[n] = fmt.Sprint(k.name, moved(k.i), k.system)
		case strings.HasPrefix(k.name, "P") && k.name != "PC": // The second number is a parameter's.
			c[n] = fmt.Sprintf("%s%d_%d%s", k.name, moved(k.i), k.j, k.system)
		default:
			c[n] = fmt.Sprintf("%s%d_%d%s", k.name, moved(k.i), moved(k.j), k.system)
		}
		c[n] = fmt.Sprintf("%-8s", c[n]) + card[8:]
	}
	return c
}
