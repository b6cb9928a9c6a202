package spell

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestClosest(t *testing.T) {
	names := []string{"nt", "nr", "m", "snr_db", "frames", "frame_bits", "ed-ml", "ed-ml-exact", "matched_filter"}
	for typed, want := range map[string]string{
		"snr": "snr_db", "snr_bd": "snr_db", "SNR-DB": "snr_db", "frame": "frames", "edml": "ed-ml", "NR": "nr", "ntt": "nt",
		"matched": "matched_filter", "x": "", "wibble": "", "": "", strings.Repeat("İ", 32): "", strings.Repeat("m", 1000): "",
	} {
		got, ok := Closest(typed, names)
		assert.Equal(t, want, got, typed)
		assert.Equal(t, want != "", ok, typed)
	}
}

func TestDistance(t *testing.T) {
	assert.Equal(t, 3, distance("kitten", "sitting"))
	assert.Equal(t, 1, distance("form", "from"))
	assert.Equal(t, 3, distance("", "abc"))
}
