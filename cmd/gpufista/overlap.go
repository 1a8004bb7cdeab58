package main

import (
	"context"
	"sync"
)

// staged is work on one file. Its stages run in this order, or else it is closed after the first.
type staged interface {
	// read says nothing. ahead tells it that the device is busy with another file.
	read(ctx context.Context, ahead bool)
	solve(ctx context.Context)
	write(c *console)
	close()
}

// overlap solves so many files in turn, and meanwhile reads the next one and writes the last. The messages come as if
// they took turns. Cancelling drops the files whose solve has not begun.
func overlap[T staged](ctx context.Context, c *console, files int, begin func(i int) T, end func(T, *console)) {
	var reading, writing sync.WaitGroup
	defer writing.Wait()
	next := begin(0)
	next.read(ctx, false)
	for i := range files {
		reading.Wait()
		file := next
		if ctx.Err() != nil {
			file.close()
			return
		}
		if i+1 < files {
			next = begin(i + 1)
			reading.Go(func() { next.read(ctx, true) })
		}
		file.solve(ctx)
		writing.Wait()
		aside, release := c.reserve()
		writing.Go(func() {
			defer release()
			file.write(aside)
			end(file, aside)
		})
	}
}
