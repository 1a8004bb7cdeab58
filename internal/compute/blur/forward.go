package blur

import (
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

// Pass is one linear step of a forward model on a backend.
type Pass interface {
	Apply(dst, src compute.Buffer)
	Adjoint(dst, src compute.Buffer)
	Release()
}

// Recipe is a pass that has been sized but not yet built.
type Recipe struct {
	Cost  compute.Cost
	Build func() Pass
}

// Builder makes forward models from the passes of one backend.
type Builder struct {
	Core  compute.Core
	Rates Rates
	// Fail records an error in the backend.
	Fail func(error)

	Direct, FFT func(Stencil) Recipe
	Bin         func(Binning) Recipe
	// CopyComponent copies one component between buffers of one extent.
	CopyComponent func(dst compute.Buffer, to int, src compute.Buffer, from int)
}

// recipes returns the passes of a forward model, and the shapes of the images between them.
func (b Builder) recipes(c compute.ForwardModel) (recipes []Recipe, between []compute.Shape, err error) {
	plan, err := NewPlan(c, b.Rates, b.Core.Info().Epsilon)
	if err != nil {
		return nil, nil, err
	}
	recipeOf := b.Direct
	if plan.Route == compute.FFTRoute {
		recipeOf = b.FFT
	}
	for _, s := range plan.Stencils {
		recipes, between = append(recipes, recipeOf(s)), append(between, s.Out())
	}
	if plan.Binning != nil {
		recipes = append(recipes, b.Bin(*plan.Binning))
	}
	return recipes, between[:len(recipes)-1], nil
}

// Cost returns the memory that New would take. A forward model that cannot be built takes none.
func (b Builder) Cost(c compute.ForwardModel) (cost compute.Cost) {
	if c.ComponentPSFs != nil {
		return b.componentwiseCost(c)
	}
	recipes, between, err := b.recipes(c)
	if err != nil {
		return cost
	}
	for _, recipe := range recipes {
		cost = cost.Plus(recipe.Cost)
	}
	for _, shape := range between {
		cost = cost.Plus(BufferCost(b.Core.Bytes(shape)))
	}
	return cost
}

// BufferCost returns the cost of buffers of these sizes in bytes.
func BufferCost(sizes ...int64) (cost compute.Cost) {
	for _, size := range sizes {
		cost = cost.Plus(compute.Cost{Total: size, LargestBuffer: size})
	}
	return cost
}

// New builds a forward model. One that cannot be built fails the backend and does nothing.
func (b Builder) New(c compute.ForwardModel) compute.Operator {
	op := &chain{from: c.Domain, to: c.Range()}
	if c.ComponentPSFs != nil && c.Check() == nil {
		op.passes, op.images, op.fail = []Pass{b.newComponentwise(c)}, make([]compute.Buffer, 2), b.Fail
		return op
	}
	recipes, between, err := b.recipes(c)
	if err != nil {
		b.Fail(err)
		return op
	}
	for _, recipe := range recipes {
		op.passes = append(op.passes, recipe.Build())
	}
	op.images = make([]compute.Buffer, len(recipes)+1)
	for i, shape := range between {
		op.images[i+1] = b.Core.NewBuffer(shape)
	}
	op.fail = b.Fail
	return op
}

// chain runs passes in turn. Pass i maps images[i] to images[i+1]; the first and last are the caller's.
type chain struct {
	from, to compute.Shape
	passes   []Pass
	images   []compute.Buffer
	fail     func(error)
}

func (c *chain) Domain() compute.Shape { return c.from }
func (c *chain) Range() compute.Shape  { return c.to }

func (c *chain) Apply(dst, src compute.Buffer) {
	if !c.connect(src, dst) {
		return
	}
	for i, pass := range c.passes {
		pass.Apply(c.images[i+1], c.images[i])
	}
}

func (c *chain) Adjoint(dst, src compute.Buffer) {
	if !c.connect(dst, src) {
		return
	}
	for i, pass := range slices.Backward(c.passes) {
		pass.Adjoint(c.images[i], c.images[i+1])
	}
}

// connect puts the caller's buffers at the ends of the chain, and reports whether it can run.
func (c *chain) connect(scene, picture compute.Buffer) bool {
	if len(c.passes) == 0 {
		return false
	}
	if scene.Shape() != c.from || picture.Shape() != c.to {
		c.fail(fmt.Errorf("a forward model from %v to %v was given buffers of %v and %v", c.from, c.to, scene.Shape(), picture.Shape()))
		return false
	}
	c.images[0], c.images[len(c.passes)] = scene, picture
	return true
}

func (c *chain) Release() {
	for i, pass := range c.passes {
		pass.Release()
		if i > 0 {
			c.images[i].Release()
		}
	}
	c.passes, c.images = nil, nil
}
