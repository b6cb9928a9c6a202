// Package e2e tests sweep, plot and merge as processes: with signals, on a
// terminal and under real Slurm. It holds only tests.
package e2e
