package spot

import "math"

// Matrix is a symmetric matrix over Z, Y and X.
type Matrix [3][3]float64

func (a Matrix) cofactor(i, j int) float64 {
	i1, i2, j1, j2 := (i+1)%3, (i+2)%3, (j+1)%3, (j+2)%3
	return a[i1][j1]*a[i2][j2] - a[i1][j2]*a[i2][j1]
}

func (a Matrix) determinant() float64 {
	return a[0][0]*a.cofactor(0, 0) + a[0][1]*a.cofactor(0, 1) + a[0][2]*a.cofactor(0, 2)
}

func (a Matrix) inverse() (b Matrix) {
	determinant := a.determinant()
	for k := range 9 {
		b[k/3][k%3] = a.cofactor(k/3, k%3) / determinant
	}
	return b
}

// Sigmas returns the standard deviations along the long and the short axis of a covariance, in the plane of Y and X.
func (a Matrix) Sigmas() (major, minor float64) {
	mean, split := (a[1][1]+a[2][2])/2, math.Hypot((a[2][2]-a[1][1])/2, a[1][2])
	return math.Sqrt(mean + split), math.Sqrt(mean - split)
}

// Ellipticity is one less the ratio of a covariance's short axis to its long one, in the plane of Y and X. The
// angle of the long axis is in degrees anticlockwise from the horizontal.
func (a Matrix) Ellipticity() (ellipticity, angle float64) {
	major, minor := a.Sigmas()
	// Rows run downwards.
	return 1 - minor/major, math.Mod(math.Atan2(-2*a[1][2], a[2][2]-a[1][1])*90/math.Pi+180, 180)
}
