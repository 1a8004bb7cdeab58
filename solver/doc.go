// Package solver minimises F = f + g, where f is convex and smooth and g is convex with a proximal
// map, by forward-backward methods: GFISTA, SAGE-FISTA, Free-FISTA, FISTA and their baselines.
//
// State a [Problem] and call [Minimize]. The zero [Settings] need no Lipschitz constant and no
// tuning. Naming a [Method] gives the form in its paper, which the other settings then vary.
//
// # Stopping
//
// A solve ends as [Converged] when the relative error (F - F*)/|F| is at most Settings.Tol. With a
// duality gap that is certified, and Result.Gap holds the bound. Without one it is estimated from
// the way the objective has been falling, and Result.Estimate holds the figure. A solve that makes
// no progress at the precision of its arithmetic ends as [Stalled].
//
// Reaching a limit and being cancelled are outcomes, not errors: the result is usable, and its
// [Status] says why it is not final.
package solver
