package blur

import "github.com/gpufista/gpufista/internal/compute"

// componentwise gives each component its own forward model, through buffers of one component.
type componentwise struct {
	operators      []compute.Operator
	scene, picture compute.Buffer
	copy           func(dst compute.Buffer, to int, src compute.Buffer, from int)
}

func (b Builder) componentwiseCost(c compute.ForwardModel) compute.Cost {
	one := c.Component(0)
	cost := BufferCost(b.Core.Bytes(one.Domain), b.Core.Bytes(one.Range()))
	for k := range c.ComponentPSFs {
		cost = cost.Plus(b.Cost(c.Component(k)))
	}
	return cost
}

func (b Builder) newComponentwise(c compute.ForwardModel) Pass {
	one := c.Component(0)
	p := &componentwise{scene: b.Core.NewBuffer(one.Domain), picture: b.Core.NewBuffer(one.Range()), copy: b.CopyComponent}
	for k := range c.ComponentPSFs {
		p.operators = append(p.operators, b.New(c.Component(k)))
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

func (p *componentwise) Release() {
	for _, operator := range p.operators {
		operator.Release()
	}
	p.scene.Release()
	p.picture.Release()
}
