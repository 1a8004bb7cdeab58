package main

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// This file states the objective from its definition, slowly, and shares no code with the models.

// array is indexed by z, y, x and colour.
type array struct {
	size   [4]int
	values []float64
}

func arrayOf(a *raster.Array, axes string) array {
	v := array{[4]int{1, 1, 1, 1}, raster.Samples[float64](a)}
	for i, letter := range axes {
		v.size[strings.IndexRune("ZYXS", letter)] = a.Shape[i]
	}
	return v
}

func (v array) at(p [4]int) *float64 {
	return &v.values[((p[0]*v.size[1]+p[1])*v.size[2]+p[2])*v.size[3]+p[3]]
}

func (v array) each(visit func(p [4]int, value float64)) {
	for i, value := range v.values {
		s := v.size
		visit([4]int{i / (s[1] * s[2] * s[3]), i / (s[2] * s[3]) % s[1], i / s[3] % s[2], i % s[3]}, value)
	}
}

// definition is a command line whose files are in casesFolder and whose flags all have a value.
type definition struct {
	t     *testing.T
	input string
	flags map[string]string
}

func definitionOf(t *testing.T, args []string) definition {
	d := definition{t, args[1], map[string]string{}}
	for pair := range slices.Chunk(args[2:], 2) {
		d.flags[strings.TrimPrefix(pair[0], "--")] = pair[1]
	}
	return d
}

func (d definition) number(name string) float64 {
	x, _ := strconv.ParseFloat(d.flags[name], 64)
	return x
}

func (d definition) volume(path string) array {
	a := mustRead(d.t, path)
	return arrayOf(a, cmp.Or(d.flags["axes"], "YX"))
}

func (d definition) file(name string) array { return d.volume(filepath.Join(casesFolder, name)) }

func (d definition) objective(x array) float64 {
	total := d.data(d.bin(d.blur(x))) + d.number("lambda")*d.prior(x)
	constrained := d.flags["noise"] == "poisson" && d.flags["fidelity"] != "kl-smooth"
	for _, value := range x.values {
		if constrained && value < 0 {
			return math.Inf(1)
		}
		total += d.number("ridge") / 2 * value * value
	}
	return total
}

func (d definition) blur(x array) array {
	if d.flags["psf"] == "" {
		return x
	}
	kernel, sum := d.file(d.flags["psf"]), 0.0
	for _, weight := range kernel.values {
		sum += weight
	}
	blurred := array{x.size, make([]float64, len(x.values))}
	x.each(func(p [4]int, _ float64) {
		kernel.each(func(k [4]int, weight float64) {
			from := p
			for axis, n := range x.size[:3] {
				i := p[axis] - (k[axis] - kernel.size[axis]/2)
				if i = (i%(2*n) + 2*n) % (2 * n); d.flags["boundary"] == "periodic" {
					from[axis] = i % n
				} else {
					from[axis] = min(i, 2*n-1-i)
				}
			}
			*blurred.at(p) += weight / sum * *x.at(from)
		})
	})
	return blurred
}

func (d definition) bin(x array) array {
	q := max(int(d.number("factor")), 1)
	binned := array{[4]int{x.size[0], x.size[1] / q, x.size[2] / q, x.size[3]}, make([]float64, len(x.values)/q/q)}
	x.each(func(p [4]int, value float64) {
		*binned.at([4]int{p[0], p[1] / q, p[2] / q, p[3]}) += value / float64(q*q)
	})
	return binned
}

func (d definition) data(predicted array) (total float64) {
	observed, b := d.file(d.input), d.number("background")
	mask := make([]float64, len(observed.values))
	if d.flags["mask"] != "" {
		mask = d.file(d.flags["mask"]).values
	}
	kl := func(z, mean float64) float64 {
		if z == 0 {
			return mean
		}
		return z*math.Log(z/mean) + mean - z
	}
	for i, z := range observed.values {
		switch v := predicted.values[i]; {
		case mask[i] != 0:
		case d.flags["noise"] != "poisson":
			total += (v - z) * (v - z) / 2
		case d.flags["fidelity"] == "wls":
			total += (v - z + b) * (v - z + b) / (z + b) / 2
		case d.flags["fidelity"] == "kl-smooth" && v < 0:
			total += kl(z, b) + (1-z/b)*v + z/(2*b*b)*v*v
		default:
			total += kl(z, v+b)
		}
	}
	return total
}

func (d definition) prior(x array) (total float64) {
	switch d.flags["prior"] {
	case "wavelet":
		x = d.wavelet(x)
	case "", "tv":
		return d.tv(x)
	}
	for _, value := range x.values {
		total += math.Abs(value)
	}
	return total
}

func (d definition) tv(x array) (total float64) {
	var spacing [3]float64
	for axis, text := range strings.Split(cmp.Or(d.flags["spacing"], "1,1,1"), ",") {
		spacing[axis], _ = strconv.ParseFloat(text, 64)
	}
	squares := make([]float64, len(x.values)/x.size[3])
	x.each(func(p [4]int, value float64) {
		for axis := range 3 {
			next := p
			next[axis] = min(p[axis]+1, x.size[axis]-1)
			difference := (*x.at(next) - value) * spacing[2] / spacing[axis]
			total += math.Abs(difference)
			squares[(p[0]*x.size[1]+p[1])*x.size[2]+p[2]] += difference * difference
		}
	})
	if d.flags["tv"] == "aniso" {
		return total
	}
	total = 0
	for _, square := range squares {
		if t, e := math.Sqrt(square), d.number("huber"); t < e {
			total += square / (2 * e)
		} else {
			total += t - e/2
		}
	}
	return total
}

var lowPass = map[string][]float64{
	"haar": {math.Sqrt2 / 2, math.Sqrt2 / 2},
	"db4": {
		-0.010597401785069032, 0.0328830116668852, 0.030841381835560764, -0.18703481171909309,
		-0.027983769416859854, 0.6308807679298589, 0.7148465705529157, 0.2303778133088965,
	},
}

// wavelet transforms a flat image as PyWavelets' mode "periodization" does.
func (d definition) wavelet(x array) array {
	taps := lowPass[d.flags["wavelet"]]
	for pass := range 2 * int(d.number("levels")) {
		level, axis := pass/2, 1+pass%2
		n, next := x.size[axis]>>level, array{x.size, slices.Clone(x.values)}
		x.each(func(p [4]int, _ float64) {
			if p[1] >= x.size[1]>>level || p[2] >= x.size[2]>>level {
				return
			}
			sum, from := 0.0, p
			for j, tap := range taps {
				if p[axis] >= n/2 {
					tap = taps[len(taps)-1-j] * float64(2*(j%2)-1)
				}
				from[axis] = ((2*(p[axis]%(n/2))+len(taps)/2-j)%n + n) % n
				sum += tap * *x.at(from)
			}
			*next.at(p) = sum
		})
		x = next
	}
	return x
}
