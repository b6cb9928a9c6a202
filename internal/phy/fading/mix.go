package fading

import "github.com/smflow/smflow/internal/dsp"

// Mix sets the lanes of y to the matrix times those of x, or adds that to them.
// The matrix is held row by row, and all lanes are of one length.
func Mix(y, x [][]complex64, matrix []complex64, add bool) {
	nt := len(x)
	for n := 0; n < nt; n, add = n+2, true {
		for i := 0; i < len(y); i += 2 {
			done := 0
			if n+1 < nt && i+1 < len(y) {
				kernel, length := mixPairsVector, len(y[i])
				if add {
					kernel = addMixedPairsVector
				}
				done = kernel(y[i], y[i+1][:length], x[n][:length], x[n+1][:length],
					(*[2]complex64)(matrix[i*nt+n:]), (*[2]complex64)(matrix[(i+1)*nt+n:]))
			}
			for row := i; row < min(i+2, len(y)) && done < len(y[i]); row++ {
				for column := n; column < min(n+2, nt); column++ {
					scale := dsp.AddScaled
					if !add && column == 0 {
						scale = dsp.Scale
					}
					scale(y[row][done:], x[column][done:], matrix[row*nt+column])
				}
			}
		}
	}
}
