// Package rare helps to estimate very small error rates, in two ways.
//
// A [Sampler] draws gains and noise where ED-ML errs, for independent Rayleigh
// fading and a receiver that knows the channel's magnitudes.
//
// For any other link, a [Scorer] ranks fades, a [Ladder] sorts them into strata,
// and a [Descent] draws fades from each stratum and tells how likely that is. The
// link itself must then be run on those fades.
package rare
