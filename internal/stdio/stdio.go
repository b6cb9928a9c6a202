// Package stdio tells blocks what "-" stands for, so that the command line can
// run within a test or a larger program.
package stdio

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

// With returns a context that carries the three streams.
func With(ctx context.Context, in io.Reader, out, err io.Writer) context.Context {
	return context.WithValue(ctx, key{}, streams{in, out, err})
}

func from(ctx context.Context) streams {
	if s, ok := ctx.Value(key{}).(streams); ok {
		return s
	}
	return streams{os.Stdin, os.Stdout, os.Stderr}
}

// In returns the context's standard input, or else the process's.
func In(ctx context.Context) io.Reader { return from(ctx).in }

// Out returns the context's standard output, or else the process's.
func Out(ctx context.Context) io.Writer { return from(ctx).out }

// Err returns the context's standard error, or else the process's.
func Err(ctx context.Context) io.Writer { return from(ctx).err }
