package flowgraphs_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// combination is a link on a fixed channel, drawn at random.
type combination struct {
	flowgraph string
	// shared suits symbols too, and framed only the framed link.
	shared, framed string
	frameBits      int
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawCombination(t *testing.T, random *rand.Rand) combination {
	nt, nr := pick(random, 1, 2, 2, 4, 4), pick(random, 1, 2, 3)
	c := combination{flowgraph: "impaired", frameBits: pick(random, 600, 4000, 20000, 60000)}
	alphabet := pick(random, "m=2", "m=4", "modulation=qam m=4", "modulation=qam m=16", "modulation=psk m=8")
	detector, active := "c-ml", pick(random, 1, 1, max(1, nt-1), nt)
	if strings.HasPrefix(alphabet, "m=") {
		detector = pick(random, "c-ml", "ed-ml", "ed-ml-exact")
	} else if nt == 2 && active == 1 && nr > 1 {
		alphabet += pick(random, "", " codebook=multiplex")
	}
	var rows []string
	for range nr {
		var gains []string
		for range nt {
			gain := cmplx.Rect(0.5+random.Float64(), 2*math.Pi*random.Float64())
			gains = append(gains, fmt.Sprintf(`"%.2f%+.2fj"`, real(gain), imag(gain)))
		}
		rows = append(rows, "["+strings.Join(gains, ",")+"]")
	}
	c.shared = fmt.Sprintf("nt=%d nr=%d active=%d %s detector=%s fading=fixed matrix=[%s] seed=%d",
		nt, nr, active, alphabet, detector, strings.Join(rows, ","), random.IntN(1000))
	c.framed = fmt.Sprintf("frame_bits=%d sps=%d rolloff=%g", c.frameBits, pick(random, 4, 5), pick(random, 0.35, 0.5, 1))
	if detector != "c-ml" && random.IntN(3) == 0 {
		c.flowgraph = "envelope"
	} else {
		c.framed += fmt.Sprintf(" carrier_hz=%g clock_ppm=%g dc_db=-inf adc_bits=0", pick(random, 0, 700, -20e3), pick(random, 0.0, 20))
	}
	if (c.flowgraph == "impaired" || active == 1) && random.IntN(3) == 0 {
		c.framed += " gap=20 known=" + writeTraining(t, random, nt)
	} else {
		c.framed += fmt.Sprintf(" training=%d", 20*nt)
	}
	return c
}

// writeTraining writes a user's frame, in which the antennas send on-off symbols in turn.
func writeTraining(t *testing.T, random *rand.Rand, nt int) (path string) {
	var text strings.Builder
	for k := range 48 * max(2, nt) {
		row := slices.Repeat([]string{"0"}, nt)
		row[k/48%nt] = pick(random, "0", "1.4", "-1.4")
		text.WriteString(strings.Join(row, ",") + "\n")
	}
	path = filepath.Join(t.TempDir(), "known.csv")
	require.NoError(t, os.WriteFile(path, []byte(text.String()), 0o600))
	return path
}

// Each framed link must err as symbols does on the same channel, within a decibel and
// four standard deviations of the two counts. No finding may blame the radios.
func TestFramedLinksErrAsSymbolsDoesInAnyCombination(t *testing.T) {
	draws, symbols := 16, 40_000.0
	if testing.Short() {
		draws = 4
	}
	for draw := range draws {
		random := rand.New(rand.NewPCG(uint64(draw), 21))
		c := drawCombination(t, random)
		ideal := func(snrDB, symbols float64) float64 {
			return run(t, "symbols", "%s snr_db=%g symbols=%g", c.shared, snrDB, symbols).rate()
		}
		// The lowest SNR at which frames are found and few symbols are wrong.
		snrDB := 9.0
		for snrDB < 36 && ideal(snrDB, 2000) > 0.05 {
			snrDB += 3
		}
		frames := max(8, 200_000/c.frameBits)
		settings := fmt.Sprintf("%s %s snr_db=%g frames=%d", c.shared, c.framed, snrDB, min(frames, 60))
		r := diagnose(t, c.flowgraph, settings)
		settings = c.flowgraph + " " + settings
		assert.Zero(t, r.FramesLost, settings)
		chance := func(rate float64) float64 {
			return 4 * math.Sqrt((rate+1/symbols)*(1/symbols+1/float64(r.Symbols)))
		}
		worst, best := ideal(snrDB-1, symbols), ideal(snrDB+1, symbols)
		assert.Less(t, r.rate(), worst+chance(worst), settings)
		assert.Greater(t, r.rate(), best-chance(best), settings)
		assert.Subset(t, []string{"alike_gains"}, r.codes, settings)
	}
}
