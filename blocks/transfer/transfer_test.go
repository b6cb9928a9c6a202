package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/io/files"
)

// testFrameBits leaves ten bytes for data, and three bits over.
const testFrameBits = 8*(headerBytes+10+crcBytes) + 3

type airFrame struct {
	sequence int64
	bits     []stream.Bit
}

func send(t require.TestingT, content []byte, repeat int64) []airFrame {
	return sendInFrames(t, content, repeat, testFrameBits)
}

func sendInFrames(t require.TestingT, content []byte, repeat int64, frameBits int) (frames []airFrame) {
	g := graph.New(graph.Options{})
	sink := graph.Add(g, "air", &graphtest.Sink[stream.Bit]{})
	graph.Connect(&graph.Add(g, "file", &ByteSource{Path: "-", FrameBits: frameBits, Repeat: repeat}).Out, &sink.In)
	require.NoError(t, g.Run(files.WithStandard(context.Background(), bytes.NewReader(content), nil, nil)))
	for _, tag := range sink.Stream.Tags {
		frames = append(frames, airFrame{int64(tag.Value), sink.Stream.Lanes[0][tag.Offset:][:frameBits]})
	}
	return frames
}

// receive returns what a sink leaves in a file that held "old".
func receive(t require.TestingT, folder string, sink *ByteSink, frames []airFrame) (string, error) {
	sink.Path = filepath.Join(folder, "out")
	require.NoError(t, os.WriteFile(sink.Path, []byte("old"), 0o600))
	air := graphtest.Of([]stream.Bit{})
	air.Format = graph.WithAttr(air.Format, stream.Packets{Bits: testFrameBits})
	for _, f := range frames {
		air.Format = graph.WithAttr(air.Format, stream.Packets{Bits: len(f.bits)})
		air.Tags = append(air.Tags, graph.Tag{Offset: int64(len(air.Lanes[0])), Key: stream.TagFrame, Value: float64(f.sequence)},
			graph.Tag{Offset: int64(len(air.Lanes[0])), Key: stream.TagAirtime, Value: 0.001})
		air.Lanes[0] = append(air.Lanes[0], f.bits...)
	}
	_, failure := graphtest.Once[stream.Bit](sink, air, graphtest.Chunking{})
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, left, 1, "no draft is left behind")
	written, err := os.ReadFile(sink.Path)
	require.NoError(t, err)
	return string(written), failure
}

func (f airFrame) packed() []byte {
	packed := make([]byte, (len(f.bits)+7)/8)
	for i, bit := range f.bits {
		packed[i/8] |= byte(bit) << (7 - i%8)
	}
	return packed
}

// The vectors come from testvectors/file_packet.py, which follows the docs.
func TestPacketFormat(t *testing.T) {
	const text = "spatial modulation"
	codec, plain := newCodec(testFrameBits), airFrame{1, make([]stream.Bit, testFrameBits)}
	codec.encode(packet{codec.plan(identify([]byte(text)), plainVersion), 1, []byte(text[10:])})
	codec.seal(plain.bits, 1)
	assert.Equal(t, "ade8639db0b23c9087a9f3963f04505c66b118a8b0e325efa1f9fe43464be320", hex.EncodeToString(plain.packed()))

	frames := send(t, []byte(text), 4)
	assert.Equal(t, "aee8639db0b23c9087a9f3963f04505c6db118a8b0e325efa1f9fed3f3e16420", hex.EncodeToString(frames[1].packed()))
	assert.Equal(t, "164806cad23c79fad3f2178c5bcbf157e99f64e37f0ea49bbb1a9350a539d160", hex.EncodeToString(frames[7].packed()))

	content := make([]byte, 4*251)
	for i := range content {
		content[i] = byte(i % 251)
	}
	sum := sha256.Sum256(sendInFrames(t, content, 4, 4000)[10].packed())
	assert.Equal(t, "067eb570410672629738250c6327cd9e16b7940bb84d0f12d7f5d09269bf689d", hex.EncodeToString(sum[:]))
}

func randomBytes(n int) []byte {
	content := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func TestAnyPacketsAsManyAsTheFileFillsRebuildIt(t *testing.T) {
	for _, c := range []struct{ size, frameBits, packets int }{{1, 184, 1}, {3001, 251, 301}, {150_000, 1944, 676}, {20_000, 65536, 3}} {
		content := randomBytes(c.size)
		frames := sendInFrames(t, content, 4, c.frameBits)
		require.Len(t, frames, 4*c.packets)
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
		written, err := receive(t, t.TempDir(), &ByteSink{}, frames[:c.packets])
		require.NoError(t, err)
		require.True(t, written == string(content), "%+v", c)
		_, err = receive(t, t.TempDir(), &ByteSink{}, frames[:c.packets-1])
		require.ErrorContains(t, err, "missing")
	}
}

func TestALongFileIsRebuiltGroupByGroup(t *testing.T) {
	const packets = 2*maxGroupPackets + 3 // three groups, two of which end in a packet that is not sent
	content := randomBytes(2*packets - 1)
	frames := sendInFrames(t, content, 3, 184)
	written, err := receive(t, t.TempDir(), &ByteSink{}, frames[3*packets/2:][:packets+2])
	require.NoError(t, err)
	require.True(t, written == string(content))

	// The first packet of parity belongs to the first group, and so makes good only packet 0.
	sink := &ByteSink{}
	_, err = receive(t, t.TempDir(), sink, frames[2:packets+1])
	require.ErrorContains(t, err, "2 of 32773 bytes are missing, in the ranges 2-3;")
	assert.EqualValues(t, 1, sink.Result.Get().PacketsLacking)
}

func TestTheShortestFrameStillCarriesAFile(t *testing.T) {
	written, err := receive(t, t.TempDir(), &ByteSink{}, sendInFrames(t, []byte("abc"), 2, minFrameBits)[2:5])
	require.NoError(t, err)
	assert.Equal(t, "abc", written)
}

func TestGoodputCountsTheFramesLostOnTheWay(t *testing.T) {
	frames, sink := send(t, randomBytes(30), 4), &ByteSink{}
	frames[1].bits[0] ^= 1
	_, err := receive(t, t.TempDir(), sink, []airFrame{frames[1], frames[2], frames[5], frames[8], frames[11]})
	require.NoError(t, err)
	assert.EqualValues(t, 8, sink.Result.Get().FramesNeeded)
	assert.InDelta(t, 240/0.008, sink.Result.Get().Goodput, 1e-6)
}

func TestFileComesBackWholeOrExactlyTheLostBytesAreNamed(t *testing.T) {
	folder := t.TempDir()
	trial := rapid.Custom(func(t *rapid.T) bool {
		content := rapid.SliceOfN(rapid.Byte(), 0, 61).Draw(t, "content")
		packets := max(1, (len(content)+9)/10)
		frames := send(t, content, 2)
		require.Len(t, frames, 2*packets)
		var air []airFrame
		intact, good := make([]bool, 2*packets), 0
		for _, f := range rapid.Permutation(frames).Draw(t, "order") {
			switch rapid.IntRange(0, 3).Draw(t, "fate") {
			case 0:
				continue
			case 1:
				f.bits[rapid.IntRange(0, testFrameBits-4).Draw(t, "flipped")] ^= 1
			default:
				intact[f.sequence], good = true, good+1
			}
			air = append(air, f)
		}
		sink := &ByteSink{}
		written, err := receive(t, folder, sink, air)
		if good >= packets {
			require.NoError(t, err)
			require.Equal(t, string(content), written)
			return true
		}
		require.ErrorContains(t, err, "missing")
		require.Equal(t, "old", written)
		for i := range int64(len(content)) {
			named := slices.ContainsFunc(sink.Result.Get().Missing, func(r Range) bool { return r.First <= i && i <= r.Last })
			require.Equal(t, good > 0 && !intact[i/10], named, "byte %d", i)
		}
		return false
	})
	outcomes := map[bool]int{}
	for seed := range 60 {
		outcomes[trial.Example(seed)]++
	}
	assert.Len(t, outcomes, 2, "both outcomes were tried")
}

func TestLostFramesAreListedToTheLastByte(t *testing.T) {
	frames := send(t, make([]byte, 55), 1)
	_, err := receive(t, t.TempDir(), &ByteSink{}, []airFrame{frames[2], frames[4]})
	assert.ErrorContains(t, err, "35 of 55 bytes are missing, in the ranges 0-19, 30-39, 50-54;")
}

func TestEmptyFile(t *testing.T) {
	written, err := receive(t, t.TempDir(), &ByteSink{}, send(t, nil, 1))
	require.NoError(t, err)
	assert.Empty(t, written)
}

func TestTwoFilesOfOneSizeAreNeverMixed(t *testing.T) {
	a, b := strings.Repeat("a", 20), strings.Repeat("b", 20)
	first, second := send(t, []byte(a), 1), send(t, []byte(b), 1)
	air := []airFrame{first[0], second[1], second[0]}
	written, err := receive(t, t.TempDir(), &ByteSink{}, air)
	assert.ErrorContains(t, err, "several files, [42492da06234ad0a (10 of 20 bytes) efbe42620ff99f59 (20 of 20 bytes)]")
	assert.Equal(t, "old", written)

	written, err = receive(t, t.TempDir(), &ByteSink{ID: "EFBE42"}, air)
	require.NoError(t, err)
	assert.Equal(t, b, written)

	_, err = receive(t, t.TempDir(), &ByteSink{ID: "0000"}, air)
	assert.ErrorContains(t, err, "no packet belongs to file 0000")
}

func TestPacketsThatLieWithARightCRC(t *testing.T) {
	honest := identify([]byte("0123456789"))
	for want, c := range map[string]struct {
		file     identity
		version  byte
		position int64
		data     string
	}{
		"claims a file of 4294967295 bytes":        {identity{size: math.MaxUint32}, 1, 0, ""},
		"in the ranges 10-268435455":               {identity{size: maxFileBytes}, 1, 0, ""},
		"in the ranges 0-268435455":                {identity{size: maxFileBytes}, 2, maxFileBytes / 5, ""},
		"claims position 10 in a file of 10":       {honest, 1, 10, ""},
		"claims position 3 in a file of 10":        {honest, 1, 3, ""},
		"claims position 4 in a file of 10":        {honest, 2, 4, ""},
		"does not match its SHA-256":               {honest, 2, 3, "0123456780"},
		"version 3, and this smflow reads up to 2": {honest, 3, 0, "0123456789"},
	} {
		codec, bits := newCodec(testFrameBits), make([]stream.Bit, testFrameBits)
		codec.encode(packet{codec.plan(c.file, parityVersion), c.position, []byte(c.data)})
		codec.seal(bits, 0)
		codec.bytes[0] = c.version
		codec.seal(bits, 0)
		written, err := receive(t, t.TempDir(), &ByteSink{}, []airFrame{{0, bits}})
		assert.ErrorContains(t, err, want)
		assert.Equal(t, "old", written)
	}
}

func TestAFileOfZerosLooksRandomOnTheAir(t *testing.T) {
	var ones, total float64
	for _, f := range send(t, make([]byte, 1000), 1) {
		for _, bit := range f.bits {
			ones, total = ones+float64(bit), total+1
		}
	}
	assert.InDelta(t, total/2, ones, 4*math.Sqrt(total)/2)
}

func TestStopEarlyEndsAnEndlessTransfer(t *testing.T) {
	const text = "sent round and round"
	g := graph.New(graph.Options{})
	source := graph.Add(g, "source", &ByteSource{Path: "-", FrameBits: minFrameBits})
	graph.Connect(&source.Out, &graph.Add(g, "sink", &ByteSink{Path: "-", StopEarly: true}).In)
	var out strings.Builder
	require.NoError(t, g.Run(files.WithStandard(t.Context(), strings.NewReader(text), &out, nil)))
	assert.Equal(t, text, out.String())
}

func TestBadPathsAreRefusedBeforeTheRun(t *testing.T) {
	folder := t.TempDir()
	small, large := filepath.Join(folder, "small"), filepath.Join(folder, "large")
	require.NoError(t, os.WriteFile(small, []byte("x"), 0o600))
	require.NoError(t, os.WriteFile(large, nil, 0o600))
	require.NoError(t, os.Truncate(large, maxFileBytes+1))
	for want, paths := range map[string][2]string{
		"does not exist":             {filepath.Join(folder, "none"), "-"},
		"pack it into one file":      {folder, "-"},
		"larger than 256 MiB":        {large, "-"},
		"is a folder; name the file": {small, folder},
		"would overwrite":            {small, small},
		"make its folder first":      {small, filepath.Join(folder, "none", "out")},
	} {
		g := graph.New(graph.Options{})
		source := graph.Add(g, "source", &ByteSource{Path: paths[0], FrameBits: 4000, Repeat: 1})
		graph.Connect(&source.Out, &graph.Add(g, "sink", &ByteSink{Path: paths[1]}).In)
		assert.ErrorContains(t, g.Run(t.Context()), want)
	}
}

// FuzzDecode gives its packets a right CRC, which a fuzzer would never find.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("\x01digest..\x00\x00\x00\x19\x00\x00\x00\x14tail."))
	f.Add([]byte("\x02digest..\x00\x00\x00\x19\x00\x00\x00\x0bparity"))
	f.Fuzz(func(t *testing.T, body []byte) {
		c, bits := newCodec(testFrameBits), make([]stream.Bit, testFrameBits)
		copy(c.bytes, body)
		c.seal(bits, 3)
		p, err := c.decode(bits, 3)
		require.NotErrorIs(t, err, errDamaged)
		if err == nil {
			file := newAssembly(p.plan)
			file.add(p)
			_, missing := file.missing()
			require.LessOrEqual(t, missing+file.held, p.plan.file.size)
			require.True(t, bytes.HasPrefix(append(body, make([]byte, len(c.bytes))...)[headerBytes:], p.data))
		}
	})
}
