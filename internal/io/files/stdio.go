// Package files holds what every reader and writer of files needs. It also says
// what "-" stands for, so that the command line can run within another program.
package files

import (
	"context"
	"io"
	"os"
)

type streams struct {
	in       io.Reader
	out, err io.Writer
}

type key struct{}

// WithStandard returns a context that carries the three streams.
func WithStandard(ctx context.Context, in io.Reader, out, err io.Writer) context.Context {
	return context.WithValue(ctx, key{}, streams{in, out, err})
}

func from(ctx context.Context) streams {
	if s, ok := ctx.Value(key{}).(streams); ok {
		return s
	}
	return streams{os.Stdin, os.Stdout, os.Stderr}
}

// Stdin returns the context's standard input, or else the process's.
func Stdin(ctx context.Context) io.Reader { return from(ctx).in }

// Stdout returns the context's standard output, or else the process's.
func Stdout(ctx context.Context) io.Writer { return from(ctx).out }

// Stderr returns the context's standard error, or else the process's.
func Stderr(ctx context.Context) io.Writer { return from(ctx).err }
