package e2e

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// ownFrame writes a frame with a preamble, training for two antennas, and pilots within the payload.
func ownFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var rows strings.Builder
	for k := range 96 {
		symbol := []string{"1", "-1", "1i", "-1i"}[random.IntN(4)]
		rows.WriteString([]string{symbol + ",0\n", "0," + symbol + "\n"}[k/48])
	}
	payload := strings.Repeat("nan,nan\n", 30)
	put(t, "known.csv", []byte(rows.String()+payload+"1,0\n0,1\n"+payload))
}

const ownCodebook = "1,0\n0,1\n-1,0.5i\n0.5,-1\n"

func TestSigMFCarriesAnOwnFrameAndACodebook(t *testing.T) {
	for _, settings := range [][]string{
		{"known=known.csv", "frame_bits=180", "gap=25"},
		{"known=known.csv", "frame_bits=180", "levels=1,2,4,8"},
		{"codebook=words.csv", "frame_bits=300"},
		{"codebook=multiplex", "modulation=qam", "frame_bits=300"},
		{"codebook=words.csv", "known=known.csv", "frame_bits=120"},
	} {
		t.Chdir(t.TempDir())
		ownFrame(t)
		put(t, "words.csv", []byte(ownCodebook))
		transmit(t, append(settings, "sps=4", "seed=7")...)
		require.NoError(t, os.Remove("known.csv"))
		require.NoError(t, os.Remove("words.csv"))
		o := run(t, "rx_file", "detector=c-ml")
		assert.Equal(t, counts{Found: 3}, o.counts(t), settings)
		assert.Positive(t, decode[struct {
			Results struct{ BER struct{ Bits int } }
		}](t, o).Results.BER.Bits, settings)
	}
}

func TestMetadataCannotNameAFileOrAnImpossibleFrame(t *testing.T) {
	t.Chdir(t.TempDir())
	for key, want := range map[string]string{
		`"smflow:codebook": "secret.npy"`:                "smflow:codebook",
		`"smflow:known": "secret.npy"`:                   "smflow:known",
		`"smflow:known": ["1 0", "1", "payload 5"]`:      "in entry 1",
		`"smflow:known": ["1 0", "payload 99999999999"]`: "in entry 1",
		`"smflow:known": ["payload 5"]`:                  "in entry 0",
		`"smflow:known": []`:                             "has no payload",
	} {
		transmit(t, small...)
		edit(t, "tx.sigmf-meta", `"smflow:nt"`, key+`, "smflow:nt"`)
		o := run(t, "rx_file")
		assert.Equal(t, 2, o.code, key)
		assert.Contains(t, o.stderr, want)
	}
}

func TestARecordingOfTheUsersDataIsNotCountedAgainstASeed(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "bits.csv", []byte(strings.Repeat("1\n1\n0\n", 100)))
	transmit(t, append(small, "sent=bits.csv")...)
	assert.Equal(t, counts{Found: 3}, run(t, "rx_file").counts(t))
	assert.Equal(t, counts{Found: 3}, run(t, "rx_file", "sent=bits.csv").counts(t))
}

func TestARecordingsSeedReachesACounterThatTakesNoVariable(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "seed=9")
	put(t, "own.toml", []byte(`version = 1
connect = ["source -> rx -> detector -> ber"]
[blocks]
source = {type = "file_source", path = "tx"}
rx = {type = "receiver"}
detector = {type = "ed-ml"}
ber = {type = "counter"}
`))
	assert.Equal(t, counts{Found: 3}, run(t, "own.toml").counts(t))
}

func globalKeys(t *testing.T, name string) map[string]json.RawMessage {
	var meta struct{ Global map[string]json.RawMessage }
	require.NoError(t, json.Unmarshal(get(t, name), &meta))
	return meta.Global
}

func TestSymbolsAreLabelledAsOneSampleEach(t *testing.T) {
	t.Chdir(t.TempDir())
	const receiver = "matched = {type = \"matched_filter\"}\nsync = {type = \"sync\"}\n"
	through(t, "matched -> sync", receiver, "a")
	through(t, "up -> down -> matched -> sync", receiver+"up = {type = \"resampler\", rate = 12.5e6}\ndown = {type = \"resampler\", rate = 12e6}", "b")
	for _, name := range []string{"a", "b"} {
		keys := globalKeys(t, name+".sigmf-meta")
		assert.Equal(t, "1", string(keys["smflow:sps"]))
		assert.NotContains(t, keys, "smflow:rolloff")
		assert.Contains(t, run(t, "rx_file", "in="+name).stderr, "one sample a symbol")
	}
}

func TestChangesDuringARunAreRecorded(t *testing.T) {
	t.Chdir(t.TempDir())
	through(t, "noise", `noise = {type = "noise", snr_db = 30}`, "x")
	o := call(t.Context(), nil, "run", "through.toml", "--at", "0.002:noise.snr_db=25", "--at", "9:noise.snr_db=5")
	require.Zero(t, o.code, o.stderr)
	assert.JSONEq(t, `[{"time": 0.002, "name": "noise.snr_db", "value": "25"}]`, string(globalKeys(t, "x.sigmf-meta")["smflow:changes"]))
	assert.Contains(t, run(t, "rx_file", "in=x").stderr, `"noise.snr_db=25" at 0.002 s`)
}

// The stored files never change: every release must open them.
func TestAStoredRecordingWithAnOwnFrameAndACodebookOpens(t *testing.T) {
	t.Chdir(testenv.Path("testvectors", "stored", "3", "recording"))
	o := run(t, "rx_file", "in=own", "detector=c-ml")
	assert.Equal(t, counts{Found: 3}, o.counts(t))
	assert.Contains(t, o.stdout, `"bits": 360`)
	assert.Contains(t, o.stderr, "settings changed")
}
