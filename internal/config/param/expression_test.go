package param

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func calculate(text string) (Value, error) {
	vars := map[string]Value{"nt": Int(4), "snr_db": Word("12.5"), "count": Int(3), "quiet": Float(math.Inf(1)), "name": String("a"), "huge": Int(1<<53 + 1)}
	return Evaluate(text, func(name string) (Value, error) { return vars[name], nil })
}

func TestExpressionsAreArithmetic(t *testing.T) {
	for text, want := range map[string]Value{
		"snr_db + 3": Float(15.5), "64 / nt": Int(16), "7 / 2": Float(3.5), "-2^2": Int(-4), "2 ** 3 ** 2": Int(512), "2^-1": Float(0.5),
		"7 % nt": Int(3), "10*log10(100) − 1": Int(19), "max(1, nt, count)": Int(4), "floor(pi) * (1 + 1)": Int(6), "1e3": Int(1000),
		"quiet - 3": Float(math.Inf(1)), "4000000000 * 4000000000": Float(1.6e19), "log2(nt)": Int(2),
	} {
		got, err := calculate(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

func TestAnythingElseIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"1/0": "no finite value", "sqrt(-1)": "no finite value", "10^400": "no finite value", "nt +": "cannot be read", "": "cannot be read",
		"nt > 2 ? 1 : 2": "not arithmetic", "1..1000000000": "not arithmetic", `"a" + "b"`: "not arithmetic", "nt.x": "not arithmetic",
		"repeat('a', 1e9)": "unknown function", "lg10(2)": `did you mean "log10"`, "sqrt(1, 2)": "one number", "min(1)": "two numbers",
		"snr": "unknown variable", "name + 1": "not a number", "huge + 1": "too large", "$nt + 1": "without it", "7 // 2": "floor",
		strings.Repeat("1+", 300) + "1": "limit of 512",
	} {
		_, err := calculate(text)
		require.ErrorContains(t, err, want, text)
	}
}
