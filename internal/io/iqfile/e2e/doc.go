// Package e2e holds the tests that take samples through the command line:
// recordings, inspect, file transfer and ZeroMQ.
package e2e
