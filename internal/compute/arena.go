package compute

// Cost is an amount of device memory, in bytes.
type Cost struct {
	Total, LargestBuffer int64
}

// Plus returns the cost of holding both.
func (c Cost) Plus(d Cost) Cost {
	return Cost{c.Total + d.Total, max(c.LargestBuffer, d.LargestBuffer)}
}

// Or returns what it takes to hold either of two things.
func (c Cost) Or(d Cost) Cost {
	return Cost{max(c.Total, d.Total), max(c.LargestBuffer, d.LargestBuffer)}
}

// Arena holds buffers that are released together. The zero value is ready for use.
type Arena struct {
	// Dry makes the arena only add up the cost, so that the code that allocates is also the code that plans.
	// Nothing made in a dry arena may be used, and making it leaves the backend as it was.
	Dry  bool
	Cost Cost
	held []Buffer
}

// Buffer returns a buffer of zeros.
func (a *Arena) Buffer(b Core, s Shape) Buffer {
	a.Cost = a.Cost.Plus(Cost{b.Bytes(s), b.Bytes(s)})
	if a.Dry {
		return placeholder(s)
	}
	buf := b.NewBuffer(s)
	a.held = append(a.held, buf)
	return buf
}

// Refuse fails the backend for an operator that cannot be built, and returns one that does nothing.
func (a *Arena) Refuse(b Core, err error) Operator {
	if !a.Dry {
		b.Fail(err)
	}
	return Inert{}
}

// Release frees the buffers.
func (a *Arena) Release() {
	for _, buf := range a.held {
		buf.Release()
	}
	a.held = nil
}

// placeholder stands in for a buffer in a dry arena.
type placeholder Shape

func (p placeholder) Shape() Shape { return Shape(p) }
func (placeholder) Release()       {}
