package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/sys/words"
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

func (c choice[T]) texts() []string { return words.Strings(c.words) }

// choiceFlag adds a flag that takes one of the choices, which the help lists and the shell completes.
// The default is whatever value holds.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices ...T) {
	c := choice[T]{value, choices}
	cmd.Flags().Var(c, name, strings.Join(c.texts(), " | ")+": "+usage)
	complete(cmd, name, c.texts())
}

// complete makes the shell offer these words for a flag.
func complete(cmd *cobra.Command, name string, words []string) {
	must(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// funcValue is a flag that hands its text to a function, and remembers each text that it was given.
type funcValue struct {
	kind  string
	given []string
	set   func(string) error
}

func (v *funcValue) String() string {
	if len(v.given) == 0 {
		return ""
	}
	return v.given[len(v.given)-1]
}

func (v *funcValue) Type() string { return v.kind }

func (v *funcValue) Set(text string) error {
	v.given = append(v.given, text)
	return v.set(text)
}

// funcFlag adds a flag whose value the help calls kind.
func funcFlag(cmd *cobra.Command, name, kind, usage string, set func(string) error) {
	cmd.Flags().Var(&funcValue{kind: kind, set: set}, name, usage)
}

// valueFlag is funcFlag for a flag that sets one value.
func valueFlag[T any](cmd *cobra.Command, value *T, name, kind, usage string, parse func(string) (T, error)) {
	funcFlag(cmd, name, kind, usage, func(text string) (err error) {
		*value, err = parse(text)
		return err
	})
}

// numberFlag adds a flag for a finite number that is not negative.
func numberFlag(cmd *cobra.Command, value *float64, name, usage string) {
	valueFlag(cmd, value, name, "X", usage, parseNonNegative)
}

// positiveFlag adds a flag for an option whose zero value means the default, so 0 is refused.
func positiveFlag(cmd *cobra.Command, value *float64, name, usage string) {
	valueFlag(cmd, value, name, "X", usage, parsePositive)
}

// countFlag adds a flag for a whole number from 1 up.
func countFlag(cmd *cobra.Command, value *int, name, usage string) {
	valueFlag(cmd, value, name, "N", usage, parseCount)
}

// pathFlag adds a flag for a file's name.
func pathFlag(cmd *cobra.Command, path *string, name, usage string) {
	valueFlag(cmd, path, name, "FILE", usage, parsePath)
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

// refuseFlags is a usage error if a condition holds and the user gave any of the flags. The reason follows the flag's name.
func refuseFlags(cmd *cobra.Command, when bool, reason string, names ...string) error {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); when && i >= 0 {
		return usagef("--%s %s", names[i], reason)
	}
	return nil
}

// must stops at a mistake in a command's own definition.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
