package main

import "math"

// valueRange sums up the finite values that it is given, and counts the others as missing.
type valueRange struct {
	least, most, sum float64
	finite, missing  int
}

func emptyRange() valueRange { return valueRange{least: math.Inf(1), most: math.Inf(-1)} }

func (r *valueRange) add(values []float64) {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			r.missing++
			continue
		}
		r.least, r.most = min(r.least, v), max(r.most, v)
		r.sum += v
		r.finite++
	}
}
