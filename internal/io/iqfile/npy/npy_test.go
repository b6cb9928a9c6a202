package npy

import (
	"bytes"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/sample"
)

func FuzzParse(f *testing.F) {
	f.Add(Build(sample.CF32, 2, 1000))
	f.Add(Build(sample.CF64, 64, 1<<60))
	f.Add([]byte(magic + "\x01\x00\x50\x00{'descr': [('i', '<i2'), ('q', '<i2')], 'fortran_order': False, 'shape': (9L,)}   "))
	f.Fuzz(func(t *testing.T, file []byte) {
		h, err := Parse(bytes.NewReader(file))
		if err != nil {
			return
		}
		require.True(t, h.Type.Known() && h.Offset <= int64(len(file)), "%+v", h)
		size := big.NewInt(int64(h.Type.Size()))
		for _, n := range h.Shape {
			require.GreaterOrEqual(t, n, int64(0))
			size.Mul(size, big.NewInt(max(n, 1)))
		}
		require.True(t, size.IsInt64(), "%+v", h)
	})
}
