package main

import (
	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/solver"
)

// addSolverFlags adds the flags that pick a method and say when it stops.
func addSolverFlags(cmd *cobra.Command, s *solver.Settings) {
	section(cmd, "Stopping", func() {
		valueFlag(cmd, &s.Tol, "tol", "X", "stop at this relative error (F - F*)/F; 0 runs to a limit", optional(parseNonNegative))
		countFlag(cmd, &s.MaxIter, "max-iter", "stop after this many iterations, write the result and warn")
		valueFlag(cmd, &s.MaxTime, "max-time", "DURATION", "likewise after this long, such as 90s or 5m", parseDuration)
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
		numberFlag(cmd, &s.T0, "t0", "the momentum parameter before the first step")
		valueFlag(cmd, &s.MuF, "mu-f", "X", "the strong convexity of the smooth term", optional(parseNonNegative))
		valueFlag(cmd, &s.MuG, "mu-g", "X", "the strong convexity of the other term", optional(parseNonNegative))
		valueFlag(cmd, &s.S1, "s1", "X", "sage: how far the metric may stray from the identity", optional(parseNonNegative))
		valueFlag(cmd, &s.S2, "s2", "X", "sage: how fast that freedom shrinks", optional(parseNonNegative))
		cmd.Flags().BoolVar(&s.NoProjection, "no-projection", false, "sage: do not project the extrapolated point")
		choiceFlag(cmd, &s.Conjugacy, "conjugacy", "prox-cg's formula",
			solver.PolakRibiere, solver.FletcherReeves, solver.HestenesStiefel, solver.SlopeRatio)
		cmd.Flags().BoolVar(&s.Interleave, "interleave", false, "prox-cg: follow each line search by a plain proximal step")
		choiceFlag(cmd, &s.Inner, "inner", "what ends the inner loop of a TV proximal step",
			solver.InnerAdaptive, solver.InnerSchedule, solver.InnerFixed)
		countFlag(cmd, &s.InnerIterations, "inner-iterations", "a fixed length for that loop; too few stall or diverge")
	})
}
