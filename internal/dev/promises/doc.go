// Package promises holds the test that whatever a release offered on its
// command line is still there. Each folder of testvectors/released lists that in
// surface.txt, which the released binary itself gave:
//
//	go test ./internal/dev/promises -record BINARY -release COMMIT
package promises
