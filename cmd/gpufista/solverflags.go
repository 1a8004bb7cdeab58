package main

import (
	"errors"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/solver"
)

// addSolverFlags adds the flags that pick a method and say when it stops.
func addSolverFlags(cmd *cobra.Command, s *solver.Settings) {
	section(cmd, "Stopping", func() {
		numberFlag(cmd, "tol", "stop at this relative error (F - F*)/F; 0 runs to a limit", func(x float64) { s.Tol = &x })
		countFlag(cmd, &s.MaxIter, "max-iter", "stop after this many iterations, write the result and warn")
		parsedFlag(cmd, "max-time", "DURATION", "likewise after this long, such as 90s or 5m", func(text string) (err error) {
			s.MaxTime, err = parseDuration(text)
			return err
		})
	})
	section(cmd, "Solver", func() {
		s.Method = solver.Auto
		choiceFlag(cmd, &s.Method, "solver", "the method", solver.Methods()...)
		choiceFlag(cmd, &s.Backtracking, "backtracking", "the rule for the step", solver.Adaptive, solver.Armijo, solver.NoBacktracking)
		choiceFlag(cmd, &s.Restart, "restart", "when to drop the momentum", solver.NoRestart, solver.FunctionRestart, solver.GradientRestart)
		cmd.Flags().BoolVar(&s.Monotone, "monotone", false, "never let the objective rise")
		positiveFlag(cmd, &s.Lipschitz, "lipschitz", "L0, the inverse of the first step")
		positiveFlag(cmd, &s.Rho, "rho", "a rejected step is multiplied by this, below 1")
		positiveFlag(cmd, &s.Delta, "delta", "adaptive backtracking divides the step by this, at most 1")
		numberFlag(cmd, "t0", "the momentum parameter before the first step", func(x float64) { s.T0 = x })
		numberFlag(cmd, "mu-f", "the strong convexity of the smooth term", func(x float64) { s.MuF = &x })
		numberFlag(cmd, "mu-g", "the strong convexity of the other term", func(x float64) { s.MuG = &x })
		numberFlag(cmd, "s1", "sage: how far the metric may stray from the identity", func(x float64) { s.S1 = &x })
		numberFlag(cmd, "s2", "sage: how fast that freedom shrinks", func(x float64) { s.S2 = &x })
		cmd.Flags().BoolVar(&s.NoProjection, "no-projection", false, "sage: do not project the extrapolated point")
		choiceFlag(cmd, &s.Conjugacy, "conjugacy", "prox-cg's formula",
			solver.PolakRibiere, solver.FletcherReeves, solver.HestenesStiefel, solver.SlopeRatio)
		cmd.Flags().BoolVar(&s.Interleave, "interleave", false, "prox-cg: follow each line search by a plain proximal step")
		choiceFlag(cmd, &s.Inner, "inner", "what ends the inner loop of a TV proximal step",
			solver.InnerAdaptive, solver.InnerSchedule, solver.InnerFixed)
		countFlag(cmd, &s.InnerIterations, "inner-iterations", "a fixed length for that loop; too few stall or diverge")
	})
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
