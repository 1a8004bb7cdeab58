package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []T
}

func (c choice[T]) String() string { return string(*c.value) }

func (c choice[T]) Type() string { return "word" }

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
	cmd.Flags().Var(c, name, usage+": "+strings.Join(c.texts(), ", "))
	must(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.texts(), cobra.ShellCompDirectiveNoFileComp)))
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
