package main

import (
	"fmt"
	"math"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

const (
	// barDelay spares quick jobs a flicker.
	barDelay    = 250 * time.Millisecond
	barInterval = 100 * time.Millisecond
	barSteps    = 1000
	barWidth    = 20
)

// progressBar shows on a terminal how far the error has fallen towards the tolerance.
type progressBar struct {
	console *console
	// maxIter and maxTime are the user's limits, or 0.
	maxIter int
	maxTime time.Duration

	mu       sync.Mutex
	bar      *progressbar.ProgressBar
	start    time.Time
	nextDraw time.Time
	reached  float64
	// waiting redraws the bar until the first iteration, and is nil afterwards.
	waiting *time.Timer
}

// showProgress returns the callback for a job's Progress, nil unless there is a terminal to draw
// on or a listener, and a function that removes the bar.
func showProgress(c *console, limits solver.Settings) (update func(restore.Progress), stop func()) {
	if !c.terminal && c.listener == nil || c.quiet {
		return nil, func() {}
	}
	now := time.Now()
	b := &progressBar{console: c, maxIter: limits.MaxIter, maxTime: limits.MaxTime, start: now, nextDraw: now.Add(barDelay)}
	b.bar = progressbar.NewOptions(barSteps,
		progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetWidth(barWidth), progressbar.OptionSetPredictTime(false),
		progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = time.AfterFunc(time.Second, b.wait)
	return b.update, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.stopWaiting()
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.erase != nil {
			c.erase()
			c.erase = nil
		}
	}
}

// wait shows that the program is alive while it builds kernels and chooses lambda.
func (b *progressBar) wait() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting != nil {
		b.draw("setting up, " + time.Since(b.start).Round(time.Second).String())
		b.waiting.Reset(time.Second)
	}
}

func (b *progressBar) stopWaiting() {
	if b.waiting != nil {
		b.waiting.Stop()
		b.waiting = nil
	}
}

func (b *progressBar) update(p restore.Progress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stopWaiting()
	now := time.Now()
	if now.Before(b.nextDraw) {
		return
	}
	b.nextDraw = now.Add(barInterval)
	if fraction := b.fraction(p); fraction > b.reached {
		b.reached = fraction
	}
	b.draw(describeProgress(p, now.Sub(b.start)))
}

func (b *progressBar) draw(text string) {
	if tell := b.console.listener; tell != nil {
		tell(event{Kind: progressEvent, Text: text, Fraction: min(b.reached, 1)})
		return
	}
	// A line that wraps could not be erased.
	if columns, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil {
		text = text[:min(len(text), max(columns-barWidth-12, 0))]
	}

	b.console.mu.Lock()
	defer b.console.mu.Unlock()
	b.console.erase = func() { _ = b.bar.Clear() }
	b.bar.Describe(text)
	_ = b.bar.Set(min(int(b.reached*barSteps), barSteps-1))
}

// fraction guesses the share of the job that is done. The error of these methods falls about as
// 1/k^2, so the share of the iterations is the root of the tolerance over the error.
func (b *progressBar) fraction(p restore.Progress) float64 {
	var solve float64
	if _, e := errorOf(p); e > 0 {
		solve = math.Sqrt(p.Tol / e)
	}
	if b.maxIter > 0 {
		solve = max(solve, float64(p.Iterations)/float64(b.maxIter))
	}
	part := (float64(p.Tile) + min(solve, 1)) / float64(max(p.Tiles, 1))
	job := (float64(p.Part) + part) / float64(max(p.Parts, 1))
	if b.maxTime > 0 {
		job = max(job, float64(time.Since(b.start))/float64(b.maxTime))
	}
	return job
}

func errorOf(p restore.Progress) (name string, value float64) {
	if !math.IsNaN(p.Gap) {
		return "gap", p.Gap
	}
	return "error about", p.Estimate
}

func describeProgress(p restore.Progress, elapsed time.Duration) string {
	var phrases []string
	if p.Parts > 1 {
		phrases = append(phrases, fmt.Sprintf("part %d/%d", p.Part+1, p.Parts))
	}
	if p.Tiles > 1 {
		phrases = append(phrases, fmt.Sprintf("tile %d/%d", min(p.Tile+1, p.Tiles), p.Tiles))
	}
	if name, e := errorOf(p); e > 0 && !math.IsInf(e, 0) {
		phrases = append(phrases, fmt.Sprintf("%s %.1e", name, e))
	}
	if p.Iterations > 0 {
		phrases = append(phrases, fmt.Sprintf("iteration %d", p.Iterations))
	}
	return strings.Join(append(phrases, elapsed.Round(time.Second).String()), ", ")
}
