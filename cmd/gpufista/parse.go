package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// optional adapts a parser to an option that is a pointer, because 0 is not its default.
func optional(parse func(string) (float64, error)) func(string) (*float64, error) {
	return func(text string) (*float64, error) {
		x, err := parse(text)
		return &x, err
	}
}

func parseNumber(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, errors.New("it must be a finite number")
	}
	return x, nil
}

func parseNonNegative(text string) (float64, error) {
	x, err := parseNumber(text)
	if x < 0 {
		return 0, errors.New("it must not be negative")
	}
	return x, err
}

func parsePositive(text string) (float64, error) {
	x, err := parseNumber(text)
	if err == nil && x <= 0 {
		return 0, errors.New("it must be above 0")
	}
	return x, err
}

// parseList reads numbers that commas separate.
func parseList(text string, parse func(string) (float64, error)) ([]float64, error) {
	var values []float64
	for field := range strings.SplitSeq(text, ",") {
		x, err := parse(field)
		if err != nil {
			return nil, err
		}
		values = append(values, x)
	}
	return values, nil
}

// parseCount also takes a form such as 1e4.
func parseCount(text string) (int, error) {
	x, err := parseNumber(text)
	if err != nil || x < 1 || x != math.Trunc(x) {
		return 0, errors.New("it must be a whole number, at least 1")
	}
	return int(min(x, math.MaxInt32)), nil
}

// parseSpacing leaves Z at 0 if it is given only Y,X.
func parseSpacing(text string) (spacing [3]float64, err error) {
	sizes, err := parseList(text, parsePositive)
	if err == nil && len(sizes) != 2 && len(sizes) != 3 {
		return spacing, errors.New("it must be Z,Y,X or Y,X")
	}
	copy(spacing[3-len(sizes):], sizes)
	return spacing, err
}

// parseDuration takes Go's notation, or a bare number of seconds.
func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if seconds, notBare := parsePositive(text); notBare == nil {
		d, err = time.Duration(math.Ceil(min(seconds, math.MaxInt32)*float64(time.Second))), nil
	}
	if err != nil || d <= 0 {
		return 0, errors.New("it must be a time above 0, such as 90s or 5m")
	}
	return d, nil
}

func parseSize(text string) (int64, error) {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes == 0 || bytes > math.MaxInt64 {
		return 0, errors.New("give a size above zero, such as 512MiB or 2GB")
	}
	return int64(bytes), nil
}

// parseText takes any text but the empty one, which an unset shell variable gives.
func parseText(text string) (string, error) {
	if text == "" {
		return "", errors.New("it must not be empty")
	}
	return text, nil
}

// parseWord takes a word that the library checks, in either case.
func parseWord[T ~string](text string) (T, error) {
	word, err := parseText(strings.ToLower(text))
	return T(word), err
}

func parsePath(text string) (string, error) {
	if text == "-" {
		return "", errors.New("it must name a file, not a standard stream")
	}
	return parseText(text)
}
