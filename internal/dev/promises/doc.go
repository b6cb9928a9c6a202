// Package promises holds the test that whatever a release offered on its
// command line is still there. testvectors/README.md says how to add a release.
package promises
