package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []T
}

func (c choice[T]) String() string { return string(*c.value) }

func (c choice[T]) Type() string { return "WORD" }

func (c choice[T]) Set(text string) error {
	word := T(strings.ToLower(text))
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("choose from %s", strings.Join(c.texts(), ", "))
	}
	*c.value = word
	return nil
}

func (c choice[T]) texts() []string {
	texts := make([]string, len(c.words))
	for i, word := range c.words {
		texts[i] = string(word)
	}
	return texts
}

// choiceFlag adds a flag that takes one of the words, which the help lists and the shell completes.
// The default is whatever value holds.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, words ...T) {
	c := choice[T]{value, words}
	cmd.Flags().Var(c, name, strings.Join(c.texts(), " | ")+": "+usage)
	complete(cmd, name, c.texts())
}

// complete makes the shell offer these words for a flag.
func complete(cmd *cobra.Command, name string, words []string) {
	must(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// parsed is a flag that hands its text to a function.
type parsed struct {
	kind, text string
	parse      func(string) error
}

func (p *parsed) String() string { return p.text }

func (p *parsed) Type() string { return p.kind }

func (p *parsed) Set(text string) error {
	p.text = text
	return p.parse(text)
}

// parsedFlag adds a flag whose value the help calls kind.
func parsedFlag(cmd *cobra.Command, name, kind, usage string, parse func(string) error) {
	cmd.Flags().Var(&parsed{kind: kind, parse: parse}, name, usage)
}

// numberFlag adds a flag for a finite number that is not negative. Options take a pointer where 0 is
// not the default, so set receives the value.
func numberFlag(cmd *cobra.Command, name, usage string, set func(float64)) {
	parsedFlag(cmd, name, "X", usage, func(text string) error {
		x, err := parseNonNegative(text)
		set(x)
		return err
	})
}

// positiveFlag adds a flag for an option whose zero value means the default, so 0 is refused.
func positiveFlag(cmd *cobra.Command, value *float64, name, usage string) {
	parsedFlag(cmd, name, "X", usage, func(text string) (err error) {
		*value, err = parsePositive(text)
		return err
	})
}

// countFlag adds a flag for a whole number from 1 up, which may be written as 1e4.
func countFlag(cmd *cobra.Command, value *int, name, usage string) {
	parsedFlag(cmd, name, "N", usage, func(text string) error {
		x, err := parseNumber(text)
		if err != nil || x < 1 || x != math.Trunc(x) {
			return errors.New("it must be a whole number, at least 1")
		}
		*value = int(min(x, math.MaxInt32))
		return nil
	})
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

// pathFlag adds a flag for a file's name.
func pathFlag(cmd *cobra.Command, path *string, name, usage string) {
	parsedFlag(cmd, name, "FILE", usage, func(text string) error {
		if text == "-" {
			return errors.New("it must name a file, not a standard stream")
		}
		return nonEmpty(path)(text)
	})
}

// spacingFlag adds --spacing. Y,X leaves Z at 0.
func spacingFlag(cmd *cobra.Command, spacing *[3]float64, usage string) {
	parsedFlag(cmd, "spacing", "Z,Y,X", usage, func(text string) error {
		sizes, err := parseList(text, parsePositive)
		if err == nil && len(sizes) != 2 && len(sizes) != 3 {
			return errors.New("it must be Z,Y,X or Y,X")
		}
		*spacing = [3]float64{}
		copy(spacing[3-len(sizes):], sizes)
		return err
	})
}

// nonEmpty takes any text but the empty one, which an unset shell variable gives.
func nonEmpty(value *string) func(string) error {
	return func(text string) error {
		if *value = text; text == "" {
			return errors.New("it must not be empty")
		}
		return nil
	}
}

// outputFlag adds the required -o.
func outputFlag(cmd *cobra.Command, path *string, usage string) {
	cmd.Flags().StringVarP(path, "output", "o", "", usage)
	must(cmd.MarkFlagRequired("output"))
}

// arguments accepts between least and most arguments, and says what they are. A negative most sets no limit.
func arguments(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || (most >= 0 && len(args) > most) {
			return fmt.Errorf("%s takes %s, but got %d", cmd.Name(), what, len(args))
		}
		return nil
	}
}

// refuseFlags is a usage error if the user gave any of the flags. The reason follows the flag's name.
func refuseFlags(cmd *cobra.Command, reason string, names ...string) error {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			return usagef("--%s %s", name, reason)
		}
	}
	return nil
}

// must stops at a mistake in a command's own definition.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
