package e2e

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dev/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestDefaultsGoFromTransmitterToReceiver(t *testing.T) {
	t.Chdir(t.TempDir())
	checked := call(t.Context(), nil, "check", "rx_file")
	require.Zero(t, checked.code)
	require.Contains(t, checked.stderr, "does not exist yet")
	require.Equal(t, 2, run(t, "rx_file").code)

	transmit(t)
	o := run(t, "rx_file")
	require.Equal(t, counts{Found: 3}, o.counts(t))
	require.Empty(t, o.stderr)
}

func TestEveryKindOfFileDecodes(t *testing.T) {
	kinds := []string{"a.cf32,b.cf32", "x.wav", "x.cu8", "x.sigmf"}
	if !testing.Short() {
		kinds = append(kinds, "a.cfile,b.fc32", "a.sc16,b.cs16", "a.ci8,b.ci8", "x.cf64", "x.ci16", "a.wav,b.wav",
			"x.npy", "a.npy,b.npy", "x.sigmf-collection", "a.sigmf-data,b.sigmf-data", "mesure d'été")
	}
	for _, files := range kinds {
		t.Run(files, func(t *testing.T) {
			t.Chdir(t.TempDir())
			transmit(t, "out="+files)
			o := run(t, "rx_file", "in="+files)
			require.Equal(t, counts{Found: 3}, o.counts(t))
			require.Empty(t, o.stderr)
		})
	}
}

func TestEverySigMFDatatypeDecodes(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the link 28 times")
	}
	t.Chdir(t.TempDir())
	for _, number := range strings.Fields("f32_le f32_be f64_le f64_be i32_le i32_be i16_le i16_be u32_le u32_be u16_le u16_be i8 u8") {
		// The transmitter's samples are real, so the real types lose nothing.
		for _, datatype := range []string{"c" + number, "r" + number} {
			transmit(t, "format="+datatype, "frames=1")
			o := run(t, "rx_file")
			require.Equal(t, counts{Found: 1}, o.counts(t), datatype)
			require.NotContains(t, o.stderr, "look like", datatype)
		}
	}
}

func TestSigMFCarriesTheWaveform(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, settings := range []string{
		"nt=4 m=8 first_level=2.5 seed=9007199254740993 frame_bits=999 training=64 sps=8 rolloff=0.35 span=16 symbol_rate=3e6",
		"nt=1 levels=[1,2.2,3.1,5]", "nt=4 m=1", "nt=2 m=16 modulation=qam detector=c-ml", "nt=4 active=2 m=8 modulation=psk detector=c-ml",
		`nt=2 points=[1,"2j",-3,"-1-4j"] detector=c-ml`,
	} {
		sent, detector, _ := strings.Cut(settings, " detector=")
		transmit(t, strings.Fields(sent)...)
		o := run(t, "rx_file", "detector="+cmp.Or(detector, "ed-ml"))
		require.Equal(t, counts{Found: 3}, o.counts(t), settings)
		require.Empty(t, o.stderr)
	}
	require.Equal(t, counts{Found: 3, Lost: 2}, run(t, "rx_file", "frames=5").counts(t), "--set comes first")

	edit(t, "tx.sigmf-meta", `"smflow:nt"`, `"smflow:annotations": "planted", "smflow:nt"`)
	require.Equal(t, counts{Found: 3}, run(t, "rx_file").counts(t))
	require.NoFileExists(t, "planted.sigmf-meta", "a recording must not choose outputs")
	edit(t, "tx.sigmf-meta", `"smflow:seed": 1`, `"smflow:seed": "$in"`)
	require.Contains(t, run(t, "rx_file").stderr, "smflow:seed in its metadata")
}

func TestSaveSparesARadiosCapture(t *testing.T) {
	t.Chdir(t.TempDir())
	record := append(runArgs("usrp_record", "rx_args=sim", "duration=0.001"), "--save", "rx_radio=x.npz")
	require.Zero(t, call(t.Context(), nil, record...).code)
	capture := get(t, "x.npz")
	require.Contains(t, call(t.Context(), nil, record...).stderr, "moved aside to x.old1.npz")
	require.Equal(t, capture, get(t, "x.old1.npz"))
	require.Contains(t, call(t.Context(), nil, append(runArgs("tx_file", "frames=1"), "--save", "tx=x.npz")...).stderr, "moved aside to x.old2.npz")
	require.Len(t, inspectJSON(t, "x.old2.npz").Antennas, 2)
}

func TestSigMFCarriesTheCode(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "code=conv-3/4")
	require.Equal(t, "conv-3/4", decode[struct{ Vars struct{ Code string } }](t, run(t, "rx_file")).Vars.Code)

	put(t, "hamming.alist", []byte("7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"))
	transmit(t, "code=hamming.alist", "frame_bits=700")
	require.Zero(t, run(t, "send_file", "in=hamming.alist", "code=hamming.alist", "out=sent").code)
	require.NoError(t, os.Rename("hamming.alist", "message"))
	for _, settings := range [][]string{{"annotations=found"}, {"in=found"}} {
		ber := decode[struct {
			Results struct{ BER struct{ Bits, Words int } }
		}](t, run(t, "rx_file", settings...)).Results.BER
		require.Equal(t, []int{3 * 400, 3 * 100}, []int{ber.Bits, ber.Words})
	}
	require.EqualValues(t, 3, inspectJSON(t, "tx").Found)
	require.Zero(t, run(t, "receive_file", "in=sent", "out=copy").code)
	require.Equal(t, get(t, "message"), get(t, "copy"))

	edit(t, "tx.sigmf-meta", `"smflow:alist": "7 3`, `"smflow:alist": "8 3`)
	require.Contains(t, run(t, "rx_file").stderr, "smflow:alist in its metadata")
}

func TestReceiveFileTakesTheSettingsOfRxFile(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "message", []byte("hello"))
	require.Zero(t, run(t, "send_file", "in=message", "out=x.ci16").code)
	put(t, "x.dat", append([]byte("HEADER!"), get(t, "x.ci16")...))
	o := run(t, "receive_file", "in=x.dat", "format=ci16", "offset=7", "values=auto", "array=[]", "out=copy")
	require.Zero(t, o.code, o.stderr)
	require.Equal(t, "hello", string(get(t, "copy")))
}

func TestARawFilesAntennasAreCountedAlikeByRxFileAndInspect(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, antennas := range []int{1, 2, 4} {
		transmit(t, "out=x.ci16", fmt.Sprint("nt=", antennas))
		o := run(t, "rx_file", "in=x.ci16", fmt.Sprint("nt=", antennas))
		require.Equal(t, counts{Found: 3}, o.counts(t))
		require.Equal(t, antennas != 2, strings.Contains(o.stderr, fmt.Sprint("number of antennas in it is ", antennas)), o.stderr)
		require.Len(t, inspectJSON(t, "x.ci16").Antennas, antennas)
	}
}

func TestARunThatFailsToStartLeavesTheRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "out=keep")
	data, meta := get(t, "keep.sigmf-data"), get(t, "keep.sigmf-meta")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	put(t, "two.toml", []byte(`version = 1
connect = ["bits -> tx -> file", "tx -> net"]
blocks.bits = {type = "bits", frames = 1, frame_bits = 4000}
blocks.tx = {type = "transmitter"}
blocks.file = {type = "file_sink", path = "keep"}
blocks.net = {type = "zmq_sink", address = "`+taken.Addr().String()+`"}`))
	require.Equal(t, 1, run(t, "two.toml").code)
	require.Equal(t, data, get(t, "keep.sigmf-data"))
	require.Equal(t, meta, get(t, "keep.sigmf-meta"))
}

func TestAnnotationsOfACollectionReopenWithAllAntennas(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "out=tx.sigmf-collection")
	require.Len(t, annotate(t, "tx.sigmf-collection"), 3)
}

func TestGNURadioPlaysTheChannel(t *testing.T) {
	if testing.Short() {
		t.Skip("starts GNU Radio")
	}
	python := testenv.Python(t, "gnuradio.gr", "gnuradio")
	t.Chdir(t.TempDir())
	transmit(t, "out=tx0.cf32,tx1.cf32", "frames=20")
	channel := exec.Command(python, testenv.Path("internal", "io", "iqfile", "e2e", "testdata", "gnuradio_channel.py"))
	channel.Env = append(os.Environ(), "HOME="+t.TempDir())
	output, err := channel.CombinedOutput()
	require.NoError(t, err, "%s", output)

	// At an SNR of 30 dB these gains put every rival more than 7 standard deviations away.
	require.Equal(t, counts{Found: 20}, run(t, "rx_file", "in=rx0.cfile,rx1.cfile", "frames=20").counts(t))
	require.Equal(t, counts{Found: 20}, run(t, "rx_file", "in=rx0.sc16,rx1.sc16", "frames=20", "sample_rate=12.5e6").counts(t))
	require.Contains(t, run(t, "rx_file", "in=rx0.sc16,rx1.sc16").stdout, "set sample_rate to the recording's (about 1.25e+07")
}

type annotation struct {
	Start    float64 `json:"core:sample_start"`
	Count    float64 `json:"core:sample_count"`
	Lower    float64 `json:"core:freq_lower_edge"`
	Upper    float64 `json:"core:freq_upper_edge"`
	Sequence int     `json:"smflow:sequence"`
}

func annotate(t *testing.T, in string) []annotation {
	require.Equal(t, counts{Found: 3}, run(t, "rx_file", "in="+in, "annotations=found").counts(t))
	require.Equal(t, counts{Found: 3}, run(t, "rx_file", "in=found").counts(t))
	var meta struct{ Annotations []annotation }
	require.NoError(t, json.Unmarshal(get(t, "found.sigmf-meta"), &meta))
	require.Len(t, meta.Annotations, 3)
	return meta.Annotations
}

func TestAnnotationsCountInTheRecordingsOwnSamples(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t)
	through(t, "late -> fast", `late = {type = "delay", samples = 1000}
fast = {type = "resampler", rate = 12.5e6}`, "fast")
	plain, fast := annotate(t, "tx"), annotate(t, "fast")
	for i := range plain {
		require.Equal(t, i, fast[i].Sequence)
		require.InDeltaSlice(t, []float64{-750e3, 750e3}, []float64{fast[i].Lower, fast[i].Upper}, 20)
		require.InDelta(t, (plain[i].Start+1000)*12.5/12, fast[i].Start, 1.5)
		require.InDelta(t, plain[i].Count*12.5/12, fast[i].Count, 1.5)
	}
	// The transmitter is silent outside its frames, but for the pulses' tails.
	data := get(t, "tx.sigmf-data")
	var inside, all float64
	for k := range len(data) / 8 {
		i := float64(math.Float32frombits(binary.LittleEndian.Uint32(data[8*k:])))
		all += i * i
		for _, a := range plain {
			if at := float64(k / 2); at >= a.Start && at < a.Start+a.Count {
				inside += i * i
			}
		}
	}
	require.Greater(t, inside/all, 0.999)
}

func TestAnnotationsKeepTheSettingsThatDecodedARawFile(t *testing.T) {
	t.Chdir(t.TempDir())
	settings := strings.Fields("nt=4 levels=[1,2.5] frame_bits=900 seed=7 sps=8 rolloff=0.3 symbol_rate=2e6")
	transmit(t, append(settings, "out=x.ci16")...)
	for _, rate := range []string{"sample_rate=0", "sample_rate=16e6"} {
		require.Equal(t, counts{Found: 3}, run(t, "rx_file", append(settings, rate, "in=x.ci16", "nr=4", "annotations=found")...).counts(t))
		require.Equal(t, counts{Found: 3}, run(t, "rx_file", "in=found").counts(t), rate)
	}
}

func TestResampledSigMFStillCarriesTheWaveform(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, rate := range []string{"12.5e6", "1e7", "2e8"} {
		put(t, "fast.toml", []byte(`version = 1
connect = ["bits -> tx -> fast -> sink"]
vars = {sps = 8, rolloff = 0.3, symbol_rate = 2e6}
blocks.bits = {type = "bits", frames = 2, frame_bits = 300}
blocks.tx = {type = "transmitter"}
blocks.fast = {type = "resampler", rate = `+rate+`}
blocks.sink = {type = "file_sink", path = "tx"}`))
		require.Zero(t, run(t, "fast.toml").code)
		require.Equal(t, counts{Found: 2}, run(t, "rx_file").counts(t), rate)
	}
}

func TestGapInARecordingCostsOnlyItsFrame(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t)
	edit(t, "tx.sigmf-meta", `"core:sample_start": 0`, `"core:sample_start": 0}, {"core:sample_start": 10000}, {"core:sample_start": 30000, "core:global_index": 30500`)
	require.Equal(t, counts{Found: 2, Lost: 1}, run(t, "rx_file").counts(t))

	put(t, "copy.toml", []byte(`version = 1
connect = ["source -> sink"]
blocks.source = {type = "file_source", path = "tx"}
blocks.sink = {type = "file_sink", path = "copy.sigmf", format = "ci16"}`))
	require.Zero(t, run(t, "copy.toml").code)
	require.Equal(t, counts{Found: 2, Lost: 1}, run(t, "rx_file", "in=copy").counts(t))
}

func TestDamagedRecordings(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t)
	data := get(t, "tx.sigmf-data")
	put(t, "tx.sigmf-data", data[:len(data)-10_003*16+5])
	o := run(t, "rx_file")
	require.Equal(t, counts{Found: 2, Lost: 1}, o.counts(t))
	require.Contains(t, o.stderr, "ends in the middle of a sample")

	for _, sample := range []int{5000, 25000} {
		binary.LittleEndian.PutUint32(data[16*sample:], math.Float32bits(float32(math.NaN())))
	}
	put(t, "tx.sigmf-data", data)
	o = run(t, "rx_file")
	require.Equal(t, 1, o.code)
	require.Contains(t, o.stderr, "tx.sigmf-data does not match the SHA-512")
	o = run(t, "rx_file", "verify=false")
	require.Equal(t, 3, o.counts(t).Found)
	require.Contains(t, o.stderr, "2 samples were NaN or Inf")
}

func TestNamelessFormatIsSuggested(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, format := range []string{"cf32", "cf64", "ci16", "ci8", "cu8"} {
		for _, files := range []string{"x.dat", "a.bin,b.bin"} {
			transmit(t, "out="+files, "format="+format, "frames=1")
			o := run(t, "rx_file", "in="+files)
			require.Equal(t, 2, o.code)
			require.Contains(t, o.stderr, `try format = "`+format+`"`)
		}
	}
}

func TestNoFrameIsExplained(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "out=a.cf32,b.cf32")
	transmit(t, "out=both.cf32")
	transmit(t, "out=slow.wav", "symbol_rate=5e5")
	put(t, "short.cf32", get(t, "a.cf32")[:80_000])
	both := get(t, "both.cf32")
	put(t, "cut.cf32", slices.Concat(both[:16*9000], both[16*10_000:16*21_000], make([]byte, 16*5000)))
	put(t, "zeros.cf32", make([]byte, 400_000))
	random, noise, tone := rand.New(rand.NewPCG(1, 2)), []byte{}, []byte{}
	for k := range 50_000 {
		noise = append(noise, byte(int8(10*random.NormFloat64())), byte(int8(10*random.NormFloat64())))
		tone = append(tone, byte(int8(50*math.Cos(0.2*math.Pi*float64(k)))), byte(int8(50*math.Sin(0.2*math.Pi*float64(k)))))
	}
	put(t, "noise.ci8", noise)
	put(t, "tone.ci8", tone)
	for settings, want := range map[string]string{
		"in=a.cf32 nr=2":     "set nr = 1",
		"in=both.cf32 nr=1":  "set nr = 2",
		"in=both.cf32 nt=4":  "try --set nt=2",
		"in=cut.cf32":        "no trailer in its place",
		"in=slow.wav":        "set symbol_rate (about 5e+05",
		"in=short.cf32 nr=1": "record for longer",
		"in=zeros.cf32":      "nothing but zeros",
		"in=noise.ci8 nr=1":  "as noise is",
		"in=tone.ci8 nr=1":   "check",
	} {
		o := run(t, "rx_file", strings.Fields(settings)...)
		require.Zero(t, o.counts(t).Found)
		findings := decode[struct{ Findings []graph.Finding }](t, o).Findings
		require.Equal(t, "no_frame", findings[0].Code, settings)
		require.Contains(t, findings[0].Text, want, settings)
	}
}

func TestNoInputIsOverwrittenAndAFailedCheckTruncatesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t)
	transmit(t, "out=other")
	data, meta := get(t, "tx.sigmf-data"), get(t, "tx.sigmf-meta")
	for _, o := range []outcome{
		run(t, "rx_file", "annotations=tx"), run(t, "rx_file", "annotations=./tx.sigmf-data"), run(t, "tx_file", "m=3"),
		run(t, "rx_file", "in=other", "annotations=tx"), run(t, "rx_file", "in=other", "annotations=tx.sigmf-data"),
	} {
		require.Equal(t, 2, o.code, o.stderr)
	}
	require.Equal(t, data, get(t, "tx.sigmf-data"))
	require.Equal(t, meta, get(t, "tx.sigmf-meta"))
}

func TestPipeCarriesOnlySamplesAndCanBeInterrupted(t *testing.T) {
	sent := run(t, "tx_file", "out=-", "format=ci16", "frames=3")
	require.Zero(t, sent.code)
	var report struct {
		Results struct{ Sink struct{ Samples int } }
	}
	require.NoError(t, json.Unmarshal([]byte(sent.stderr), &report))
	require.Len(t, sent.stdout, 2*4*report.Results.Sink.Samples)
	args := runArgs("rx_file", "in=-", "format=ci16")
	require.Equal(t, counts{Found: 3}, call(t.Context(), strings.NewReader(sent.stdout), args...).counts(t))

	// The writer falls silent without closing the pipe. What it has written is
	// more than the source reads ahead, so the frames have been passed on.
	ctx, interrupt := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	go func() {
		_, _ = io.WriteString(writer, sent.stdout+string(make([]byte, 3<<20)))
		interrupt()
	}()
	require.Equal(t, counts{Found: 3}, call(ctx, reader, args...).counts(t))
	require.NoError(t, writer.Close())
}

func BenchmarkRxFile(b *testing.B) {
	for _, settings := range []string{"in=a.cf32,b.cf32", "in=a.ci16,b.ci16", "in=x.cf32", "in=x.cu8", "in=x verify=false", "in=x"} {
		b.Run(settings, func(b *testing.B) {
			b.Chdir(b.TempDir())
			fields := strings.Fields(settings)
			o := run(b, "tx_file", "frames=1000", strings.Replace(fields[0], "in", "out", 1))
			samples := decode[struct {
				Results struct{ Sink struct{ Samples float64 } }
			}](b, o).Results.Sink.Samples
			for b.Loop() {
				require.Equal(b, counts{Found: 1000}, run(b, "rx_file", fields...).counts(b))
			}
			b.ReportMetric(2*samples*float64(b.N)/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}

func TestAStoredRecordingWithAnAlphabetAndItsAnnotationsOpen(t *testing.T) {
	t.Chdir(testenv.Path("testvectors", "stored", "2", "recording"))
	for _, name := range []string{"qam", "found"} {
		o := run(t, "rx_file", "in="+name, "detector=c-ml")
		require.Equal(t, counts{Found: 2}, o.counts(t))
		require.Empty(t, o.stderr)
	}
}

func TestSettingsThatDoNothingOrHarmGetANote(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "frames=1")
	transmit(t, "frames=1", "nt=1", "out=one.cf32")
	put(t, "slow.toml", []byte(`version = 1
connect = ["bits -> tx -> slow -> sink"]
blocks.bits = {type = "bits", frames = 1, frame_bits = 100}
blocks.tx = {type = "transmitter"}
blocks.slow = {type = "resampler", rate = 2e6}
blocks.sink = {type = "file_sink", path = "x.cf32"}`))
	require.Empty(t, run(t, "slow.toml").stderr)
	for command, want := range map[string]string{
		"rx_file array=x":                         "array = [\"x\"] has no effect",
		"rx_file offset=8":                        "offset = 8 has no effect",
		"rx_file values=energy":                   "has no effect in tx.sigmf-meta, which holds complex samples",
		"rx_file in=one.cf32 nt=1 pad=true":       "pad = true has no effect",
		"rx_file in=one.cf32 resampler.rate=12e6": "set input_rate",
		"slow.toml slow.sps=4":                    "sps = 4 has no effect",
		"slow.toml slow.rate=1.5e6":               "cuts off the edges of the signal; use at least 1.79e+06",
		"slow.toml sink.frequency=1e9":            "only SigMF keeps it",
	} {
		words := strings.Fields(command)
		require.Contains(t, run(t, words[0], words[1:]...).stderr, want, command)
	}
}

func TestSamplesAtFullScaleAreNamedEvenIfTheyCostNoError(t *testing.T) {
	t.Chdir(t.TempDir())
	for gainDB, named := range map[string]bool{"0": false, "4": true} {
		through(t, "gain", `gain = {type = "gain", gain_db = `+gainDB+`}`, "x.ci16")
		o := run(t, "rx_file", "in=x.ci16")
		require.Equal(t, 3, o.counts(t).Found)
		require.Equal(t, named, strings.Contains(o.stdout, "of receive antenna 0 lie at full scale"), o.stdout)
	}
}
