package volume

import "sync"

// Behind returns a visitor that leaves copies of its rows to another core, in their order. finish waits for the last.
func Behind(visit RowVisitor) (queue RowVisitor, finish func()) {
	// A batch is worth waking a core for, and all of them stay in its cache.
	const batches, batchSamples = 4, 1 << 15
	type batch struct {
		visits  []func()
		samples []float64
	}
	free, full := make(chan batch, batches), make(chan batch, batches)
	for range batches - 1 {
		free <- batch{}
	}
	var visiting sync.WaitGroup
	visiting.Go(func() {
		for b := range full {
			for _, row := range b.visits {
				row()
			}
			free <- batch{b.visits[:0], b.samples[:0]}
		}
	})
	var b batch
	queue = func(component int, start [3]int, row []float64) {
		b.samples = append(b.samples, row...)
		kept := b.samples[len(b.samples)-len(row):]
		if b.visits = append(b.visits, func() { visit(component, start, kept) }); len(b.samples) >= batchSamples {
			full <- b
			b = <-free
		}
	}
	return queue, func() {
		full <- b
		close(full)
		visiting.Wait()
	}
}
