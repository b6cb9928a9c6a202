package graph

import (
	"cmp"
	"slices"
)

// Format describes a stream. Blocks pass it downstream while they are set up,
// before any item flows.
type Format struct {
	Lanes int     // items side by side, such as one for each antenna
	Rate  float64 // items per second in each lane; 0 if unknown

	attrs []any
}

func (f Format) seconds(items int64) float64 { return float64(items) / cmp.Or(f.Rate, NominalRate) }

// Attr returns the format's attribute of type A. Attributes tell the blocks
// downstream how a stream was made, so that users need not repeat it.
func Attr[A any](f Format) (A, bool) {
	for _, attr := range f.attrs {
		if a, ok := attr.(A); ok {
			return a, true
		}
	}
	var none A
	return none, false
}

// WithAttr returns f with a as its attribute of type A.
func WithAttr[A any](f Format, a A) Format {
	f = WithoutAttr[A](f)
	f.attrs = append(f.attrs, a)
	return f
}

// WithoutAttr returns f with no attribute of type A.
func WithoutAttr[A any](f Format) Format {
	f.attrs = slices.DeleteFunc(slices.Clone(f.attrs), func(attr any) bool {
		_, ok := attr.(A)
		return ok
	})
	return f
}
