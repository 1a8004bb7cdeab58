package blur

import (
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

// Builder makes forward models from the passes of one backend.
type Builder struct {
	Core  compute.Core
	Rates Rates

	Direct, FFT func(*compute.Arena, Stencil) compute.Operator
	Bin         func(Binning) compute.Operator
	// CopyComponent copies one component between buffers of one extent.
	CopyComponent func(dst compute.Buffer, to int, src compute.Buffer, from int)
}

// New implements compute.Operators.NewForwardModel.
func (b Builder) New(a *compute.Arena, c compute.ForwardModel) compute.Operator {
	if err := c.Check(); err != nil {
		return a.Refuse(b.Core, err)
	}
	if c.ComponentPSFs != nil {
		return b.newChain(a, c, nil, b.newComponentwise(a, c))
	}
	plan, err := newPlan(c, b.Rates, b.Core.Info().Epsilon)
	if err != nil {
		return a.Refuse(b.Core, err)
	}
	correlation := b.Direct
	if plan.route == compute.FFTRoute {
		correlation = b.FFT
	}
	var passes []compute.Operator
	for _, s := range plan.stencils {
		passes = append(passes, correlation(a, s))
	}
	if plan.binning != nil {
		passes = append(passes, b.Bin(*plan.binning))
	}
	return b.newChain(a, c, plan.stencils, passes...)
}

// chain runs passes in turn.
type chain struct {
	core     compute.Core
	from, to compute.Shape
	passes   []compute.Operator
	// Pass i maps images[i] to images[i+1]. The first and the last are the caller's.
	images []compute.Buffer
}

// newChain joins the passes of a forward model, which begin with those of the stencils.
func (b Builder) newChain(a *compute.Arena, c compute.ForwardModel, stencils []Stencil, passes ...compute.Operator) *chain {
	images := make([]compute.Buffer, len(passes)+1)
	for i := range len(passes) - 1 {
		images[i+1] = a.Buffer(b.Core, stencils[i].Out())
	}
	return &chain{b.Core, c.Domain, c.Range(), passes, images}
}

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

// connect puts the caller's buffers at the ends of the chain, and reports whether they fit.
func (c *chain) connect(scene, picture compute.Buffer) bool {
	if scene.Shape() != c.from || picture.Shape() != c.to {
		c.core.Fail(fmt.Errorf("a forward model from %v to %v was given buffers of %v and %v", c.from, c.to, scene.Shape(), picture.Shape()))
		return false
	}
	c.images[0], c.images[len(c.passes)] = scene, picture
	return true
}

// componentwise gives each component its own forward model, through buffers of one component.
type componentwise struct {
	operators      []compute.Operator
	scene, picture compute.Buffer
	copy           func(dst compute.Buffer, to int, src compute.Buffer, from int)
}

func (b Builder) newComponentwise(a *compute.Arena, c compute.ForwardModel) compute.Operator {
	one := c.Component(0)
	p := &componentwise{scene: a.Buffer(b.Core, one.Domain), picture: a.Buffer(b.Core, one.Range()), copy: b.CopyComponent}
	for k := range c.ComponentPSFs {
		p.operators = append(p.operators, b.New(a, c.Component(k)))
	}
	return p
}

func (p *componentwise) Apply(dst, src compute.Buffer) {
	for k, operator := range p.operators {
		p.copy(p.scene, 0, src, k)
		operator.Apply(p.picture, p.scene)
		p.copy(dst, k, p.picture, 0)
	}
}

func (p *componentwise) Adjoint(dst, src compute.Buffer) {
	for k, operator := range p.operators {
		p.copy(p.picture, 0, src, k)
		operator.Adjoint(p.scene, p.picture)
		p.copy(dst, k, p.scene, 0)
	}
}
