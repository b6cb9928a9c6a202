// Package pipe holds blocks that pass a stream through another program, for
// those who would rather write a block in Python than in Go.
//
// The program reads fixed-size binary records from its standard input until
// that ends, and writes one record to its standard output for each. It may
// buffer as it likes. The environment variable SMFLOW_STREAM describes the
// records and the stream, as JSON. The blocks differ only in their records.
package pipe
