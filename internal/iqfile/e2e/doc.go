// Package e2e holds the tests that take recordings through the command line:
// tx_file, rx_file and inspect.
package e2e
