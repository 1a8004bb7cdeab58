package gpu

import (
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

// afterReset is how much shorter launches are once a watchdog has struck.
const afterReset = 8

// Err reports the first failure.
func (b *backend) Err() error { return b.err }

// Fail implements compute.Core.
func (b *backend) Fail(err error) { b.fail(err) }

// fail keeps the first failure, and reports whether there is one. A nil error changes nothing.
func (b *backend) fail(err error) bool {
	if b.err == nil && err != nil {
		b.err = fmt.Errorf("%s: %w", b.device.Name, b.diagnose(err))
	}
	return b.err != nil
}

func (b *backend) diagnose(err error) error {
	status, fromDriver := errors.AsType[driver.Status](err)
	if !fromDriver {
		return err
	}
	_ = b.queue.Finish() // A command that was queued after the one that failed may fail too.
	b.lost = b.ping() != nil
	switch {
	case b.lost && b.reopened:
		return fmt.Errorf("the device was lost a second time: %w", err)
	case b.lost:
		return fmt.Errorf("%w: %w", compute.ErrReset, err)
	case meansNoMemory(status):
		return fmt.Errorf("%w: %w", compute.ErrOutOfMemory, err)
	}
	return err
}

// meansNoMemory includes OutOfResources, which is how several drivers report a late allocation.
func meansNoMemory(s driver.Status) bool {
	return s == driver.AllocationFailure || s == driver.OutOfResources ||
		s == driver.OutOfHostMemory || s == driver.InvalidBufferSize
}

// ping tells a reset of the device from a lack of memory, which drivers report with the same code. It writes to a
// buffer that the device has had from the start.
func (b *backend) ping() error { return b.queue.Write(b.sums.totals.memory, 0, []float32{0}) }

// Reset clears a failure and forgets the pending sums. A device that was lost is opened again, but only once.
func (b *backend) Reset() {
	switch {
	case b.queue == nil || b.lost && b.reopened:
	case b.lost:
		b.reopen()
	default:
		b.err = nil
		b.sums.forget()
		b.finish()
	}
}

func (b *backend) reopen() {
	_ = b.disconnect() // A lost context may refuse even this.
	b.reopened = true
	b.launchBytes /= afterReset
	if err := b.connect(); err != nil {
		b.err = fmt.Errorf("%s: the device was lost, and cannot be opened again: %w", b.device.Name, err)
		return
	}
	b.err, b.lost = nil, false
}
