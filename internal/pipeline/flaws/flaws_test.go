package flaws

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/volume"
)

// scene is an image in the making, with the kind that each sample should be given.
type scene struct {
	volume.Image
	want   []Kind
	random *rand.Rand
}

const side = 128

func newScene(seed uint64, depth int, sky float64) scene {
	image := volume.New(volume.Shape{Components: 1, Depth: depth, Height: side, Width: side})
	image.Fill(image.Box(), sky)
	return scene{image, make([]Kind, len(image.Data)), rand.New(rand.NewPCG(seed, 1))}
}

// stars adds Gaussian sources anywhere between the samples.
func (s scene) stars(count int, sigma, peak float64) scene {
	for range count {
		s.star(side*s.random.Float64(), side*s.random.Float64(), sigma, peak*math.Pow(0.03, s.random.Float64()))
	}
	return s
}

func (s scene) star(y, x, sigma, height float64) {
	for p := range volume.Around([3]int{0, int(y), int(x)}, [3]int{s.Shape.Depth, 61, 61}, s.Shape.Extent()).Points() {
		dy, dx := float64(p[1])-y, float64(p[2])-x
		s.Data[s.Index(0, p)] += height * math.Exp(-(dy*dy+dx*dx)/(2*sigma*sigma))
	}
}

func (s scene) counted(gain float64) scene {
	for i, mean := range s.Data {
		s.Data[i] = gain * distuv.Poisson{Lambda: mean + 1e-12, Src: s.random}.Rand()
	}
	return s
}

// spoil sets the samples for which a condition holds.
func (s scene) spoil(kind Kind, value float64, where func(z, y, x int) bool) scene {
	for p := range s.Box().Points() {
		if where(p[0], p[1], p[2]) {
			s.Data[s.Index(0, p)], s.want[s.Index(0, p)] = value, kind
		}
	}
	return s
}

func (s scene) clip(level float64) scene {
	return s.spoil(Clipped, level, func(z, y, x int) bool { return s.At(0, [3]int{z, y, x}) >= level })
}

func (s scene) scatter(kind Kind, count int, value float64) scene {
	for range count {
		i := s.random.IntN(len(s.Data))
		s.Data[i], s.want[i] = value*(1+s.random.Float64()), kind
	}
	return s
}

func (s scene) source() Source {
	read := func(_ int, b volume.Box) (volume.Image, error) { return s.Crop(b), nil }
	return Source{Shape: s.Shape, Frames: 1, Read: read, TypeTop: math.MaxUint16}
}

func rulesOf(t *testing.T, src Source) Rules {
	t.Helper()
	rules, err := Survey(t.Context(), src)
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

func kindsOf(rules Rules, image volume.Image, within volume.Box) []Kind {
	if kinds := rules.Classify(image, within); kinds != nil {
		return kinds
	}
	return make([]Kind, within.Pixels())
}

func cells(seed uint64) scene { return newScene(seed, 1, 150).stars(20, 4, 2500).counted(1) }

func wedge(_, y, x int) bool { return 4*x < side-y }

var scenes = map[string]func(seed uint64) scene{
	"sound cells":             cells,
	"stars 1.5 pixels wide":   func(seed uint64) scene { return newScene(seed, 1, 200).stars(40, 0.64, 2e4).counted(1) },
	"stars 1.2 pixels wide":   func(seed uint64) scene { return newScene(seed, 1, 200).stars(40, 0.51, 2e4).counted(1) },
	"zeros of a counter":      func(seed uint64) scene { return newScene(seed, 1, 0).stars(8, 3, 30).counted(1) },
	"lone photons, amplified": func(seed uint64) scene { return newScene(seed, 1, 0.01).stars(3, 3, 5).counted(40) },
	"clipped at 12 bits":      func(seed uint64) scene { return newScene(seed, 1, 150).stars(20, 4, 2e4).counted(1).clip(4095) },
	"clipped at no round top": func(seed uint64) scene { return newScene(seed, 1, 150).stars(20, 2, 9e5).counted(1).clip(51234) },
	"hot pixels":              func(seed uint64) scene { return cells(seed).scatter(Hot, 30, 6000) },
	"a rash of hot pixels": func(seed uint64) scene {
		return cells(seed).spoil(Hot, 9000, func(_, y, x int) bool { return y%5 == 2 && x%5 == 2 })
	},
	"stars cut by the edge": func(seed uint64) scene {
		s := newScene(seed, 1, 200).stars(20, 0.6, 2e4)
		for i := range 12 {
			s.star(5+10*float64(i)+s.random.Float64(), side-2.4+0.17*float64(i), 0.6, 9000)
		}
		return s.counted(1)
	},
	"close pairs of stars": func(seed uint64) scene {
		s := newScene(seed, 1, 200)
		for i := range 12 {
			y, x := 5+10*float64(i)+s.random.Float64(), 60+s.random.Float64()
			s.star(y, x, 0.6, 12000)
			s.star(y-2.2, x, 0.6, 2000)
		}
		return s.counted(1)
	},
	"hot pixels among stars": func(seed uint64) scene {
		return newScene(seed, 1, 200).stars(10, 0.7, 2e4).counted(1).scatter(Hot, 5, 9000)
	},
	"hot pixels at the top": func(seed uint64) scene {
		return cells(seed).spoil(Hot, math.MaxUint16, func(_, y, x int) bool { return y%40 == 0 && x%50 == 7 })
	},
	"dead pixels": func(seed uint64) scene {
		return newScene(seed, 1, 2000).stars(20, 4, 2500).counted(1).scatter(Dead, 20, 0)
	},
	"a dead column": func(seed uint64) scene {
		return newScene(seed, 1, 2e4).counted(1).spoil(Dead, 0, func(_, _, x int) bool { return x == 70 })
	},
	"cosmic rays": func(seed uint64) scene {
		return cells(seed).spoil(Hot, 15000, func(_, y, x int) bool {
			return y == x && y > 20 && y < 30 || y == 90 && x > 50 && x < 58 || y/2 == 30 && x/2 == 50
		})
	},
	"a wedge of zeros": func(seed uint64) scene { return cells(seed).spoil(Padding, 0, wedge) },
	"white padding":    func(seed uint64) scene { return cells(seed).spoil(Padding, math.MaxUint16, wedge) },
	"a shift of one row": func(seed uint64) scene {
		return cells(seed).spoil(Padding, 0, func(_, y, _ int) bool { return y == 0 })
	},
	"a missing tile": func(seed uint64) scene {
		return cells(seed).spoil(Padding, 0, func(_, y, x int) bool { return y/40 == 1 && x/40 == 1 })
	},
	"seams between tiles": func(seed uint64) scene {
		return cells(seed).spoil(Padding, 0, func(_, y, x int) bool { return y/3 == 20 || x/4 == 10 })
	},
	"padding within the noise": func(seed uint64) scene { return newScene(seed, 1, 150).counted(1).spoil(Padding, 150.5, wedge) },
	"a deskewed stack": func(seed uint64) scene {
		return newScene(seed, 6, 150).stars(9, 3, 900).counted(1).spoil(Padding, 0, func(z, _, x int) bool { return x < 3*z })
	},
	"a blank plane": func(seed uint64) scene {
		return newScene(seed, 3, 150).counted(1).spoil(Padding, 0, func(z, _, _ int) bool { return z == 2 })
	},
}

func TestEachKindIsFoundAndNothingElse(t *testing.T) {
	for name, build := range scenes {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(8) {
				s := build(seed)
				var wrong []string
				for i, kind := range kindsOf(rulesOf(t, s.source()), s.Image, s.Box()) {
					if kind != s.want[i] {
						wrong = append(wrong, fmt.Sprintf("%d for %d at %d,%d", kind, s.want[i], i/side, i%side))
					}
				}
				if wrong != nil {
					t.Errorf("seed %d: %d wrong, such as %q", seed, len(wrong), wrong[:min(len(wrong), 4)])
				}
			}
		})
	}
}

func TestATileDecidesAsTheWholeImage(t *testing.T) {
	s := newScene(1, 1, 150).stars(30, 2, 3e4).counted(1).clip(4095).scatter(Hot, 60, 900).scatter(Dead, 40, 0).spoil(Padding, 0, wedge)
	rules := rulesOf(t, s.source())
	rules.pads[0].blended = true
	whole := kindsOf(rules, s.Image, s.Box())
	if c := Count(whole); slices.Contains(c[Clipped:Transparent], 0) {
		t.Fatalf("the counts %v lack a kind", c)
	}
	for range 200 {
		tile := volume.Around([3]int{0, s.random.IntN(side), s.random.IntN(side)}, [3]int{1, 9, 14}, s.Shape.Extent())
		kinds := kindsOf(rules, s.Crop(tile.Grown(Reach, s.Shape.Extent())), tile)
		for i, p := range slices.Collect(tile.Points()) {
			if want := whole[s.Index(0, p)]; kinds[i] != want {
				t.Fatalf("the tile %v has %d at %v, and the whole %d", tile, kinds[i], p, want)
			}
		}
	}
}

func TestPaddingTakesTheSamplesThatItWasMixedInto(t *testing.T) {
	s := newScene(1, 1, 900).counted(1).spoil(Padding, 0, func(_, _, x int) bool { return x < 20 })
	for y := range side {
		s.Data[y*side+20], s.want[y*side+20] = 0.4*s.Data[y*side+20], Padding
	}
	if got := kindsOf(rulesOf(t, s.source()), s.Image, s.Box()); !slices.Equal(got, s.want) {
		t.Errorf("found %v, not %v", Count(got), Count(s.want))
	}
}

// A zero among the counts beside it cannot be told from the padding.
func TestPaddingIsToldFromAFewCounts(t *testing.T) {
	for seed := range uint64(8) {
		s := newScene(seed, 1, 5).counted(1).spoil(Padding, 0, wedge)
		got, want := Count(kindsOf(rulesOf(t, s.source()), s.Image, s.Box())), Count(s.want)
		if extra := got[Padding] - want[Padding]; extra < 0 || extra > 8 {
			t.Errorf("seed %d: found %v, not %v", seed, got, want)
		}
	}
}

func TestAnEightBitPictureKeepsItsHairlines(t *testing.T) {
	s := newScene(1, 1, 6).counted(1).spoil(Good, 250, func(_, y, x int) bool { return y == x && y > 20 && y < 40 })
	src := s.spoil(Hot, 200, func(_, y, x int) bool { return y == 90 && x == 9 }).source()
	src.TypeTop = math.MaxUint8
	if got := kindsOf(rulesOf(t, src), s.Image, s.Box()); Count(got)[Hot] != 1 || got[90*side+9] != Hot {
		t.Errorf("found %v", Count(got))
	}
}

func TestAStatedSaturationNeedsNoPile(t *testing.T) {
	s := cells(1)
	src := s.source()
	src.Saturation = new(1000.0)
	got := kindsOf(rulesOf(t, src), s.Image, s.Box())
	if s.clip(1000); !slices.Equal(got, s.want) || Count(got)[Clipped] == 0 {
		t.Errorf("found %v, not %v", Count(got), Count(s.want))
	}
}

func TestOnlyClosedHollowsAmongClippedSamplesAreFilled(t *testing.T) {
	plane := []float64{
		0, 0, 0, 0, 0, 0, 0, 0,
		0, 9, 8, 9, 4, 9, 9, 0,
		0, 9, 2, 9, 3, 1, 9, 9,
		0, 9, 9, 9, 9, 9, 9, 5,
	}
	want := slices.Clone(plane)
	want[18], want[20], want[21], want[31] = 8, 4, 4, 9
	var clipped []int
	for i, v := range plane {
		if v > 0 {
			clipped = append(clipped, i)
		}
	}
	if FillHollows(plane, 8, clipped); !slices.Equal(plane, want) {
		t.Errorf("got %v", plane)
	}
	all := []float64{3, 1, 2}
	if FillHollows(all, 3, []int{0, 1, 2}); !slices.Equal(all, []float64{3, 1, 2}) {
		t.Errorf("a plane that is all clipped became %v", all)
	}
}

func TestOddImagesHaveNoFlaws(t *testing.T) {
	for _, extent := range [][3]int{{1, 1, 1}, {1, 1, 400}, {1, 400, 1}, {300, 1, 1}, {2, 2, 200}} {
		for _, fill := range []func() float64{rand.New(rand.NewPCG(1, 1)).NormFloat64, math.NaN, func() float64 { return 7 }} {
			s := scene{Image: volume.NewAt(volume.Box{Max: extent}, 2)}
			for i := range s.Data {
				s.Data[i] = fill()
			}
			if kinds := rulesOf(t, s.source()).Classify(s.Image, s.Box()); kinds != nil {
				t.Errorf("%v: found %v", extent, Count(kinds))
			}
		}
	}
}

func BenchmarkFindingFlaws(b *testing.B) {
	s := newScene(1, 64, 150).stars(20, 4, 2500).counted(1).scatter(Hot, 100, 6000)
	s.Shape.Depth, s.Shape.Height, s.Shape.Width = 1, 8*side, 8*side
	for b.Loop() {
		rules, _ := Survey(b.Context(), s.source())
		rules.Classify(s.Image, s.Box())
	}
}
